"""Warnings that point at the user's own line from any depth, and errors that name their field."""

import inspect
import warnings
from collections.abc import Hashable, Iterator
from contextlib import contextmanager

_OUR_FRAMES = "omadre.", "functools"  # A cached property puts a frame of functools among ours.


def warn(message: str) -> None:
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(_OUR_FRAMES):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


@contextmanager
def naming_field(name: Hashable | None) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError) as error:
        if name is not None:
            error.add_note(f"This concerns the field {name!r}.")
        raise
