"""Denoise a chunked array lazily. A tile is one of the windows that are used in memory too."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import dask.array
import numpy as np
from dask.task_spec import List, Task, TaskRef

from omadre._core.arrays import Floats
from omadre._core.estimate import Estimate
from omadre._core.observations import Observations
from omadre._denoise.pipeline import Pipeline
from omadre._denoise.tiled import TiledPipeline
from omadre._denoise.tiling import Span
from omadre._lazy.boxes import Boxes, Index, assemble, blend
from omadre._lazy.gating import GatedInputs
from omadre._lazy.ranking import Ladder


class Tiling:
    """`seen` is (*fields, *grid), with the same chunks in each array."""

    def __init__(self, seen: Observations, pipeline: Pipeline) -> None:
        values, grid, self._arrays = seen.values, pipeline.grid, seen.arrays
        self._fields = values.shape[: -grid.ndim]
        self._tiled = TiledPipeline(pipeline, seen.n_features)
        self._token = dask.base.tokenize(seen.arrays, pipeline)
        windows, self._counts = self._tiled.spans, self._tiled.counts
        self._tiles = Boxes([[Span(k, k + 1) for k in range(n)] for n in self._fields] + windows)
        self._chunks = Boxes.of_chunks(values.chunks)

    @property
    def is_needed(self) -> bool:
        return math.prod(self._counts) > 1

    def result(self) -> Estimate:
        values, inputs = self._arrays[0], GatedInputs(self._arrays)
        tasks: list[Task] = []
        levels = self._tiled.pipeline.levels
        for field in np.ndindex(self._fields):
            tasks += self._tasks(field, inputs)
        ladder = Ladder(self._name("rank"), values.npartitions)
        tasks += (ladder.ranked(self._blend(c), rank) for rank, c in enumerate(self._sweep()))
        graph = inputs.graph | {task.key: task for task in tasks + ladder.tasks}
        chunks = [(1 + len(levels),)] if levels else []
        result = dask.array.Array(
            graph, self._name("omadre"), (*chunks, *values.chunks), dtype=float
        )
        return Estimate.unstacked(result, levels) if levels else Estimate(result)

    def _sweep(self) -> list[Index]:
        """The chunks, field by field and along the axis that leaves the least in memory."""
        blocks, first = self._arrays[0].numblocks, len(self._fields)
        pieces = dict(enumerate(map(min, blocks[first:], self._counts), start=first))
        axes = [*range(first), *sorted(pieces, key=pieces.__getitem__, reverse=True)]
        return sorted(np.ndindex(blocks), key=lambda chunk: [chunk[axis] for axis in axes])

    def _name(self, step: str) -> str:
        return f"{step}-{self._token}"

    def _tasks(self, field: Index, inputs: GatedInputs) -> Iterator[Task]:
        """Survey a sample of a field's tiles, and then denoise each of them."""
        tiled = self._tiled

        def seen(window: Index, copy: str) -> Task:
            read = partial(inputs.take, name=self._name(copy))
            parts = (self._cut(array, field + window, read) for array in self._arrays)
            return Task(None, partial(_one_field, len(field)), *parts)

        surveys = [
            Task((self._name("survey"), *field, *window), tiled.survey, seen(window, "sample"))
            for window in tiled.sample
        ]
        overview = Task(
            (self._name("overview"), *field, 0), tiled.overview, List(*(t.ref() for t in surveys))
        )
        yield from (*surveys, overview)
        archives: dict[tuple[Index, ...], TaskRef | None] = {(): None}
        for window in np.ndindex(self._counts):
            if (lenders := tuple(tiled.lenders(window))) not in archives:
                excerpts = [
                    Task(
                        (self._name("excerpt"), *field, *k),
                        partial(tiled.excerpt, k),
                        seen(k, "lent"),
                    )
                    for k in lenders
                ]
                key: Any = (self._name("archive"), *field, *window)
                yield from (*excerpts, Task(key, tiled.archive, List(*(t.ref() for t in excerpts))))
                archives[lenders] = TaskRef(key)
            denoise = partial(_denoise_tile, tiled, window, len(field))
            key = (self._name("denoise"), *field, *window)
            yield Task(key, denoise, overview.ref(), seen(window, "input"), archives[lenders])

    def _cut(self, array: dask.array.Array, tile: Index, read: Any) -> Task | None:
        """A task, to nest in another, that puts a tile together from the chunks of `array`."""
        if not array.size:
            return None
        box = self._tiles[tile]
        parts, whole = self._chunks.meeting(box), (0,) * (array.ndim - len(box))
        blocks = List(*(TaskRef(read((array.name, *part, *whole))) for part in parts))
        return Task(None, partial(assemble, box, [self._chunks[part] for part in parts]), blocks)

    def _blend(self, chunk: Index) -> Task:
        box = self._chunks[chunk]
        parts = self._tiles.meeting(box)
        return Task(
            (self._name("omadre"), *[0] * bool(self._tiled.pipeline.levels), *chunk),
            partial(blend, box, [self._tiles[part] for part in parts]),
            List(*(TaskRef((self._name("denoise"), *part)) for part in parts)),
        )


def _one_field(n_field_dims: int, values: Floats, features: Any, *others: Any) -> Observations:
    features = np.empty((*values.shape, 0)) if features is None else features
    return Observations(values, features, *others)[(0,) * n_field_dims]


def _denoise_tile(tiled: TiledPipeline, window: Index, n_field_dims: int, *given: Any) -> Any:
    """The mean, which is stacked on the quantiles if there are any."""
    estimate = tiled.estimate(window, *given)
    stacked = estimate.stacked()[:, *(None,) * n_field_dims]
    return stacked if estimate.levels else stacked[0]
