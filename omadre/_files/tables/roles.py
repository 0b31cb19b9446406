"""Which columns are coordinates, and which hold values."""

import math
import warnings
from collections.abc import Sequence

import numpy as np

from omadre._core.warn import warn
from omadre._files.axes import X_NAMES, Y_NAMES
from omadre._files.choosing import listed
from omadre._files.options import EVERY
from omadre._files.quantiles import levels_by_name
from omadre._files.tables.assembly import Stamp
from omadre._files.tables.cells import Kind
from omadre._files.tables.coordinates import Coordinate, columns_of, read_coordinate
from omadre._files.tables.stamps import stamps_among
from omadre._files.tables.table import Table
from omadre._labels.names import IDENTIFIER, TIME_NAMES, is_time_name, stem

_PLACE_NAMES = frozenset(
    {
        *Y_NAMES,
        *X_NAMES,
        *("z", "depth", "level", "i", "j", "k", "index", "step", "sample"),
        *("dim_0", "dim_1", "dim_2"),
    }
)
_MOSTLY_UNIQUE = 0.7  # below this share of distinct labels, rows need another coordinate

Group = Stamp | str


def assign_roles(table: Table) -> tuple[list[Coordinate], list[str] | None]:
    """The coordinates and the columns that may hold values, which are None for a matrix."""
    options = table.options
    values = _evident_values(table)
    if options.matrix:
        return [], None
    numeric = _numeric_columns(table)
    reserved = values or [name for name in numeric if len(numeric) == 1 and not is_time_name(name)]
    others = [name for name in table.names if name not in reserved]
    if options.index is None:
        stamps = stamps_among(table, others)
        groups = _infer(table, stamps, values)
    else:
        columns = [table.find(name) for name in options.index]
        if both := [name for name in values if name in columns]:
            raise ValueError(f"{both[0]} cannot be both --var and part of --index")
        given = stamps_among(table, columns, given=True)
        groups = _in_order(given, columns)
        with warnings.catch_warnings(action="ignore"):
            stamps = stamps_among(table, others)
    coordinates = [read_coordinate(table, group) for group in groups]
    used = {name for coordinate in coordinates for name in coordinate.columns}
    idle = [name for name in _time_columns(table, stamps, others) if name not in used]
    fields = [name for name in numeric if name not in used and name not in idle]
    if not fields:
        fields = [name for name in numeric if name not in used]
    elif idle and options.var is not EVERY:
        _note_idle(idle, coordinates)
    if values:
        return coordinates, fields
    if len(fields) > 1 and not coordinates and table.header.names is None and options.var is None:
        if len(table.names) > 3 and set(table.kinds.values()) <= {Kind.NUMBER, Kind.MISSING}:
            warn("the numbers are read as a 2D grid; --var N takes column N")
            return [], None
        raise ValueError(
            f"it has {len(table.names)} columns and no header; pass --var N for column N "
            "(and --index for its coordinates), or --matrix for a 2D grid"
        )
    varying = [name for name in fields if not _describes_station(table, name)]
    return coordinates, varying or [name for name in fields if not IDENTIFIER.fullmatch(stem(name))]


def _evident_values(table: Table) -> list[str]:
    """The columns that --var names, or else those that hold quantiles."""
    var, numeric = table.options.var, table.of_kind(Kind.NUMBER)
    members = {name.casefold(): list(levels) for name, levels in levels_by_name(numeric).items()}
    if not isinstance(var, str | tuple):
        return [name for names in members.values() for name in names]
    wanted = [var] if isinstance(var, str) else var
    return [name for each in wanted for name in members.get(each.casefold()) or [table.find(each)]]


def _describes_station(table: Table, name: str) -> bool:
    """A station's number and position may stand on every row."""
    is_number = bool(IDENTIFIER.fullmatch(stem(name)))
    if is_number and table.options.var is EVERY:
        return True
    is_place = stem(name) in (*_PLACE_NAMES, "elevation", "altitude")
    return (is_number or is_place) and table.if_numbers(name).nunique() == 1


def _time_columns(table: Table, stamps: list[Stamp], columns: list[str]) -> list[str]:
    parts = {name for stamp in stamps for role, name in stamp.items() if role != "zone"}
    named = [name for name in columns if is_time_name(name)]
    named = [n for n in named if table.kinds[n] is Kind.TEXT or _runs_one_way(table, n)]
    return [name for name in table.names if name in parts or name in named]


def _note_idle(idle: list[str], coordinates: list[Coordinate]) -> None:
    used = [name for each in coordinates if each.is_time for name in each.columns]
    why = f"time is read from {listed(used)}" if used else "no column is read as time"
    warn(f"{listed(idle)} left out, as {why}; --index chooses")


