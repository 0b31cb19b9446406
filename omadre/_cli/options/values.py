"""From an option's text to its value."""

import argparse
from collections.abc import Callable

from omadre._core.options import Options


def names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(",") if name.strip())


def at_least(least: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"{text!r} is no whole number of {least} or more")
        return int(text)

    return whole_number


def chunk_sizes(text: str) -> dict[str, int]:
    pairs = [item.rpartition("=") for item in names(text)]
    if not pairs or not all(dim for dim, _, _ in pairs):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form time=100,y=512")
    return {dim: at_least(1)(size) for dim, _, size in pairs}


def numbers(text: str) -> tuple[float, ...]:
    try:
        return tuple(map(float, text.split(",")))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form 0.05,0.95") from None


def limits(text: str) -> tuple[float | None, ...]:
    try:
        low, high = (
            None if x.strip() in ("", "none") else float(x) for x in text.lower().split(",")
        )
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form 0,100 or 0, or ,") from None
    return low, high


def wrapping_dims(text: str) -> tuple[str, ...] | bool:
    return text.lower() != "none" and names(text)


def longest_gaps(text: str) -> int | dict[str, int]:
    return chunk_sizes(text) if "=" in text else at_least(1)(text)


def periods(text: str) -> float | tuple[float, ...] | None:
    """In the form that a model keeps them, so that they compare with those of a saved one."""
    try:
        return Options(period=numbers(text)).period
    except (ValueError, argparse.ArgumentTypeError):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not of the form 12 or 24,168, with each season once and none below 2"
        ) from None
