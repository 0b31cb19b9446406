"""Runs of unobserved cells, and the observed ones nearest to them."""

import numpy as np
from scipy import ndimage

from omadre._core.arrays import Flags, Floats, Indices


def nearest_known(gaps: Flags) -> tuple[Indices, Indices]:
    """Along the first axis, the last cell that is no gap, or -1, and the next, or the length."""
    side = len(gaps)
    places = np.arange(side).reshape(-1, *[1] * (gaps.ndim - 1))
    before = np.maximum.accumulate(np.where(gaps, -1, places))
    return before, np.minimum.accumulate(np.where(gaps, side, places)[::-1])[::-1]


def nearest_values(values: Floats, gaps: Flags) -> Floats:
    """With each of the `gaps` given the value of the nearest other cell."""
    if not gaps.any():
        return values
    nearest = ndimage.distance_transform_edt(gaps, return_distances=False, return_indices=True)
    return np.asarray(values[*nearest])


def run_lengths(gaps: Flags, axis: int) -> Indices:
    """At each cell of `gaps`, the length of its run."""
    before, after = nearest_known(np.moveaxis(gaps, axis, 0))
    return np.moveaxis(after - before - 1, 0, axis)
