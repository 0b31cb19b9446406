"""Lazy runs on dask arrays. Each function takes values, features and fill, (*fields, *grid)."""

import itertools
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from omadre._engine.stream import Stream

# A chunk may grow to this when its frames are made whole.
_CHUNK_BYTES = 2**25


def splits_grid(values: Any, n_dims: int) -> bool:
    """Whether the grid has several chunks, so that it is to be streamed or tiled."""
    return bool(max(values.numblocks[-n_dims:]) > 1)


def map_whole_grids(function: Callable[..., Any], arrays: Any, n_dims: int) -> Any:
    import dask.array

    values, features, fill = arrays
    values = _joined(values, first_whole=values.ndim - n_dims)
    axes = tuple(range(values.ndim))
    return dask.array.blockwise(
        function, axes,
        values, axes,
        features.rechunk((*values.chunks, -1)), (*axes, values.ndim),
        fill.rechunk(values.chunks), axes,
        concatenate=True,
        meta=np.empty((0,) * values.ndim),
    )  # fmt: skip


def _joined(values: Any, first_whole: int) -> Any:
    """One chunk along the axes from `first_whole` on, and smaller ones before to make up for it."""
    whole = dict.fromkeys(range(first_whole, values.ndim), -1)
    if all(values.numblocks[axis] == 1 for axis in whole):
        return values
    limit = max(_CHUNK_BYTES, 8 * int(np.prod(values.chunksize)))
    return values.rechunk(dict.fromkeys(range(first_whole), "auto") | whole, block_size_limit=limit)


def stream_through_time(stream: Stream, arrays: Any, ahead: int) -> Any:
    """A chain of tasks for each block of fields, that hands the learners' state along."""
    values, features, fill = arrays
    time = values.ndim - len(stream.setting.shape)
    values = _joined(values, first_whole=time + 1)
    lengths = values.chunks[time]
    longer = (
        *values.chunks[:time],
        (*lengths[:-1], lengths[-1] + ahead),
        *values.chunks[time + 1 :],
    )
    arrays = values, features.rechunk((*longer, -1)), fill.rechunk(values.chunks)
    return _chain(stream, arrays, time, longer, ahead)


def _chain(stream: Stream, arrays: Any, time: int, chunks: Any, ahead: int) -> Any:
    import dask.array

    from omadre._labelled.gating import GatedInputs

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
        graph[both] = (advance, before, starts[step], *parts)
        graph[state] = (operator.getitem, both, 0)
        graph[(name, *index)] = (operator.getitem, both, 1)
    return dask.array.Array(graph, name, chunks, dtype=float)
