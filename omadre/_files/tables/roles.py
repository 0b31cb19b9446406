"""Which columns are coordinates, and which one holds the values."""

import re
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from omadre._files.axes import TIME_NAMES
from omadre._files.options import choose_only
from omadre._files.tables.cells import Kind
from omadre._files.tables.table import Table

_PLACE_NAMES = frozenset(
    {
        *("x", "y", "z", "i", "j", "k", "row", "col", "column", "index", "step", "sample"),
        *("lat", "latitude", "lon", "long", "longitude", "easting", "northing", "depth", "level"),
        *("dim_0", "dim_1", "dim_2"),
    }
)
_CALENDAR_PARTS = ("year", "month", "day", "hour", "minute", "second")
_MOSTLY_UNIQUE = 0.7  # below this share of distinct labels, rows need another coordinate


@dataclass(frozen=True)
class Coordinate:
    name: str
    columns: list[str]  # several where the day and the clock time stand apart
    labels: np.ndarray  # one a row

    @property
    def is_time(self) -> bool:
        return self.labels.dtype.kind == "M" or _stem(self.name) in TIME_NAMES


def assign_roles(table: Table) -> tuple[list[Coordinate], str | None]:
    """The coordinates and the column of values, which is None for a matrix."""
    options = table.options
    value = table.find(options.var) if options.var else None
    if options.matrix:
        return [], None
    if options.index is not None:
        columns = [table.find(name) for name in options.index]
        coordinates = [_coordinate(table, group) for group in _group(table, columns)]
    else:
        coordinates = _infer(table, value)
    if value is not None:
        return coordinates, value
    used = {name for coordinate in coordinates for name in coordinate.columns}
    numeric = [name for name in table.of_kind(Kind.NUMBER) if name not in used]
    if len(numeric) > 1 and not coordinates and table.layout.names is None:
        if len(numeric) > 3 and numeric == table.names[: len(numeric)]:
            warnings.warn("the numbers are read as a 2D grid; --var N takes column N", stacklevel=2)
            return [], None
        raise ValueError(
            f"it has {len(numeric)} columns and no header; pass --var N for column N "
            "(and --index for its coordinates), or --matrix for a 2D grid"
        )
    if len(numeric) > 1 and _is_row_counter(table, numeric[0]):
        numeric = numeric[1:]
    return coordinates, choose_only(numeric, "column")


def _infer(table: Table, value: str | None) -> list[Coordinate]:
    """Take likely columns in turn, until they tell the rows apart."""
    numeric = [name for name in table.of_kind(Kind.NUMBER) if name != value]
    if table.layout.names is None:
        named = _unnamed_coordinates(table, numeric, value)
    else:
        parts = _CALENDAR_PARTS if {"year", "month"} <= set(map(_stem, numeric)) else ()
        known = {*TIME_NAMES, *_PLACE_NAMES, *parts}
        named = [name for name in numeric if _stem(name) in known]
        if value is None and named == numeric:
            named = named[:-1]
    dated = [name for name in table.of_kind(Kind.DATE) if name != value]
    text = table.of_kind(Kind.TEXT)
    if table.options.date_format and not dated:
        dated, text = (text or named)[:1], text[1:]
    times = [name for name in named if _stem(name) in {*TIME_NAMES, *_CALENDAR_PARTS}]
    places = [name for name in named if name not in times]
    groups = _group(table, list(dict.fromkeys([*dated, *times])))
    groups = [*groups[:1], *([name] for name in (text + places if groups else places + text))]
    if not groups or groups[0][0] in text:
        if text:
            message = f"{text[0]} holds neither dates nor numbers, so the rows are taken in order"
            warnings.warn(message, stacklevel=2)
        return []

    chosen = groups[:1]
    if len(groups) > 1:
        distinct = _count_distinct(table, chosen)
        for group in groups[1:]:
            if distinct >= _MOSTLY_UNIQUE * len(table.frame):
                break
            more = _count_distinct(table, [*chosen, group])
            if more > distinct and 2 * _count_distinct(table, [group]) <= len(table.frame):
                chosen, distinct = [*chosen, group], more
    return [_coordinate(table, group) for group in chosen]


