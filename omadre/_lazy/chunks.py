"""Lazy runs on whole grids, or through time. Observations are (*fields, *grid)."""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import dask.array
import numpy as np
from dask.task_spec import Task, TaskRef

from omadre._core.estimate import Estimate
from omadre._core.grid import Grid
from omadre._core.observations import Observations
from omadre._lazy.arrays import from_tasks
from omadre._lazy.boxes import Box, Boxes, Index
from omadre._lazy.reading import Reader
from omadre._online.stream import Stream

# A chunk may grow to this when its frames are made whole.
_CHUNK_BYTES = 2**25
# A step is given every chunk that it meets. Where more steps than this meet one, dask rechunks.
_MOST_STEPS_IN_A_CHUNK = 16


def is_lazy(seen: Observations) -> bool:
    return dask.is_dask_collection(seen.values)


def splits_grid(seen: Observations, grid: Grid) -> bool:
    """Whether the grid has several chunks, so that it is to be streamed or tiled."""
    return is_lazy(seen) and max(seen.values.numblocks[-grid.ndim :]) > 1


def map_whole_grids(
    function: Callable[[Observations], Estimate], seen: Observations, n_dims: int
) -> Estimate:
    # A run on no fields tells the levels, and raises now what would surface at compute time.
    nothing = np.empty((0, *seen.shape[-n_dims:]))
    levels = function(Observations.of(nothing, np.empty((*nothing.shape, seen.n_features)))).levels
    values = with_whole_grids(seen.values, first_whole=seen.values.ndim - n_dims)
    axes = tuple(range(values.ndim))
    stacked = dask.array.blockwise(
        partial(_on_block, function), (-1, *axes),
        values, axes,
        seen.features.rechunk((*values.chunks, -1)), (*axes, values.ndim),
        seen.wanted.rechunk(values.chunks), axes,
        *(() if seen.sigma is None else (seen.sigma.rechunk(values.chunks), axes)),
        new_axes={-1: 1 + len(levels)},
        concatenate=True,
        meta=np.empty((0,) * (1 + values.ndim)),
    )  # fmt: skip
    return Estimate.unstacked(stacked, levels)


def _on_block(function: Callable[[Observations], Estimate], *arrays: Any) -> Any:
    return function(Observations(*arrays)).stacked()


def with_whole_grids(values: Any, first_whole: int) -> Any:
    """One chunk along the axes from `first_whole` on, and smaller ones before to make up for it."""
    whole = dict.fromkeys(range(first_whole, values.ndim), -1)
    if all(values.numblocks[axis] == 1 for axis in whole):
        return values
    limit = max(_CHUNK_BYTES, 8 * math.prod(map(max, values.chunks)))
    return values.rechunk(dict.fromkeys(range(first_whole), "auto") | whole, block_size_limit=limit)


def stream_through_time(stream: Stream, seen: Observations, ahead: int) -> Estimate:
    """A chain of tasks for each block of fields, that hands the learners' state along."""
    time = seen.values.ndim - stream.setting.grid.ndim
    chunks = with_whole_grids(seen.values, first_whole=time + 1).chunks
    lengths = chunks[time]
    longer = (*chunks[:time], (*lengths[:-1], lengths[-1] + ahead), *chunks[time + 1 :])
    token = dask.base.tokenize(stream, seen.arrays, ahead)
    inputs = [
        _Input(array, longer if array is seen.features else chunks, token) for array in seen.arrays
    ]
    graph, blocks, first = {}, {}, 0
    for step, length in enumerate(lengths):
        advance = partial(_advance, stream, first, ahead * (step == len(lengths) - 1))
        for fields in np.ndindex(*map(len, chunks[:time])):
            index = (*fields, step) + (0,) * (len(chunks) - time - 1)
            both, state = (f"advance-{token}", *index), (f"state-{token}", *fields, step)
            before, gate = (TaskRef((*state[:-1], step - n)) if step >= n else None for n in (1, 2))
            graph[both] = Task(both, advance, before, *(each.take(index, gate) for each in inputs))
            graph[state] = Task(state, operator.getitem, TaskRef(both), 0)
            blocks[0, *index] = Task(None, operator.getitem, TaskRef(both), 1)
        first += length
    for each in inputs:
        graph |= each.graph
    stacked = from_tasks(graph, blocks, ((1 + len(stream.levels),), *longer), token)
    return Estimate.unstacked(stacked, stream.levels)


class _Input:
    """One array of the observations, whose chunks are read one step before they are needed."""

    def __init__(self, array: Any, chunks: Any, token: str) -> None:
        self._steps, self._is_empty = Boxes.of_chunks(chunks), not array.size
        self.graph: dict[Any, Any] = {}
        if self._is_empty:
            self._further = array.shape[len(chunks) :]
            return
        cuts = (
            math.ceil(len(new) / len(old)) for new, old in zip(chunks, array.chunks, strict=False)
        )
        if math.prod(cuts) > _MOST_STEPS_IN_A_CHUNK:
            array = array.rechunk(dict(enumerate(chunks)))
        self._reader = Reader(array, len(chunks), token)
        self.graph = self._reader.graph

    def take(self, index: Index, gate: TaskRef | None) -> Task:
        """To nest in a task. Chunks that no earlier step has taken wait for `gate`."""
        box = self._steps[index]
        if self._is_empty:
            return Task(None, partial(_empty, box, self._further))
        return self._reader.cut(box, "read", gate)


def _empty(box: Box, further: Index) -> np.ndarray:
    return np.empty((*(span.stop - span.start for span in box), *further))


def _advance(stream: Stream, first: int, ahead: int, states: Any, *arrays: Any) -> tuple[Any, Any]:
    states, estimate = stream.advance(states, first, Observations(*arrays), ahead=ahead)
    return states, estimate.stacked()
