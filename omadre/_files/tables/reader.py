"""From a table's rows to the cells of a grid."""

import math
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from omadre._core.memory import require_memory
from omadre._files.options import ReadOptions
from omadre._files.source import Source
from omadre._files.tables.cells import Kind
from omadre._files.tables.coordinates import Coordinate
from omadre._files.tables.decoding import read_utf8
from omadre._files.tables.layout import find_layout
from omadre._files.tables.roles import assign_roles
from omadre._files.tables.spacing import complete_axis, positions_on_axis
from omadre._files.tables.table import Table

_AS_THEY_STAND = "pass --rows-as-is to take the rows as they stand"
_MOST_CELLS_PER_ROW = 50  # beyond this, a date is mistyped or the points are scattered


def read(path: Path, options: ReadOptions) -> Source:
    table = Table(find_layout(read_utf8(path, options.encoding), options), options)
    coordinates, column = assign_roles(table)
    if column is None:
        return Source(_matrix(table), style={"header": False})
    values = table.numbers(column).astype(float, copy=False)
    if options.rows_as_is or not coordinates:
        beside = {each.name: ("dim_0", each.labels) for each in coordinates}
        data = xr.DataArray(values, dims="dim_0", coords=beside)
    else:
        data = _on_grid(table, coordinates, values)
    named = table.layout.names is not None
    return Source(data.rename(column if named else "value"), style={"header": named})


def _matrix(table: Table) -> xr.DataArray:
    """Every numeric column, but for the row labels under an empty corner."""
    names = table.layout.names
    columns = table.names[1:] if names and not names[0] else table.names
    while table.kinds[columns[-1]] is Kind.MISSING and not any(
        len(cells) >= len(table.names) and cells[len(columns) - 1] for cells in table.layout.sample
    ):
        columns = columns[:-1]  # a delimiter that ends each line
    columns = [name for name in columns if table.kinds[name] in (Kind.NUMBER, Kind.MISSING)]
    for line, cells in table.layout.rows() if table.frame[columns[-1]].isna().any() else ():
        if any(cells) and len(cells) < len(columns):
            raise ValueError(f"line {line} has {len(cells)} cells of {len(columns)}; mend it")
    values = np.column_stack([table.numbers(name) for name in columns]).astype(float)
    return xr.DataArray(values, name="value")


def _on_grid(table: Table, coordinates: list[Coordinate], values: np.ndarray) -> xr.DataArray:
    axes = [_distinct(coordinate.labels) for coordinate in coordinates]
    runs_one_way = len(axes) == 1 and isinstance(axes[0][1], slice)
    if len(axes) == 1 and coordinates[0].is_time and not runs_one_way:
        _check_direction(table, coordinates[0])
    positions = [positions_on_axis(labels) for labels, _ in axes]
    shape = [int(each[-1]) + 1 for each in positions]
    _check_density(table, coordinates, [labels for labels, _ in axes], positions)
    require_memory(16 * math.prod(shape), f"a grid of shape {shape}", "Pass --rows-as-is.")

    along = [each[codes] for each, (_, codes) in zip(positions, axes, strict=True)]
    cells = along[0] if runs_one_way else np.ravel_multi_index(along, shape)
    if not runs_one_way and np.bincount(cells).max() > 1:
        _refuse_repeat(table, coordinates, cells)
    grid = np.full(shape, np.nan)
    grid.ravel()[cells] = values
    if len(shape) == 1 and grid.size > len(values):
        message = f"absent rows are taken as unobserved cells ({grid.size - len(values):,} in all)"
        warnings.warn(message, stacklevel=2)
    coords = {
        coordinate.name: complete_axis(labels, each)
        for coordinate, (labels, _), each in zip(coordinates, axes, positions, strict=True)
    }
    return xr.DataArray(grid, coords=coords, dims=list(coords))


def _distinct(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray | slice]:
    """The labels in order, and each row's place among them: a slice, if they run one way."""
    if labels.dtype != object and (labels[1:] > labels[:-1]).all():
        return labels, slice(None)
    if labels.dtype != object and (labels[1:] < labels[:-1]).all():
        return labels[::-1], slice(None, None, -1)
    codes, distinct = pd.factorize(labels, sort=True)
    return np.asarray(distinct), codes


def _check_direction(table: Table, time: Coordinate) -> None:
    """Time must run one way, oldest or newest first."""
    later, earlier = time.labels[1:], time.labels[:-1]
    if (later > earlier).sum() >= (later < earlier).sum():
        wrong = later <= np.maximum.accumulate(earlier)
    else:
        wrong = later >= np.minimum.accumulate(earlier)
    if wrong.any():
        row = int(wrong.argmax()) + 1
        stamp, before = (table.text(time.columns[0]).iloc[i] for i in (row, row - 1))
        repeated = time.labels[row] == time.labels[row - 1]
        fault = "repeats the row above" if repeated else f"is out of order after {before}"
        remedy = "name more coordinates with --index, or " if repeated else ""
        raise ValueError(
            f"line {table.line(row)}: {time.name} {stamp} {fault} ({wrong.sum():,} in all); "
            f"{remedy}{_AS_THEY_STAND}"
        )


def _check_density(
    table: Table, coordinates: list[Coordinate], axes: list[np.ndarray], positions: list[np.ndarray]
) -> None:
    n_rows = len(table.frame)
    if math.prod(map(len, axes)) > _MOST_CELLS_PER_ROW * n_rows:
        names = ", ".join(coordinate.name for coordinate in coordinates)
        raise ValueError(
            f"the points ({names}) are scattered, not on a grid; round them to one, "
            "or name other columns with --index"
        )
    for coordinate, labels, each in zip(coordinates, axes, positions, strict=True):
        if each[-1] > max(_MOST_CELLS_PER_ROW * len(labels), 10_000):
            after = int(np.diff(each).argmax()) + 1
            row = int((coordinate.labels == labels[after]).argmax())
            raise ValueError(
                f"line {table.line(row)}: {coordinate.name} jumps by "
                f"{each[after] - each[after - 1]:,} steps; mend it, or {_AS_THEY_STAND}"
            )


def _refuse_repeat(table: Table, coordinates: list[Coordinate], cells: np.ndarray) -> None:
    row = int(pd.Index(cells).duplicated().argmax())
    earlier = int((cells == cells[row]).argmax())
    names = ", ".join(coordinate.name for coordinate in coordinates)
    empty = [name for name in table.of_kind(Kind.MISSING) if name in (table.layout.names or ())]
    cause = f"the column {empty[0]} is empty, and " if empty else ""
    raise ValueError(
        f"{cause}line {table.line(row)} repeats the {names} of line {table.line(earlier)}; "
        f"name the coordinates with --index, or {_AS_THEY_STAND}"
    )
