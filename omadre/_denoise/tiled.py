"""The pipeline in three kinds of task, for a field that is never in memory whole.

A sample of its tiles is surveyed. The surveys make an overview, and with that each tile is
estimated alone. A tile is one of the windows that are used in memory too.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from omadre._core.arrays import Floats
from omadre._core.estimate import Estimate
from omadre._core.observations import Observations
from omadre._core.progress import cells_done
from omadre._denoise.noise.find import Evidence, shared_noise
from omadre._denoise.noise.model import Noise
from omadre._denoise.pipeline import Pipeline
from omadre._denoise.standard_form import StandardForm
from omadre._denoise.tiling import window_spans, window_weights
from omadre._denoise.validation import fill_field

Index = tuple[int, ...]

# These tiles are read twice, so that none waits in memory for the overview.
_MOST_SAMPLED = 32


class Survey(NamedTuple):
    mean: float
    evidence: Evidence


class Overview(NamedTuple):
    """What the tiles of a field share: its noise, and the rough mean of each of them."""

    noise: Noise | None
    means: Floats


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
        tiles = list(np.ndindex(self.counts))
        shuffled = np.random.default_rng(0).permutation(len(tiles))
        self.sample = [tiles[k] for k in shuffled[:_MOST_SAMPLED]]

    def survey(self, seen: Observations) -> Survey | None:
        values = np.where(np.isfinite(seen.values), seen.values, np.nan)
        if np.isnan(values).all():
            return None
        arranged = StandardForm.of(values, self.pipeline.grid.shape).arrange(values)
        evidence = Evidence.of(Observations.of(arranged), 1 / len(self.sample))
        return Survey(float(np.nanmean(values)), evidence)

    def overview(self, surveys: list[Survey | None]) -> Overview:
        found = {tile: each for tile, each in zip(self.sample, surveys, strict=True) if each}
        means = np.full(self.counts, np.nan)
        if not found:
            return Overview(None, means)
        for tile, survey in found.items():
            means[tile] = survey.mean
        return Overview(shared_noise([each.evidence for each in found.values()]), fill_field(means))

    def estimate(self, tile: Index, overview: Overview, seen: Observations) -> Estimate:
        # Outliers and covariates change what counts as noise, so there each tile finds its own.
        is_own = seen.n_features or self.pipeline.model.robust
        is_given = seen.sigma is not None or self.pipeline.noise_kind
        noise = None if is_own or is_given else overview.noise
        wanted = np.isfinite(seen.values) | seen.wanted
        mean = self.pipeline.denoise_part(replace(seen, wanted=wanted), noise).mean
        cells_done(round(window_weights(map(list.__getitem__, self.spans, tile)).sum()))
        # A tile without data takes its level from the tiles around it.
        mean = np.where(np.isnan(mean), overview.means[tile], mean)
        seen.blank_unwanted(mean)
        return Estimate(mean)
