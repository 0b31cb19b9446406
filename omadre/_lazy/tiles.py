"""Denoise a chunked array lazily. A tile is one of the windows that are used in memory too."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import dask
import numpy as np
from dask.task_spec import List, Task, TaskRef

from omadre._core.arrays import Floats
from omadre._core.estimate import Estimate
from omadre._core.observations import Observations
from omadre._denoise.pipeline import Pipeline
from omadre._denoise.tiled import TiledPipeline
from omadre._denoise.tiling import Span
from omadre._lazy.arrays import from_tasks
from omadre._lazy.boxes import Box, Boxes, Index, blend
from omadre._lazy.reading import Reader


class Tiling:
    """`seen` is (*fields, *grid)."""

    def __init__(self, seen: Observations, pipeline: Pipeline) -> None:
        self._seen, self._fields = seen, seen.shape[: -pipeline.grid.ndim]
        self._tiled = TiledPipeline(pipeline, seen.n_features)
        self._token = dask.base.tokenize(seen.arrays, pipeline)
        fields = [[Span(k, k + 1) for k in range(n)] for n in self._fields]
        self._tiles = Boxes(fields + self._tiled.spans)
        self._chunks = Boxes.of_chunks(seen.values.chunks)

    @property
    def is_needed(self) -> bool:
        return math.prod(self._tiled.counts) > 1

    def result(self) -> Estimate:
        values, levels = self._seen.values, self._tiled.pipeline.levels
        readers = [
            Reader(a, values.ndim, self._token) if a.size else None for a in self._seen.arrays
        ]
        graph = {
            t.key: t for field in np.ndindex(self._fields) for t in self._tasks(field, readers)
        }
        for reader in filter(None, readers):
            graph |= reader.graph
        blocks = {(0, *k): self._blend(self._chunks[k]) for k in np.ndindex(values.numblocks)}
        lengths = ((1 + len(levels),), *values.chunks)
        stacked = from_tasks(graph, blocks, lengths, self._token, self._sweeps())
        return Estimate.unstacked(stacked, levels)

    def _sweeps(self) -> list[list[Index]]:
        """For each block of fields, its chunks along the axis that leaves the least in memory."""
        blocks, first = self._seen.values.numblocks, len(self._fields)
        pieces = list(map(min, blocks[first:], self._tiled.counts))
        axes = sorted(range(len(pieces)), key=pieces.__getitem__, reverse=True)
        sweep = sorted(np.ndindex(blocks[first:]), key=lambda chunk: [chunk[a] for a in axes])
        return [[(0, *fields, *chunk) for chunk in sweep] for fields in np.ndindex(blocks[:first])]

    def _name(self, step: str) -> str:
        return f"{step}-{self._token}"

    def _tasks(self, field: Index, readers: list[Reader | None]) -> Iterator[Task]:
        """Survey a sample of a field's tiles, and then denoise each of them."""
        tiled = self._tiled

        def task(step: str, window: Index, function: Any, *arguments: Any) -> Task:
            return Task((self._name(step), *field, *window), function, *arguments)

        def seen(window: Index, copy: str, gate: TaskRef | None = None) -> Task:
            """Each pass reads a `copy` of its own, so that no chunk waits for a later one."""
            box = self._tiles[field + window]
            parts = (reader and reader.cut(box, copy, gate) for reader in readers)
            return Task(None, partial(_one_field, len(field)), *parts)

        surveys = [task("survey", k, tiled.survey, seen(k, "sample")) for k in tiled.sample]
        key = self._name(f"overview-{dask.base.tokenize(field)}")
        overview = Task(key, tiled.overview, List(*(survey.ref() for survey in surveys)))
        yield from (*surveys, overview)
        # Tasks of one name with one dependency are queued by a scheduler until a thread is free.
        block = self._chunks.meeting(self._tiles[field + tiled.sample[0]])[0][: len(field)]
        inputs = f"input-{dask.base.tokenize(block)}"
        archives: dict[tuple[Index, ...], TaskRef | None] = {(): None}
        for window in np.ndindex(tiled.counts):
            if (lenders := tuple(tiled.lenders(window))) not in archives:
                excerpts = [
                    task("excerpt", k, partial(tiled.excerpt, k), seen(k, "lent")) for k in lenders
                ]
                archive = task("archive", window, tiled.archive, List(*(t.ref() for t in excerpts)))
                yield from (*excerpts, archive)
                archives[lenders] = archive.ref()
            denoise = partial(_denoise_tile, tiled, len(field), window)
            own = seen(window, inputs, overview.ref())
            yield task("denoise", window, denoise, overview.ref(), own, archives[lenders])

    def _blend(self, box: Box) -> Task:
        parts = self._tiles.meeting(box)
        return Task(
            None,
            partial(blend, box, [self._tiles[part] for part in parts]),
            List(*(TaskRef((self._name("denoise"), *part)) for part in parts)),
        )


def _one_field(n_field_dims: int, values: Floats, features: Any, *others: Any) -> Observations:
    features = np.empty((*values.shape, 0)) if features is None else features
    return Observations(values, features, *others)[(0,) * n_field_dims]


def _denoise_tile(tiled: TiledPipeline, n_field_dims: int, *given: Any) -> Floats:
    return tiled.estimate(*given).stacked()[:, *(None,) * n_field_dims]
