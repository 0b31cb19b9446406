"""Which columns are coordinates, and which one holds the values."""

import math
import re
import warnings

import numpy as np

from omadre._files.axes import TIME_NAMES, X_NAMES, Y_NAMES
from omadre._files.options import choose_only
from omadre._files.tables.cells import Kind
from omadre._files.tables.coordinates import IDENTIFIER, Coordinate, read_coordinate, stem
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
    used = {name for coordinate in coordinates for name in coordinate.columns}
    if value in used:
        raise ValueError(f"{value} cannot be both --var and part of --index")
    if value is not None:
        return coordinates, value
    numeric = [name for name in _numeric_columns(table) if name not in used]
    if len(numeric) > 1 and not coordinates and table.layout.names is None:
        if len(table.names) > 3 and set(table.kinds.values()) <= {Kind.NUMBER, Kind.MISSING}:
            warnings.warn("the numbers are read as a 2D grid; --var N takes column N", stacklevel=2)
            return [], None
        raise ValueError(
            f"it has {len(table.names)} columns and no header; pass --var N for column N "
            "(and --index for its coordinates), or --matrix for a 2D grid"
        )
    # A station's number and position may stand on every row.
    fixed = [n for n in numeric if stem(n) in _PLACE_NAMES or IDENTIFIER.fullmatch(stem(n))]
    fixed = [name for name in fixed if table.frame[name].nunique() == 1]
    numeric = [name for name in numeric if name not in fixed] or numeric
    return coordinates, choose_only(numeric, "column")


def _infer(table: Table, value: str | None) -> list[Coordinate]:
    """Take likely columns in turn, until they tell the rows apart."""
    numeric = [name for name in _numeric_columns(table) if name != value]
    parts = _CALENDAR_PARTS if {"year", "month"} <= set(map(stem, numeric)) else ()
    named = [name for name in numeric if stem(name) in {*TIME_NAMES, *_PLACE_NAMES, *parts}]
    if value is None and named == numeric:
        named = named[:-1]
    named = named or _coordinates_by_pattern(table, value)
    dated = [name for name in table.of_kind(Kind.DATE) if name != value]
    text = table.of_kind(Kind.TEXT)
    if table.options.date_format and not dated:
        dated, text = (text or numeric)[:1], text[1:]
    times = [name for name in named if stem(name) in {*TIME_NAMES, *_CALENDAR_PARTS}]
    places = [name for name in named if name not in times]
    groups = _group(table, list(dict.fromkeys([*dated, *times])))
    labels = text + [name for name in numeric if IDENTIFIER.fullmatch(stem(name))]
    groups += [[name] for name in (labels + places if groups else places + labels)]
    if not groups or groups[0][0] in labels:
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


def _coordinates_by_pattern(table: Table, value: str | None) -> list[str]:
    """Where names say nothing, the columns before the values may form an axis or a lattice."""
    numeric = _numeric_columns(table)
    numeric = numeric[: numeric.index(value)] if value in numeric else numeric[:-1]
    leading, frame = table.of_kind(Kind.DATE)[:1] + numeric, table.frame
    if not 0 < len(numeric) <= 3 or any(frame[name].isna().any() for name in leading):
        return []
    if len(leading) > 1:
        counts = [frame[name].nunique() for name in leading]
        is_full = max(counts) < len(frame) and math.prod(counts) <= 3 * len(frame)
        return numeric if is_full and not frame.duplicated(leading).any() else []
    if table.layout.names is not None:
        return []
    differences = np.diff(table.numbers(numeric[0]))
    return numeric if (differences > 0).all() or (differences < 0).all() else []


def _numeric_columns(table: Table) -> list[str]:
    """All but the row numbers that pandas, R and databases save first."""
    numeric = table.of_kind(Kind.NUMBER)
    first = table.frame[numeric[0]]
    anonymous = stem(numeric[0]) in ("column_1", "id", "no", "unnamed")
    counts = table.layout.names and anonymous and first.dtype.kind in "iu" and first.is_unique
    return numeric[1:] if counts and len(numeric) > 1 else numeric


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