def _runs_one_way(table: Table, name: str, *, strictly: bool = False) -> bool:
    column = table.frame[name]
    is_sorted = column.is_monotonic_increasing or column.is_monotonic_decreasing
    return column.dtype.kind in "iuf" and is_sorted and (column.is_unique or not strictly)


def _infer(table: Table, stamps: list[Stamp], values: list[str]) -> list[Group]:
    """Take likely columns in turn, until they tell the rows apart."""
    parts = {name for stamp in stamps for name in stamp.values()}
    numeric = [name for name in _numeric_columns(table) if name not in (*values, *parts)]
    named = [name for name in numeric if stem(name) in {*TIME_NAMES, *_PLACE_NAMES}]
    if not stamps and TIME_NAMES.isdisjoint(map(stem, named)):
        clocks = [n for n in numeric if is_time_name(n) and _runs_one_way(table, n, strictly=True)]
        named = [name for name in numeric if name in named or name in clocks[:1]]
    if not values and named == numeric:
        named = named[:-1]
    named = named or _coordinates_by_pattern(table, stamps[:1], values)
    text = [name for name in table.of_kind(Kind.TEXT) if name not in parts]
    groups: list[Group] = [*stamps, *(name for name in named if is_time_name(name))]
    places = [name for name in named if name not in groups]
    labels = text + [name for name in numeric if IDENTIFIER.fullmatch(stem(name))]
    groups += labels + places if groups else places + labels
    if not groups or groups[0] in labels:
        if text:
            warn(f"{text[0]} holds neither dates nor numbers, so the rows are taken in order")
        return []

    chosen = groups[:1]
    names = [name for name in labels if not is_time_name(name)]
    if len(groups) > 1:
        distinct = _count_distinct(table, chosen)
        for group in groups[1:]:
            if distinct >= _MOSTLY_UNIQUE * len(table.frame):
                break
            more = _count_distinct(table, [*chosen, group])
            # In a table of one time, as a daily job gets, each station has a single row.
            is_frame = distinct == 1 and chosen[0] in stamps and group in names
            repeats = is_frame or 2 * _count_distinct(table, [group]) <= len(table.frame)
            if more > distinct and repeats:
                chosen, distinct = [*chosen, group], more
            elif more > distinct and group in stamps and _count_distinct(table, [group]) == more:
                chosen, distinct = [group], more  # a finer stamp beside the day
    # The order of the columns should not matter, so the grid ends in (y, x), as in netCDF.
    return sorted(
        chosen, key=lambda g: [stem(columns_of(g)[0]) in axis for axis in (X_NAMES, Y_NAMES)]
    )


def _coordinates_by_pattern(table: Table, stamps: list[Stamp], values: list[str]) -> list[str]:
    """Where names say nothing, the columns before the values may form an axis or a lattice."""
    numeric = [n for n in _numeric_columns(table) if not any(n in s.values() for s in stamps)]
    before = min(
        (numeric.index(name) for name in values if name in numeric), default=len(numeric) - 1
    )
    for n in range(1, before + 1) if table.options.var is EVERY else [before]:
        if 0 < n <= 3 and _form_a_lattice(table, stamps, numeric[:n]):
            return numeric[:n]
    return []


def _form_a_lattice(table: Table, stamps: list[Stamp], numeric: list[str]) -> bool:
    leading: list[Group] = [*stamps, *numeric]
    n_rows = len(table.frame)
    if table.frame[numeric].isna().any(axis=None):
        return False
    if len(leading) > 1:
        counts = [_count_distinct(table, [group]) for group in leading]
        is_full = max(counts) < n_rows and math.prod(counts) <= 3 * n_rows
        return is_full and _count_distinct(table, leading) == n_rows
    if table.header.names is not None:
        return False
    differences = np.diff(table.numbers(numeric[0]))
    return bool((differences > 0).all() or (differences < 0).all())


def _numeric_columns(table: Table) -> list[str]:
    """All but the row numbers that pandas, R and databases save first."""
    numeric = table.of_kind(Kind.NUMBER)
    first = table.frame[numeric[0]]
    anonymous = stem(numeric[0]) in ("column_1", "id", "no", "unnamed")
    counts = table.header.names and anonymous and first.dtype.kind in "iu" and first.is_unique
    return numeric[1:] if counts and len(numeric) > 1 else numeric


def _count_distinct(table: Table, groups: Sequence[Group]) -> int:
    return int((~table.frame.duplicated([n for group in groups for n in columns_of(group)])).sum())


def _in_order(stamps: list[Stamp], columns: list[str]) -> list[Group]:
    """The columns of --index, with those of one date together."""
    whole = {name: stamp for stamp in stamps for name in stamp.values()}
    groups: list[Group] = []
    for name in columns:
        if whole.get(name, name) not in groups:
            groups.append(whole.get(name, name))
    return groups