def _unnamed_coordinates(table: Table, numeric: list[str], value: str | None) -> list[str]:
    """Without a header, only the pattern of the leading columns shows that they are coordinates."""
    leading = numeric if value else numeric[:-1]
    if len(leading) not in (1, 2, 3) or any(table.frame[n].isna().any() for n in leading):
        return []
    if len(leading) == 1 and not table.of_kind(Kind.DATE):
        differences = np.diff(table.numbers(leading[0]))
        return leading if (differences > 0).all() or (differences < 0).all() else []
    leading = table.of_kind(Kind.DATE)[:1] + leading
    n_cells = np.prod([table.frame[name].nunique() for name in leading], dtype=float)
    is_lattice = n_cells <= 3 * len(table.frame) and not table.frame.duplicated(leading).any()
    return [name for name in leading if name in numeric] if is_lattice else []


def _is_row_counter(table: Table, name: str) -> bool:
    """pandas and R save their row numbers, in a column without a name."""
    column = table.frame[name]
    anonymous = name == "column_1" or _stem(name) in ("index", "id", "no", "unnamed")
    return anonymous and column.dtype.kind in "iu" and column.is_unique


def _stem(name: str) -> str:
    """``Time (s)`` and ``time [s]`` are both ``time``."""
    return re.split(r"\s*[(\[:.]", name.lower())[0]


def _count_distinct(table: Table, groups: list[list[str]]) -> int:
    return int((~table.frame.duplicated([name for group in groups for name in group])).sum())


def _group(table: Table, columns: list[str]) -> list[list[str]]:
    """Put together the columns that make up one date."""
    parts = [name for name in columns if _stem(name) in _CALENDAR_PARTS]
    dated = [name for name in columns if table.kinds[name] is Kind.DATE]
    clocks = [name for name in dated if re.match(r"\s*\d+:", str(table.frame[name].iloc[0]))]
    days = [name for name in dated if ":" not in str(table.frame[name].iloc[0])]
    together = days[:1] + clocks[:1] if days and clocks else []
    if not dated and {"year", "month"} <= set(map(_stem, parts)):
        together = parts
    return [together] * bool(together) + [[name] for name in columns if name not in together]


def _coordinate(table: Table, columns: list[str]) -> Coordinate:
    first = columns[0]
    name = "time" if len(columns) > 1 else first
    kind = table.kinds[first]
    if table.options.rows_as_is:
        if kind is Kind.NUMBER and len(columns) == 1:
            return Coordinate(name, columns, table.numbers(first))
        text = table.text(first)
        for other in columns[1:]:
            text = text + " " + table.text(other)
        return Coordinate(name, columns, text.to_numpy(object))
    if kind is Kind.NUMBER and len(columns) > 1:
        parts = pd.DataFrame({"day": 1} | {_stem(part): table.numbers(part) for part in columns})
        labels = pd.to_datetime(parts, errors="coerce").to_numpy("datetime64[us]")
        table.require_filled("valid date", np.isnat(labels))
    elif kind is Kind.DATE or _is_dates_in_disguise(table, first):
        labels = table.dates(columns)
        name = "time" if table.layout.names is None else name
    elif kind is Kind.NUMBER:
        labels = table.numbers(first)
        table.require_filled(first, ~np.isfinite(labels))
    else:
        table.require_filled(first)
        labels = table.text(first).to_numpy(object)
    return Coordinate(name, columns, labels)


def _is_dates_in_disguise(table: Table, name: str) -> bool:
    """Whether a column is 20200131 and the like, or is what --date-format speaks of."""
    column = table.frame[name]
    if table.options.date_format and not table.of_kind(Kind.DATE):
        return name == (table.of_kind(Kind.TEXT) or table.names)[0]
    if column.dtype.kind != "i" or not column.between(1800_01_01, 2200_12_31).all():
        return False
    return bool((column % 100).between(1, 31).all() and (column // 100 % 100).between(1, 12).all())
