"""Cut a large grid into overlapping windows, whose estimates fade into each other."""

import functools
import itertools
import math
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from omadre._core.arrays import Floats
from omadre._core.grid import count_axes
from omadre._core.progress import cells_done
from omadre._core.threads import run_tasks, thread_count

# How far a window reaches into its neighbour, by the number of axes.
_MARGIN = {1: 1024, 2: 32, 3: 8}
# The cells in a window with linear experts. This bounds the memory, and the wait for Ctrl-C.
_WINDOW_CELLS = {1: 2**16 + 2**11, 2: 340_000, 3: 700_000}
_BYTES_PER_WINDOW_CELL = 2000
_USEFUL_INNER_THREADS = 3
_ROUNDING = 1e-13  # Of a sum of weights.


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


def window_bytes(shape: tuple[int, ...], regressors: int) -> int:
    return _BYTES_PER_WINDOW_CELL * min(math.prod(shape), window_cells(shape, regressors))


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
    threads: int | None,
) -> Floats:
    """Join the `estimate` (..., *window) of each window. NaN in one leaves the cell to others."""
    windows = list(itertools.product(*window_spans(shape, regressors)))
    blend = _Blend(shape, windows)

    def run(index: int) -> None:
        blend.add(index, estimate(tuple(span.cells for span in windows[index])))
        cells_done(round(math.prod(s.weights.sum() for s in windows[index])) if counts_cells else 0)

    # Too few windows leave the threads to the work within each.
    threads = thread_count(threads)
    threads = threads if len(windows) >= min(threads, _USEFUL_INNER_THREADS) else 1
    run_tasks(run, range(len(windows)), threads, lambda: window_bytes(shape, regressors))
    return blend.result()


class _Blend:
    """A weighted mean that adds the windows in their order, whichever is finished first."""

    def __init__(self, shape: tuple[int, ...], windows: list[tuple[Span, ...]]) -> None:
        self._shape, self._windows, self._lock = shape, windows, threading.Lock()
        self._waiting: dict[int, Floats] = {}
        self._sums: Any = None
        self._next = 0
        self._totals: Any = None  # They are one, unless a window has no answer.

    def add(self, index: int, part: Floats) -> None:
        with self._lock:
            self._waiting[index] = part
            while self._next in self._waiting:
                self._add(self._windows[self._next], self._waiting.pop(self._next))
                self._next += 1

    def _add(self, spans: tuple[Span, ...], part: Floats) -> None:
        cells, weights = tuple(span.cells for span in spans), window_weights(spans)
        if self._sums is None:
            self._sums = np.zeros(part.shape[: -len(spans)] + self._shape)
        unknown = np.isnan(part)
        self._sums[..., *cells] += np.where(unknown, 0, weights * part)
        if unknown.any():
            self._totals = np.ones(self._sums.shape) if self._totals is None else self._totals
            self._totals[..., *cells] -= weights * unknown

    def result(self) -> Floats:
        if self._totals is not None:
            self._sums /= np.where(self._totals > _ROUNDING, self._totals, np.nan)
        return np.asarray(self._sums)


def window_weights(spans: Iterable[Span]) -> Floats:
    return functools.reduce(np.multiply.outer, (span.weights for span in spans))


def _spans(side: int, pieces: int, margin: int) -> Iterator[Span]:
    for start, stop in itertools.pairwise(side * k // pieces for k in range(pieces + 1)):
        before, after = margin * (start > 0), margin * (stop < side)
        yield Span(start - before, stop + after, 2 * before, 2 * after)
