"""Cut a large grid into overlapping windows, whose estimates fade into each other."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from omadre._engine.checks import Floats
from omadre._engine.denoise.members import count_axes

#: How far a window reaches into its neighbour, by the number of axes.
MARGIN = {1: 1024, 2: 32, 3: 8}
# The cells in a window with linear experts. This bounds the memory, and the wait for Ctrl-C.
_WINDOW_CELLS = {1: 2**16 + 2**11, 2: 340_000, 3: 700_000}


def window_cells(shape: tuple[int, ...], regressors: int) -> int:
    axes = count_axes(shape)
    return int(_WINDOW_CELLS[axes] * min(1, (axes + 4) / (regressors + 4)))


def blend_windows(
    estimate: Callable[[tuple[slice, ...]], Floats], shape: tuple[int, ...], regressors: int
) -> Floats:
    """Join the `estimate` (..., *window) of each window. NaN in one leaves the cell to others."""
    sums = totals = None
    margin = MARGIN[count_axes(shape)]
    for window, weights in _windows(shape, window_cells(shape, regressors), margin):
        part = estimate(window)
        if sums is None or totals is None:
            sums, totals = np.zeros((2, *part.shape[: -len(shape)], *shape))
        known = ~np.isnan(part)
        sums[..., *window] += np.where(known, weights * part, 0)
        totals[..., *window] += weights * known
    assert sums is not None and totals is not None
    return np.divide(sums, totals, out=np.full(sums.shape, np.nan), where=totals > 0)


def fade(length: int, before: int, after: int) -> Floats:
    """Weights along a window that shares `before` and `after` cells with its neighbours.

    The weights of two neighbours sum to one.
    """
    weights = np.ones(length)
    for shared, end in ((before, weights), (after, weights[::-1])):
        end[:shared] *= np.sin(np.pi / 2 * (np.arange(shared) + 0.5) / max(1, shared)) ** 2
    return weights


def _windows(
    shape: tuple[int, ...], most_cells: int, margin: int
) -> Iterator[tuple[tuple[slice, ...], Floats]]:
    """Windows of about `most_cells` at most, each with weights. The weights sum to one."""
    pieces = [1] * len(shape)
    while True:
        sides = [n / k + margin * min(k - 1, 2) for n, k in zip(shape, pieces, strict=True)]
        axis = int(np.argmax(np.divide(shape, pieces)))
        if math.prod(sides) <= most_cells or shape[axis] < 2 * margin * (pieces[axis] + 1):
            break
        pieces[axis] += 1
    spans = [list(_spans(n, k, margin)) for n, k in zip(shape, pieces, strict=True)]
    for combination in itertools.product(*spans):
        slices, weights = zip(*combination, strict=True)
        yield slices, functools.reduce(np.multiply.outer, weights)


def _spans(side: int, pieces: int, margin: int) -> Iterator[tuple[slice, Floats]]:
    for start, stop in itertools.pairwise(side * k // pieces for k in range(pieces + 1)):
        before, after = margin * (start > 0), margin * (stop < side)
        weights = fade(stop - start + before + after, 2 * before, 2 * after)
        yield slice(start - before, stop + after), weights
