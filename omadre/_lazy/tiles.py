"""Denoise a chunked array lazily. A tile is one of the windows that are used in memory too."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import dask.array
import numpy as np
from dask.task_spec import List, Task, TaskRef

from omadre._core.arrays import Flags, Floats
from omadre._core.estimate import Estimate
from omadre._core.observations import Observations
from omadre._core.progress import cells_done
from omadre._denoise.noise import MOST_PATCHES, Noise, noise_level, patch_statistics
from omadre._denoise.pipeline import Pipeline
from omadre._denoise.tiling import Span, window_spans
from omadre._denoise.validation import fill_field
from omadre._lazy.boxes import Box, Boxes, Index, assemble, blend
from omadre._lazy.gating import GatedInputs
from omadre._lazy.ranking import Ladder

# These tiles give the noise level. They are read twice, so that none waits in memory for it.
_MOST_SAMPLED = 32

# A tile's mean, and its patches. None where it has no data.
_Survey = tuple[float, Floats] | None


class _Overview(NamedTuple):
    """What the tiles of a field share: its noise, and the rough mean of each of them."""

    noise: Noise | None
    means: Floats


class Tiling:
    """`seen` is (*fields, *grid), with the same chunks in each array."""

    def __init__(self, seen: Observations, pipeline: Pipeline) -> None:
        values, grid, self._arrays = seen.values, pipeline.grid, seen.arrays
        self._fields = values.shape[: -grid.ndim]
        self._denoise = partial(_denoise_tile, replace(pipeline, threads=1, counts_cells=False))
        self._token = dask.base.tokenize(seen.arrays, grid, pipeline.model, pipeline.rng)
        windows = window_spans(grid.shape, pipeline.count_regressors(seen.n_features))
        self._counts = tuple(map(len, windows))
        self._tiles = Boxes([[Span(k, k + 1) for k in range(n)] for n in self._fields] + windows)
        self._chunks = Boxes.of_chunks(values.chunks)

    @property
    def is_needed(self) -> bool:
        return math.prod(self._counts) > 1

    def result(self) -> Estimate:
        values, inputs = self._arrays[0], GatedInputs(self._arrays)
        windows = list(np.ndindex(self._counts))
        shuffled = np.random.default_rng(0).permutation(len(windows))
        sample = [windows[k] for k in shuffled[:_MOST_SAMPLED]]
        tasks: list[Task] = []
        for field in np.ndindex(self._fields):
            tasks += self._tasks(field, windows, sample, inputs)
        ladder = Ladder(self._name("rank"), values.npartitions)
        tasks += (ladder.ranked(self._blend(c), rank) for rank, c in enumerate(self._sweep()))
        graph = inputs.graph | {task.key: task for task in tasks + ladder.tasks}
        return Estimate(dask.array.Array(graph, self._name("omadre"), values.chunks, dtype=float))

    def _sweep(self) -> list[Index]:
        """The chunks, field by field and along the axis that leaves the least in memory."""
        blocks, first = self._arrays[0].numblocks, len(self._fields)
        pieces = dict(enumerate(map(min, blocks[first:], self._counts), start=first))
        axes = [*range(first), *sorted(pieces, key=pieces.__getitem__, reverse=True)]
        return sorted(np.ndindex(blocks), key=lambda chunk: [chunk[axis] for axis in axes])

    def _name(self, step: str) -> str:
        return f"{step}-{self._token}"

    def _tasks(
        self, field: Index, windows: list[Index], sample: list[Index], inputs: GatedInputs
    ) -> Iterator[Task]:
        """Survey the `sample` of a field's tiles, and then denoise each of its `windows`."""
        look = partial(_survey_tile, len(field), MOST_PATCHES // len(sample))
        read = partial(inputs.take, name=self._name("sample"))
        surveys = [
            Task((self._name("survey"), *tile), look, self._cut(self._arrays[0], tile, read))
            for tile in (field + window for window in sample)
        ]
        overview = Task(
            (self._name("overview"), *field, 0),
            partial(_overview, sample, self._counts),
            List(*(task.ref() for task in surveys)),
        )
        yield from (*surveys, overview)
        read = partial(inputs.take, name=self._name("input"))
        for window in windows:
            parts = (self._cut(array, field + window, read) for array in self._arrays)
            key = (self._name("denoise"), *field, *window)
            denoise = partial(self._denoise, window, self._tiles[field + window])
            yield Task(key, denoise, overview.ref(), *parts)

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
            (self._name("omadre"), *chunk),
            partial(blend, box, [self._tiles[part] for part in parts]),
            List(*(TaskRef((self._name("denoise"), *part)) for part in parts)),
        )


def _survey_tile(n_field_dims: int, patches: int, tile: Floats) -> _Survey:
    values = np.where(np.isfinite(tile), tile, np.nan)[(0,) * n_field_dims]
    if np.isnan(values).all():
        return None
    return float(np.nanmean(values)), patch_statistics(values, most=patches)


def _overview(sample: list[Index], counts: Index, surveys: list[_Survey]) -> _Overview:
    found = {window: each for window, each in zip(sample, surveys, strict=True) if each}
    means = np.full(counts, np.nan)
    if not found:
        return _Overview(None, means)
    for window, (mean, _) in found.items():
        means[window] = mean
    noise = noise_level(np.concatenate([patches for _, patches in found.values()]))
    return _Overview(noise if noise.level else None, fill_field(means))


def _denoise_tile(
    pipeline: Pipeline,
    window: Index,
    box: Box,
    overview: _Overview,
    tile: Floats,
    features: Floats | None,
    fill: Flags,
) -> Floats:
    wanted = np.isfinite(tile) | fill
    seen = Observations.of(tile, features, wanted)[(0,) * (tile.ndim - pipeline.grid.ndim)]
    # Outliers and covariates change what counts as noise, so there each tile finds its own.
    noise = None if seen.n_features or pipeline.model.robust else overview.noise
    estimate = pipeline.denoise_part(seen, noise).mean
    cells_done(round(math.prod(span.weights.sum() for span in box)))
    # A tile without data takes its level from the tiles around it.
    return np.where(wanted, np.where(np.isnan(estimate), overview.means[window], estimate), np.nan)
