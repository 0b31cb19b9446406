"""What a user may tell the readers."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    """How to read a file. All but `var` concern tables, and are detected when left out."""

    var: str | None = None
    index: tuple[str, ...] | None = None
    matrix: bool = False
    rows_as_is: bool = False
    header: int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_format: str | None = None
    encoding: str | None = None
    na: tuple[str, ...] = ()


def match_name(wanted: str, names: Iterable[Hashable], kind: str) -> str:
    """Find `wanted` among `names`, in another letter case if need be."""
    known = [str(name) for name in names]
    if wanted in known:
        return wanted
    alike = [name for name in known if name.casefold() == wanted.strip().casefold()]
    if len(alike) == 1:
        return alike[0]
    raise ValueError(f"there is no {kind} {wanted!r}; choose from {listed(known)}")


def choose_only(names: Iterable[Hashable], kind: str) -> str:
    """The one name there is, or an error that lists them."""
    known = [str(name) for name in names]
    if not known:
        raise ValueError(f"there is no {kind} of numbers")
    if len(known) > 1:
        raise ValueError(f"there are {len(known)} {kind}s; choose one with --var: {listed(known)}")
    return known[0]


def listed(names: Iterable[Hashable], limit: int = 40) -> str:
    known = [str(name) for name in names]
    return ", ".join(known[:limit]) + (", ..." if len(known) > limit else "")
