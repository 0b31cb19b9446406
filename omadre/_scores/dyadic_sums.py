"""Sums over every dyadic rectangle, each from its two halves."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr


def dyadic_means(squared_errors: np.ndarray, n_grid_dims: int) -> tuple[np.ndarray, np.ndarray]:
    """Return (mean, count) of the values that are not NaN, with blocks along each grid axis."""
    scored = ~np.isnan(squared_errors)
    totals, counts = np.where(scored, squared_errors, 0.0), scored.astype(np.int64)
    for axis in range(-n_grid_dims, 0):
        totals, counts = _block_sums(totals, axis), _block_sums(counts, axis)
    with np.errstate(invalid="ignore"):
        return np.divide(totals, counts, out=totals), counts


def _block_sums(values: np.ndarray, axis: int) -> np.ndarray:
    # Differences of running sums would be as quick, but lose small errors next to large ones.
    levels = [np.moveaxis(values, axis, 0)]
    while len(finer := levels[-1]) > 1:
        coarser = finer[0::2].copy()
        coarser[: len(finer) // 2] += finer[1::2]
        levels.append(coarser)
    return np.moveaxis(np.concatenate(levels), 0, axis)


def blocks_by_level(side: int) -> list[int]:
    """How many blocks each level cuts an axis of `side` cells into."""
    return [-(-side // 2**level) for level in range((side - 1).bit_length() + 1)]


def block_coords(errors: xr.DataArray, dim: Hashable) -> dict[str, Any]:
    """Describe the blocks along `dim`, in the order of `dyadic_means`."""
    side = errors.sizes[dim]
    counts = blocks_by_level(side)
    level = np.repeat(np.arange(len(counts)), counts)
    start = np.concatenate([np.arange(count) for count in counts]) << level
    stop = np.minimum(start + (1 << level), side)
    block = f"{dim}_block"
    coords: dict[str, Any] = {
        f"{dim}_level": (block, level, {"long_name": f"blocks of 2^level cells along {dim}"}),
        f"{dim}_start": (block, start, {"long_name": f"index of the first cell along {dim}"}),
        f"{dim}_stop": (block, stop, {"long_name": f"index past the last cell along {dim}"}),
    }
    if dim in errors.indexes:
        labels = errors[dim]
        units = {"units": labels.attrs["units"]} if "units" in labels.attrs else {}
        coords[f"{dim}_first"] = (block, labels.values[start], units)
        coords[f"{dim}_last"] = (block, labels.values[stop - 1], units)
    return coords
