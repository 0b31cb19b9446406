"""The part of a file that a check can afford, and regions to report when none are given."""

import itertools
import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from omadre._files import load

_MOST_FIELDS = 8
_SHRINK = 0.9
# A cut falls on the longest side, where time counts for this much less than a side in space.
_FRAMES_PER_CELL = 8
_WINDOW_PLACES = (0.5, 0, 1, 0.25, 0.75)


def sample(
    data: xr.DataArray, grid: list[str], time: Hashable | None, most: int, most_frames: int
) -> dict[Any, Any]:
    """Indexers for at most `most` cells: a few fields, and a window that holds much data."""
    extra = [dim for dim in data.dims if dim not in grid]
    sizes = {dim: min(n, most_frames) if dim == time else n for dim, n in data.sizes.items()}
    while math.prod(sizes[dim] for dim in extra) > _MOST_FIELDS:
        sizes[max(extra, key=sizes.__getitem__)] -= 1
    while math.prod(sizes.values()) > most:
        dim = max(grid, key=lambda dim: sizes[dim] / (_FRAMES_PER_CELL if dim == time else 1))
        sizes[dim] = int(_SHRINK * sizes[dim])
    cut = [dim for dim in data.dims if sizes[dim] < data.sizes[dim]]
    fields = {d: np.linspace(0, data.sizes[d] - 1, sizes[d]).astype(int) for d in cut if d in extra}

    def window(place: float, when: float) -> dict[Any, Any]:
        starts = {d: int((when if d == time else place) * (data.sizes[d] - sizes[d])) for d in cut}
        return fields | {d: slice(k, k + sizes[d]) for d, k in starts.items() if d in grid}

    windows = [window(place, when) for when in (1, 0.5, 0) for place in _WINDOW_PLACES]
    counts = []
    for each in windows if set(cut) & set(grid) else windows[:1]:
        counts.append(int(np.isfinite(load(data.isel(each))).sum()))
        if 2 * counts[-1] > math.prod(sizes.values()):
            break
    return windows[int(np.argmax(counts))]


def same_part(other: xr.DataArray, data: xr.DataArray, part: dict[Any, Any]) -> xr.DataArray:
    """The `part` of a mask or weight on the grid of `data`, whose labels may run the other way."""
    for dim in set(part) & set(other.dims):
        positions = part[dim]
        if dim in other.indexes and dim in data.indexes:
            nearest = "nearest" if other[dim].dtype.kind == "f" else None
            other = other.sel({dim: data.indexes[dim][positions]}, method=nearest)
        else:
            other = other.isel({dim: positions})
    return load(other)


def quarters(
    data: xr.DataArray, grid: list[str], time: Hashable | None, first: int
) -> dict[str, Any]:
    """The whole, and its quadrants in space; or for a series, its quarters from cell `first` on."""
    space = [dim for dim in grid if dim != time][-2:]
    dims, n_parts = space or grid, 2 if len(space) == 2 else 4
    parts = [_parts(data, dim, n_parts, 0 if space else first) for dim in dims]
    regions: dict[str, Any] = {"all": xr.DataArray(True)}
    for each in itertools.product(*parts):
        regions[", ".join(name for name, _ in each)] = math.prod(mask for _, mask in each) > 0
    return regions


def _parts(data: xr.DataArray, dim: str, count: int, first: int) -> list[tuple[str, Any]]:
    places, labels = xr.DataArray(np.arange(data.sizes[dim]), dims=dim), data.get_index(dim)
    parts = [part for part in np.array_split(places.values[first:], count) if len(part)]
    ends = labels[[k for part in parts for k in part[[0, -1]]]]
    words = [str(label) for label in ends]
    if ends.dtype.kind == "f" or isinstance(ends, pd.DatetimeIndex | xr.CFTimeIndex):
        brief = _rounded(ends) if ends.dtype.kind == "f" else [str(x)[:10] for x in ends]
        words = brief if len(set(brief[::2])) == len(parts) else words
    name = "cell" if dim == "dim_0" and data.ndim == 1 else dim
    return [
        (f"{name} {words[2 * k]} to {words[2 * k + 1]}", places.isin(part))
        for k, part in enumerate(parts)
    ]


def _rounded(labels: pd.Index) -> list[str]:
    """A label that misses zero by a rounding error is written as 0."""
    negligible = 1e-5 * abs(labels).max()
    return [f"{x:.5g}" if abs(x) > negligible else "0" for x in labels]
