"""From a table's rows to the cells of a grid."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from omadre._core.memory import require_memory
from omadre._core.warn import warn
from omadre._files.tables.cells import Kind
from omadre._files.tables.coordinates import Coordinate
from omadre._files.tables.table import Table
from omadre._labels.timeline import Timeline

_AS_THEY_STAND = "pass --rows-as-is to take the rows as they stand"
_MOST_CELLS_PER_ROW = 50  # beyond this, a date is mistyped or the points are scattered
_MOST_REPEATS = 0.1  # of the rows; beyond this, a coordinate is missing


@dataclass(frozen=True)
class Placing:
    """Each row's cell in the flattened grid. `order` holds the times of rows that are in none."""

    coords: dict[str, Any]
    sizes: dict[str, int]
    cells: np.ndarray
    has_repeats: bool = False
    order: np.ndarray | None = None

    def on_grid(self, values: np.ndarray) -> xr.DataArray:
        size = math.prod(self.sizes.values())
        if self.has_repeats and values.dtype.kind == "f":
            seen = np.isfinite(values)
            counts = np.bincount(self.cells[seen], minlength=size)
            grid = np.bincount(self.cells[seen], values[seen], size) / np.where(
                counts, counts, np.nan
            )
        else:
            grid = np.full(size, np.nan if values.dtype.kind == "f" else "", values.dtype)
            grid[self.cells] = values
        return xr.DataArray(grid.reshape(*self.sizes.values()), self.coords, list(self.sizes))


def place_rows(table: Table, coordinates: list[Coordinate]) -> Placing:
    n_rows = len(table.frame)
    if not coordinates or any(each.as_is for each in coordinates):
        beside = {each.name: ("dim_0", each.labels) for each in coordinates}
        return Placing(beside, {"dim_0": n_rows}, np.arange(n_rows))
    axes = [_distinct(coordinate.labels) for coordinate in coordinates]
    # Two labels show no step, and names have none.
    timelines = [
        Timeline.of(pd.Index(x)) if len(x) > 2 and x.dtype != object else None for x, _ in axes
    ]
    positions = [
        np.arange(len(labels)) if timeline is None else timeline.positions
        for (labels, _), timeline in zip(axes, timelines, strict=True)
    ]
    shape = [int(each[-1]) + 1 for each in positions]
    _check_density(table, coordinates, [labels for labels, _ in axes], positions)
    require_memory(16 * math.prod(shape), f"a grid of shape {shape}", "Pass --rows-as-is.")

    along = [each[codes] for each, (_, codes) in zip(positions, axes, strict=True)]
    runs_one_way = len(axes) == 1 and isinstance(axes[0][1], slice)
    cells = along[0] if runs_one_way else np.ravel_multi_index(along, shape)
    has_repeats = not runs_one_way and bool(np.bincount(cells).max() > 1)
    if has_repeats:
        _check_repeats(table, coordinates, cells)
    is_series = len(axes) == 1 and coordinates[0].is_time
    is_shuffled = is_series and not runs_one_way and _note_disorder(table, coordinates[0], cells)
    if len(shape) == 1 and (n_absent := shape[0] - len(axes[0][0])):
        warn(f"absent rows are taken as unobserved cells ({n_absent:,} in all)")
    coords = {
        each.name: labels if timeline is None else np.asarray(timeline.completed(), labels.dtype)
        for each, (labels, _), timeline in zip(coordinates, axes, timelines, strict=True)
    }
    order = coordinates[0].labels if is_shuffled else None
    return Placing(coords, dict(zip(coords, shape, strict=True)), cells, has_repeats, order)


def _distinct(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray | slice]:
    """The labels in order, and each row's place among them: a slice, if they run one way."""
    if labels.dtype != object and (labels[1:] > labels[:-1]).all():
        return labels, slice(None)
    if labels.dtype != object and (labels[1:] < labels[:-1]).all():
        return labels[::-1], slice(None, None, -1)
    codes, distinct = pd.factorize(labels, sort=True)
    return np.asarray(distinct), codes


def _note_disorder(table: Table, time: Coordinate, cells: np.ndarray) -> bool:
    """A row out of order may have a mistyped date."""
    steps = np.sign(np.diff(cells))
    wrong = steps == (-1 if steps.sum() >= 0 else 1)
    if wrong.any():
        warn(
            f"line {table.line(int(wrong.argmax()) + 1)} is out of order ({wrong.sum():,} in all), "
            f"so the rows are placed by {time.name}; --rows-as-is takes them as they stand"
        )
    return bool(wrong.any())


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


def _check_repeats(table: Table, coordinates: list[Coordinate], cells: np.ndarray) -> None:
    """A few stamps come twice when a clock is set back."""
    repeats = pd.Index(cells).duplicated()
    row = int(repeats.argmax())
    earlier = int((cells == cells[row]).argmax())
    names = ", ".join(coordinate.name for coordinate in coordinates)
    fault = f"line {table.line(row)} repeats the {names} of line {table.line(earlier)}"
    if any(each.is_time for each in coordinates) and repeats.mean() <= _MOST_REPEATS:
        warn(
            f"{fault} ({repeats.sum():,} in all), so such rows are averaged; "
            "--rows-as-is takes them as they stand"
        )
        return
    empty = [name for name in table.of_kind(Kind.MISSING) if name in (table.header.names or ())]
    cause = f"the column {empty[0]} is empty, and " if empty else ""
    raise ValueError(f"{cause}{fault}; name the coordinates with --index, or {_AS_THEY_STAND}")
