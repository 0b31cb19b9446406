"""Runs of unobserved cells along an axis."""

import numpy as np

from omadre._core.arrays import Flags, Indices


def nearest_known(gaps: Flags) -> tuple[Indices, Indices]:
    """Along the first axis, the last cell that is no gap, or -1, and the next, or the length."""
    side = len(gaps)
    places = np.arange(side).reshape(-1, *[1] * (gaps.ndim - 1))
    before = np.maximum.accumulate(np.where(gaps, -1, places))
    return before, np.minimum.accumulate(np.where(gaps, side, places)[::-1])[::-1]


def run_lengths(gaps: Flags, axis: int) -> Indices:
    """At each cell of `gaps`, the length of its run."""
    before, after = nearest_known(np.moveaxis(gaps, axis, 0))
    return np.moveaxis(after - before - 1, 0, axis)
