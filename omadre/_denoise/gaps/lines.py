"""Straight lines across the gaps in time."""

import numpy as np

from omadre._core.arrays import Floats
from omadre._denoise.gaps.runs import nearest_known


def straight_lines(values: Floats) -> Floats:
    """Level beyond the first and the last observation, and NaN in a cell that has none."""
    frames, (before, after) = len(values), nearest_known(np.isnan(values))
    times = np.arange(frames).reshape(-1, *[1] * (values.ndim - 1))
    before, after = np.where(before < 0, after, before), np.where(after == frames, before, after)
    first, last = (np.take_along_axis(values, t.clip(0, frames - 1), 0) for t in (before, after))
    return np.asarray(first + (last - first) * (times - before) / np.maximum(after - before, 1))
