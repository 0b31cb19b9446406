"""The seasons of a series: local mean cycles, and the series folded to cycles × phases."""

import numpy as np
from scipy import ndimage

from omadre._core.arrays import Floats
from omadre._denoise.candidates.base import Candidate
from omadre._denoise.gaps import recipe
from omadre._denoise.gaps.cycles import Folding, MeanCycles
from omadre._denoise.gaps.gapped import Gapped
from omadre._denoise.gaps.lines import straight_lines


class Cycles(Candidate):
    _cycles: MeanCycles | None = None

    def fill(self, data: Gapped) -> list[Floats]:
        if not data.is_series:
            return []
        series = data.values.ravel()
        self._cycles = cycles = self._cycles or MeanCycles(series, data.record.seasons)
        if not cycles.seasons:
            return []
        seasonal = cycles(series)
        rest = data.krige("less cycles", (series - seasonal)[:, None, None], cycles.seasons)
        level = straight_lines(series - seasonal)
        estimates = [
            seasonal + level,
            seasonal + rest.ravel(),
            _scaled(data, level, cycles.seasons),
        ]
        if len(series) >= recipe.FEWEST_FOLDED_CELLS:
            estimates.append(_folded(data, cycles.seasons[-1]))
        return [estimate[:, None, None] for estimate in estimates]


def _scaled(data: Gapped, level: Floats, seasons: tuple[float, ...]) -> Floats:
    """Kriged in units of each phase's own spread: a cloudy day dims the noon, and not the night."""
    series = data.values.ravel()
    short, long = (Folding(len(series), seasons[end]) for end in (0, -1))
    slow = ndimage.uniform_filter1d(level, round(recipe.LEVEL_CYCLES * long.season))
    usual = slow + long.local_mean(series - slow, recipe.CYCLE_MEMORIES[1])
    variance = np.abs(short.local_mean((series - usual) ** 2, recipe.SPREAD_MEMORY))
    spread = np.sqrt(variance + recipe.LEAST_PHASE_VARIANCE * variance.mean() + 1e-12)
    return usual + spread * data.krige("scaled", ((series - usual) / spread)[:, None, None]).ravel()


def _folded(data: Gapped, season: float) -> Floats:
    # The margins carry each cycle on into the next.
    folding = Folding(len(data.values), season, int(season / 4))
    table = folding.fold(data.values.ravel())[:, None]
    return folding.unfold(data.krige("folded", table, steps=recipe.FOLDED_STEPS))
