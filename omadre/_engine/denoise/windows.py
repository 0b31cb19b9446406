"""Cut a large grid into overlapping windows, whose estimates fade into each other."""

import functools
import itertools
import math
from collections.abc import Iterator

import numpy as np

from omadre._engine.checks import Floats

#: How far a window reaches into its neighbour, by the number of axes.
MARGIN = {1: 1024, 2: 32, 3: 8}


def fade(length: int, before: int, after: int) -> Floats:
    """Weights along a window that shares `before` and `after` cells with its neighbours.

    The weights of two neighbours sum to one.
    """
    weights = np.ones(length)
    for shared, end in ((before, weights), (after, weights[::-1])):
        end[:shared] *= np.sin(np.pi / 2 * (np.arange(shared) + 0.5) / max(1, shared)) ** 2
    return weights


def windows(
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
    for start, stop in itertools.pairwise(side * np.arange(pieces + 1) // pieces):
        before, after = margin * (start > 0), margin * (stop < side)
        weights = fade(stop - start + before + after, 2 * before, 2 * after)
        yield slice(start - before, stop + after), weights
