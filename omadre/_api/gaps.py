"""The arguments of `denoise` that say which gaps to fill, and which ends of the grid meet."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import ndimage

from omadre._api.inputs import Inputs
from omadre._core.arrays import Flags
from omadre._core.checks import as_count
from omadre._core.grid import Grid
from omadre._core.observations import Observations
from omadre._labels.containers import dim_name, dim_names


def wrapping_axes(inputs: Inputs, wrap: Any) -> tuple[int, ...] | None:
    """Of the grid. None leaves it to the labels."""
    if wrap is None:
        return None
    if isinstance(wrap, bool | np.bool_):
        if wrap:
            raise TypeError(f"wrap names the dimensions whose ends meet, from {list(inputs.dims)}.")
        return ()
    return tuple(_grid_axis(inputs, dim, "wrap") for dim in dim_names(inputs.source, wrap))


def only_short_gaps(seen: Observations, inputs: Inputs, grid: Grid, max_gap: Any) -> Observations:
    """`seen`, which wants only the cells in a run of gaps that is no longer than `max_gap`."""
    if isinstance(max_gap, Mapping):
        limits = {_grid_axis(inputs, dim, "max_gap"): most for dim, most in max_gap.items()}
        if not limits:
            raise ValueError("max_gap names no dimension, so that no gap would be filled.")
    else:
        limits = {axis: max_gap for axis, side in enumerate(grid.shape) if side > 1} or {0: max_gap}
    gaps = ~np.isfinite(seen.values)
    long = gaps
    for axis, most in limits.items():
        most = as_count(most, "max_gap", minimum=1)
        long = long & _in_long_run(gaps, gaps.ndim - grid.ndim + axis, most, axis in grid.wraps)
    return replace(seen, wanted=seen.wanted & ~long)


def _grid_axis(inputs: Inputs, dim: Any, argument: str) -> int:
    if (name := dim_name(inputs.source, dim)) not in inputs.dims:
        raise ValueError(
            f"{argument} names {name!r}, which is not among the grid's dimensions, "
            f"{list(inputs.dims)}. Name one of those, or add it to `dims`."
        )
    return inputs.dims.index(name)


def _in_long_run(gaps: Any, axis: int, most: int, wraps: bool) -> Any:
    if most >= gaps.shape[axis]:
        return np.zeros_like(gaps)
    size = [most + 1 if each == axis else 1 for each in range(gaps.ndim)]
    if isinstance(gaps, np.ndarray):
        return _opened(gaps, size, "wrap" if wraps else "constant")
    opening, ends = partial(_opened, size=size, mode="constant"), "periodic" if wraps else "none"
    return gaps.map_overlap(opening, {axis: most}, ends, dtype=bool).rechunk(gaps.chunks)


def _opened(gaps: Flags, size: list[int], mode: str) -> Flags:
    return np.asarray(ndimage.grey_opening(gaps.astype(np.uint8), size, mode=mode), bool)
