"""Move arrays between the rows that a user gave and the cells of an axis, also lazily."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import dask
import numpy as np

from omadre._core.arrays import Indices
from omadre._core.duck_arrays import namespace


@dataclass(frozen=True, eq=False)
class Rows:
    """The cell of each row on an axis of `size` cells, or -1. Rows may share a cell.

    `places` is None where the rows are the cells, which a long lazy series could not list.
    """

    places: Indices | None
    size: int

    @classmethod
    def in_order(cls, size: int) -> "Rows":
        return cls(None, size)

    @classmethod
    def sorted_by(cls, ranks: Indices) -> "Rows":
        """A cell for each row whose rank is not -1. Ties keep their order."""
        order = np.argsort(ranks, kind="stable")[np.count_nonzero(ranks < 0) :]
        cells = np.full(len(ranks), -1)
        cells[order] = np.arange(len(order))
        return cls(cells, len(order))

    @property
    def cells(self) -> Indices:
        return np.arange(self.size) if self.places is None else self.places

    @cached_property
    def are_cells(self) -> bool:
        return self.places is None or np.array_equal(self.places, np.arange(self.size))

    def extended(self, count: int) -> "Rows":
        if self.places is None:
            return Rows.in_order(self.size + count)
        return Rows(np.concatenate([self.cells, self.size + np.arange(count)]), self.size + count)

    def to_cells(self, array: Any, axis: int) -> Any:
        """A cell gets the mean of its rows, or NaN. For booleans: whether any is true."""
        if self.are_cells:
            return array
        array = array if array.dtype.kind in "bf" else array.astype(float)
        axis, rows = axis % array.ndim, np.flatnonzero(self.cells >= 0)
        sources = np.full(self.size, -1)
        sources[self.cells[rows]] = rows
        counts = np.bincount(self.cells[rows], minlength=self.size)
        if len(shared := np.flatnonzero(counts > 1)):
            rows = rows[counts[self.cells[rows]] > 1]
            repeats = take(array, rows[np.argsort(self.cells[rows], kind="stable")], axis)
            starts = np.cumsum(counts[shared]) - counts[shared]
            means = _along(partial(_means, starts=starts, axis=axis), repeats, axis, len(shared))
            array = namespace(array).concatenate([array, means], axis)
            sources[shared] = len(self.cells) + np.arange(len(shared))
        return take(array, sources, axis)

    def to_rows(self, array: Any, axis: int) -> Any:
        return array if self.are_cells else take(array, self.cells, axis)


def take(array: Any, sources: Indices, axis: int) -> Any:
    """As `numpy.take`, but -1 gives NaN, or False."""
    axis, blank = axis % array.ndim, np.nan if array.dtype.kind != "b" else False
    before, absent = (slice(None),) * axis, sources < 0
    if isinstance(array, np.ndarray) and array.shape[axis]:
        taken = array.take(sources, axis)
        if absent.any():
            taken[*before, absent] = blank
        return taken
    if not isinstance(array, np.ndarray) and dask.config.get("array.query-planning", None):
        # Such arrays cannot be indexed by a list yet.
        return _along(partial(take, sources=sources, axis=axis), array, axis, len(sources))
    chunks = getattr(array, "chunks", None)
    if absent.any():
        arrays, shape = namespace(array), list(array.shape)
        sources, shape[axis] = np.where(absent, shape[axis], sources), 1
        array = arrays.concatenate([array, arrays.full(shape, blank, dtype=array.dtype)], axis)
    taken = array[*before, sources]
    # dask would choose smaller chunks, and uneven ones, which Zarr refuses.
    return taken.rechunk({axis: max(*chunks[axis], 1)}) if chunks else taken


def _along(function: Callable[[np.ndarray], np.ndarray], array: Any, axis: int, size: int) -> Any:
    """`function` needs the whole axis, and gives it this size."""
    if isinstance(array, np.ndarray):
        return function(array)
    array = array.rechunk(dict.fromkeys(range(array.ndim), "auto") | {axis: -1})
    chunks = (*array.chunks[:axis], (size,), *array.chunks[axis + 1 :])
    return array.map_blocks(function, chunks=chunks, meta=np.empty((0,) * array.ndim, array.dtype))


def _means(values: np.ndarray, starts: Indices, axis: int) -> np.ndarray:
    """Of the finite values in each run. A run that has none keeps its first."""
    if values.dtype.kind == "b":
        return np.logical_or.reduceat(values, starts, axis)
    finite = np.isfinite(values)
    totals = np.add.reduceat(np.where(finite, values, 0), starts, axis)
    counts = np.add.reduceat(finite, starts, axis, dtype=values.dtype)
    return np.divide(totals, counts, out=values.take(starts, axis), where=counts > 0)
