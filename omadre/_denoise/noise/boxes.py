"""Samples of a field's boxes."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from omadre._core.arrays import Floats, Indices
from omadre._core.grid import count_axes


def boxes(values: Floats, side: dict[int, int], most: int) -> tuple[Floats, Floats]:
    """At most `most` boxes that overlap by half, as (boxes, *sides), and their centres.

    Their `side` is given for each number of axes.
    """
    sides = [min(side[count_axes(values.shape)], length) for length in values.shape]
    steps = [max(1, length // 2) for length in sides]
    windows = sliding_window_view(values, sides)[tuple(slice(None, None, s) for s in steps)]
    grid = windows.shape[: values.ndim]
    chosen = np.unravel_index(thinned(math.prod(grid), most), grid)
    return windows[chosen], np.transpose(chosen) * steps + (np.array(sides) - 1) / 2


def thinned(count: int, most: int) -> Indices:
    """At most `most` indices below `count`, in no pattern that a grid could echo."""
    if count <= most:
        return np.arange(count)
    return np.sort(np.random.default_rng(0).choice(count, most, replace=False))
