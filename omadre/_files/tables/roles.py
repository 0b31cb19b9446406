"""Which columns are coordinates, and which one holds the values."""

import re
import warnings

import numpy as np

from omadre._files.axes import TIME_NAMES, X_NAMES, Y_NAMES
from omadre._files.options import choose_only
from omadre._files.tables.cells import Kind
from omadre._files.tables.coordinates import Coordinate, read_coordinate, stem
from omadre._files.tables.table import Table

_PLACE_NAMES = frozenset(
    {
        *Y_NAMES,
        *X_NAMES,
        *("z", "depth", "level", "i", "j", "k", "index", "step", "sample"),
        *("dim_0", "dim_1", "dim_2"),
    }
)
_CALENDAR_PARTS = ("year", "month", "day", "hour", "minute", "second")
_MOSTLY_UNIQUE = 0.7  # below this share of distinct labels, rows need another coordinate


def assign_roles(table: Table) -> tuple[list[Coordinate], str | None]:
    """The coordinates and the column of values, which is None for a matrix."""
    options = table.options
    value = table.find(options.var) if options.var else None
    if options.matrix:
        return [], None
    if options.index is not None:
        columns = [table.find(name) for name in options.index]
        coordinates = [read_coordinate(table, group) for group in _group(table, columns)]
    else:
        coordinates = _infer(table, value)
    if value is not None:
        return coordinates, value
    used = {name for coordinate in coordinates for name in coordinate.columns}
    numeric = [name for name in table.of_kind(Kind.NUMBER) if name not in used]
    if len(numeric) > 1 and not coordinates and table.layout.names is None:
        if len(table.names) > 3 and set(table.kinds.values()) <= {Kind.NUMBER, Kind.MISSING}:
            warnings.warn("the numbers are read as a 2D grid; --var N takes column N", stacklevel=2)
            return [], None
        raise ValueError(
            f"it has {len(table.names)} columns and no header; pass --var N for column N "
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
        parts = _CALENDAR_PARTS if {"year", "month"} <= set(map(stem, numeric)) else ()
        known = {*TIME_NAMES, *_PLACE_NAMES, *parts}
        named = [name for name in numeric if stem(name) in known]
        if value is None and named == numeric:
            named = named[:-1]
    dated = [name for name in table.of_kind(Kind.DATE) if name != value]
    text = table.of_kind(Kind.TEXT)
    if table.options.date_format and not dated:
        dated, text = (text or named)[:1], text[1:]
    times = [name for name in named if stem(name) in {*TIME_NAMES, *_CALENDAR_PARTS}]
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
    # The order of the columns should not matter, so the grid ends in (y, x), as in netCDF.
    chosen.sort(key=lambda group: (stem(group[0]) in X_NAMES, stem(group[0]) in Y_NAMES))
    return [read_coordinate(table, group) for group in chosen]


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
    anonymous = name == "column_1" or stem(name) in ("index", "id", "no", "unnamed")
    return anonymous and column.dtype.kind in "iu" and column.is_unique


def _count_distinct(table: Table, groups: list[list[str]]) -> int:
    return int((~table.frame.duplicated([name for group in groups for name in group])).sum())


def _group(table: Table, columns: list[str]) -> list[list[str]]:
    """Put together the columns that make up one date."""
    parts = [name for name in columns if stem(name) in _CALENDAR_PARTS]
    dated = [name for name in columns if table.kinds[name] is Kind.DATE]
    clocks = [name for name in dated if re.match(r"\s*\d+:", str(table.frame[name].iloc[0]))]
    days = [name for name in dated if ":" not in str(table.frame[name].iloc[0])]
    together = days[:1] + clocks[:1] if days and clocks else []
    if not dated and {"year", "month"} <= set(map(stem, parts)):
        together = parts
    return [together] * bool(together) + [[name] for name in columns if name not in together]
