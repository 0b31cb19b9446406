"""Lazy runs on dask arrays. Observations are (*fields, *grid)."""

import itertools
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import dask.array
import numpy as np

from omadre._core.estimate import Estimate
from omadre._core.grid import Grid
from omadre._core.observations import Observations
from omadre._lazy.gating import GatedInputs
from omadre._online.stream import Stream

# A chunk may grow to this when its frames are made whole.
_CHUNK_BYTES = 2**25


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
    values = _joined(seen.values, first_whole=seen.values.ndim - n_dims)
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


def _joined(values: Any, first_whole: int) -> Any:
    """One chunk along the axes from `first_whole` on, and smaller ones before to make up for it."""
    whole = dict.fromkeys(range(first_whole, values.ndim), -1)
    if all(values.numblocks[axis] == 1 for axis in whole):
        return values
    limit = max(_CHUNK_BYTES, 8 * int(np.prod(values.chunksize)))
    return values.rechunk(dict.fromkeys(range(first_whole), "auto") | whole, block_size_limit=limit)


def stream_through_time(stream: Stream, seen: Observations, ahead: int) -> Estimate:
    """A chain of tasks for each block of fields, that hands the learners' state along."""
    values, features, fill = seen.arrays
    time = values.ndim - stream.setting.grid.ndim
    values = _joined(values, first_whole=time + 1)
    lengths = values.chunks[time]
    longer = (
        *values.chunks[:time],
        (*lengths[:-1], lengths[-1] + ahead),
        *values.chunks[time + 1 :],
    )
    arrays = values, features.rechunk((*longer, -1)), fill.rechunk(values.chunks)
    return Estimate(_chain(stream, arrays, time, longer, ahead))


def _chain(stream: Stream, arrays: Any, time: int, chunks: Any, ahead: int) -> Any:
    token = dask.base.tokenize(stream, arrays, ahead)
    inputs = GatedInputs(arrays)
    graph, name = inputs.graph, f"omadre-{token}"
    starts = np.cumsum([0, *arrays[0].chunks[time]]).tolist()
    n_steps = len(starts) - 1
    for step, fields in itertools.product(range(n_steps), np.ndindex(arrays[0].numblocks[:time])):
        index = (*fields, step) + (0,) * (arrays[0].ndim - time - 1)
        both, state = (f"advance-{token}", *index), (f"state-{token}", *fields, step)
        before, gate = ((*state[:-1], step - lag) if step >= lag else None for lag in (1, 2))
        parts = [
            inputs.take((a.name, *index) + (0,) * (a.ndim - len(index)), f"input-{token}", gate)
            for a in arrays
        ]
        advance = partial(stream.advance, ahead=ahead * (step == n_steps - 1))
        graph[both] = (advance, before, starts[step], (Observations, *parts))
        graph[state] = (operator.getitem, both, 0)
        graph[(name, *index)] = (operator.getitem, both, 1)
    return dask.array.Array(graph, name, chunks, dtype=float)
