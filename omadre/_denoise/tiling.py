"""Cut a large grid into overlapping windows, whose estimates fade into each other."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from omadre._core.arrays import Floats
from omadre._core.grid import count_axes
from omadre._core.progress import cells_done

# How far a window reaches into its neighbour, by the number of axes.
_MARGIN = {1: 1024, 2: 32, 3: 8}
# The cells in a window with linear experts. This bounds the memory, and the wait for Ctrl-C.
_WINDOW_CELLS = {1: 2**16 + 2**11, 2: 340_000, 3: 700_000}


class Span(NamedTuple):
    """A window along one axis, which shares `before` and `after` cells with its neighbours."""

    start: int
    stop: int
    before: int = 0
    after: int = 0

    @property
    def cells(self) -> slice:
        return slice(self.start, self.stop)

    @property
    def weights(self) -> Floats:
        """They fade at shared ends, so that those of two neighbours sum to one."""
        weights = np.ones(self.stop - self.start)
        for shared, end in ((self.before, weights), (self.after, weights[::-1])):
            end[:shared] *= np.sin(np.pi / 2 * (np.arange(shared) + 0.5) / max(1, shared)) ** 2
        return weights


def window_cells(shape: tuple[int, ...], regressors: int) -> int:
    axes = count_axes(shape)
    return int(_WINDOW_CELLS[axes] * min(1, (axes + 4) / (regressors + 4)))


def window_spans(shape: tuple[int, ...], regressors: int) -> list[list[Span]]:
    """The spans of each axis. A window is one of each, whatever the order of the axes."""
    margin, most_cells = _MARGIN[count_axes(shape)], window_cells(shape, regressors)
    shortest_first = sorted(range(len(shape)), key=shape.__getitem__)
    pieces = [1] * len(shape)
    while True:
        sides = [-(-n // k) + margin * min(k - 1, 2) for n, k in zip(shape, pieces, strict=True)]
        axis = max(shortest_first, key=lambda axis: shape[axis] / pieces[axis])
        if math.prod(sides) <= most_cells or shape[axis] < 2 * margin * (pieces[axis] + 1):
            return [list(_spans(n, k, margin)) for n, k in zip(shape, pieces, strict=True)]
        pieces[axis] += 1


def blend_windows(
    estimate: Callable[[tuple[slice, ...]], Floats],
    shape: tuple[int, ...],
    regressors: int,
    counts_cells: bool,
    rng: np.random.Generator,
) -> Floats:
    """Join the `estimate` (..., *window) of each window. NaN in one leaves the cell to others.

    Each window starts from the same draws of `rng`, as it does in a task of its own.
    """
    sums = totals = None
    first_draw = rng.bit_generator.state
    for spans in itertools.product(*window_spans(shape, regressors)):
        rng.bit_generator.state = first_draw
        window = tuple(span.cells for span in spans)
        part, weights = estimate(window), window_weights(spans)
        if sums is None or totals is None:
            sums, totals = np.zeros((2, *part.shape[: -len(shape)], *shape))
        known = ~np.isnan(part)
        sums[..., *window] += np.where(known, weights * part, 0)
        totals[..., *window] += weights * known
        cells_done(round(weights.sum()) if counts_cells else 0)
    assert sums is not None and totals is not None
    return np.divide(sums, totals, out=np.full(sums.shape, np.nan), where=totals > 0)


def window_weights(spans: Iterable[Span]) -> Floats:
    return functools.reduce(np.multiply.outer, (span.weights for span in spans))


def _spans(side: int, pieces: int, margin: int) -> Iterator[Span]:
    for start, stop in itertools.pairwise(side * k // pieces for k in range(pieces + 1)):
        before, after = margin * (start > 0), margin * (stop < side)
        yield Span(start - before, stop + after, 2 * before, 2 * after)
