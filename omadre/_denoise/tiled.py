"""The pipeline in tasks, for a field that is never in memory whole.

A sample of its tiles is surveyed. The surveys make an overview, and with that each tile is
estimated alone. In a long stack whose gaps are filled, tiles over the same cells also share an
archive of frames. A tile is one of the windows that are used in memory too.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from omadre._core.arrays import Floats
from omadre._core.bounds import Bounds
from omadre._core.estimate import Estimate
from omadre._core.grid import count_axes
from omadre._core.observations import Observations
from omadre._core.progress import cells_done
from omadre._denoise.gaps.archive import archive, excerpt, lenders
from omadre._denoise.gaps.record import Frames, Record
from omadre._denoise.noise.find import Evidence, shared_noise
from omadre._denoise.noise.model import Noise
from omadre._denoise.piles import Extremes, piled_bounds
from omadre._denoise.pipeline import Pipeline, Shared
from omadre._denoise.standard_form import StandardForm
from omadre._denoise.tiling import window_spans, window_weights
from omadre._denoise.validation import fill_field

Index = tuple[int, ...]

# These tiles are read twice, so that none waits in memory for the overview.
_MOST_SAMPLED = 32


class Survey(NamedTuple):
    mean: float
    spread: float
    extremes: Extremes
    evidence: Evidence


class Overview(NamedTuple):
    """What the tiles of a field share: its noise, their rough means, its spread and its bounds."""

    noise: Noise | None
    means: Floats
    spread: float
    bounds: Bounds


class TiledPipeline:
    """Observations are those of one tile of one field.

    Attributes
    ----------
    spans
        For each axis, the spans of the tiles.
    sample
        The indices of the tiles to survey.
    """

    def __init__(self, pipeline: Pipeline, n_features: int) -> None:
        self.pipeline = replace(pipeline, threads=1, counts_cells=False)
        self.spans = window_spans(pipeline.grid.shape, pipeline.count_regressors(n_features))
        self.counts = tuple(map(len, self.spans))
        # Covariates explain part of the frames, and each tile finds its own slopes.
        self._shares_frames = pipeline.fills and not n_features
        tiles = list(np.ndindex(self.counts))
        shuffled = np.random.default_rng(0).permutation(len(tiles))
        self.sample = [tiles[k] for k in shuffled[:_MOST_SAMPLED]]

    def survey(self, seen: Observations) -> Survey | None:
        values = np.where(np.isfinite(seen.values), seen.values, np.nan)
        if np.isnan(values).all():
            return None
        arranged = self._form(seen).arrange(values)
        evidence = Evidence.of(Observations.of(arranged), 1 / len(self.sample))
        mean, spread = float(np.nanmean(values)), float(np.nanstd(values))
        return Survey(mean, spread, Extremes.of(values), evidence)

    def overview(self, surveys: list[Survey | None]) -> Overview:
        found = {tile: each for tile, each in zip(self.sample, surveys, strict=True) if each}
        means = np.full(self.counts, np.nan)
        if not found:
            return Overview(None, means, 0.0, Bounds())
        for tile, survey in found.items():
            means[tile] = survey.mean
        spread = np.hypot(np.nanstd(means), np.mean([each.spread for each in found.values()]))
        means = fill_field(means.reshape((1,) * (3 - means.ndim) + means.shape)).reshape(
            means.shape
        )
        noise = shared_noise([each.evidence for each in found.values()])
        return Overview(noise, means, spread, piled_bounds(s.extremes for s in found.values()))

    def lenders(self, tile: Index) -> list[Index]:
        """The tiles whose excerpts make the archive of this one's cells."""
        time, grid = self.pipeline.timeline.source, self.pipeline.grid
        if time is None or count_axes(grid.shape) == 1 or not self._shares_frames:
            return []
        return [(*tile[:time], k, *tile[time + 1 :]) for k in lenders(self.counts[time])]

    def excerpt(self, tile: Index, seen: Observations) -> Frames | None:
        frames = self.pipeline.timeline.frames(self._form(seen).arrange(seen.values))
        return excerpt(frames, self._record(tile), len(self.lenders(tile)))

    archive = staticmethod(archive)

    def estimate(
        self, tile: Index, overview: Overview, seen: Observations, archive: Frames | None = None
    ) -> Estimate:
        # Outliers and covariates change what counts as noise, so there each tile finds its own.
        is_own = seen.n_features or self.pipeline.model.robust
        is_given = seen.sigma is not None or self.pipeline.noise_kind
        noise = None if is_own or is_given else overview.noise
        pipeline, observed = self.pipeline, np.isfinite(seen.values)
        if noise and noise.kind == "uneven":  # Each tile makes its own map.
            pipeline, noise = replace(pipeline, noise_kind=noise.kind), None
        if observed.any():
            shared = Shared(noise, archive, self._record(tile).start)
            part = replace(seen, wanted=observed | seen.wanted)
            stacked = pipeline.denoise_part(part, shared).stacked()
        else:
            stacked = self._usual(tile, overview, seen, archive)
        cells_done(round(window_weights(map(list.__getitem__, self.spans, tile)).sum()))
        # The sample may have missed values beyond the bounds that it suggests.
        (low, high), own = overview.bounds, Extremes.of(seen.values)
        found = Bounds(low if low <= own.low else -np.inf, high if high >= own.high else np.inf)
        stacked = np.clip(stacked, *(self.pipeline.bounds or found))
        seen.blank_unwanted(stacked)
        return Estimate.unstacked(stacked, self.pipeline.levels)

    def _usual(
        self, tile: Index, overview: Overview, seen: Observations, archive: Frames | None
    ) -> Floats:
        """A tile without data takes its cells' climate, or else the level of the tiles around."""
        timeline, levels = self.pipeline.timeline, self.pipeline.levels
        frames = seen.shape[timeline.source or 0]
        usual = self._record(tile).lent(archive, frames).usual(frames, levels)
        if usual is None:
            values = overview.means[tile] + overview.spread * special.ndtri([0.5, *levels])
            return np.multiply.outer(values, np.ones(seen.shape))
        usual[1:] += usual[0]
        return np.array(list(map(self._form(seen).unarrange, timeline.unframe(usual))))

    def _form(self, seen: Observations) -> StandardForm:
        """For the order of the axes alone."""
        return StandardForm.of(np.broadcast_to(np.nan, seen.shape), self.pipeline.grid.shape)

    def _record(self, tile: Index) -> Record:
        time, _, seasons, _ = self.pipeline.timeline
        return Record(seasons, 0 if time is None else self.spans[time][tile[time]].start)
