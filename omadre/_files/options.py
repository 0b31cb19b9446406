"""What a user may tell the readers."""

from dataclasses import dataclass
from types import EllipsisType

EVERY = ...  # as `var`: each variable of numbers
Wanted = str | tuple[str, ...] | EllipsisType | None


@dataclass(frozen=True)
class ReadOptions:
    """How to read a file. All but `var` and `na` concern tables, and are detected when left out."""

    var: Wanted = None
    index: tuple[str, ...] | None = None
    matrix: bool = False
    rows_as_is: bool = False
    header: int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_format: str | None = None
    encoding: str | None = None
    na: tuple[str, ...] = ()
    sheet: str | None = None
