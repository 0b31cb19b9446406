"""The posterior mean of a series that is flat between change points at any positions.

A dyadic partition pays for a jump at every scale; this one pays once.
"""

import numpy as np

from omadre import _kernels
from omadre._core.arrays import Floats
from omadre._denoise import recipe
from omadre._denoise.candidates.base import Candidate, Replicate

# Beyond this range, in units of the noise, the evidence loses its precision.
_WIDEST = 1e3


class ChangePoints(Candidate):
    """Change points are allowed where the pilot changes most."""

    def __init__(self, data: Replicate) -> None:
        self.hidden_freedom, known = recipe.CHANGE_POINT_FREEDOM, data.values[data.observed]
        is_series = data.values.size == data.values.shape[-1]
        self._suits = is_series and np.ptp(known) < _WIDEST
        if not self._suits:
            return
        changes = np.abs(np.diff(data.pilot[data.observed]))
        pieces = max(recipe.FEWEST_PIECES, known.size // recipe.CELLS_PER_PIECE)
        least = np.partition(changes, -pieces)[-pieces] if pieces < changes.size else -1
        is_tied = changes == least
        room = pieces - np.count_nonzero(changes > least)
        cuts = np.flatnonzero((changes > least) | is_tied & (np.cumsum(is_tied) <= room)) + 1
        self._precision = np.broadcast_to(data.noise.precision, data.values.shape)[data.observed]
        self._edges = np.concatenate([[0], cuts, [known.size]])
        # Levels are spread as widely as the data; EM finds how often they change.
        spread, segments = max(1.0, known.std()), 1 + known.size / 200
        for _ in range(2):
            self._log_odds = np.log(segments / known.size / spread)
            segments = self._posterior(known)[1]
        self._log_odds = np.log(segments / known.size / spread)

    def denoise(self, data: Replicate) -> list[Floats]:
        if not self._suits:
            return []
        result = np.zeros(data.values.shape)
        levels, _ = self._posterior(data.values[data.observed])
        result[data.observed] = np.repeat(levels, np.diff(self._edges))
        return [result]

    def _posterior(self, known: Floats) -> tuple[Floats, float]:
        """The mean of each piece, and the expected number of segments."""
        weighted = self._precision, self._precision * known
        counts, sums = (np.append(0, np.cumsum(x))[self._edges] for x in weighted)
        before, ending = self._scan(counts, sums)
        after, starting = self._scan(counts[-1] - counts[::-1], sums[-1] - sums[::-1])
        chance = np.exp(np.minimum(before + after[::-1] - before[-1], 0))[:-1]
        return np.cumsum(chance * (starting[::-1] - ending)[:-1]), float(chance.sum())

    def _scan(self, counts: Floats, sums: Floats) -> tuple[Floats, Floats]:
        reach = recipe.LONGEST_SEGMENT
        counts, sums = np.pad(counts, (reach, 0), constant_values=-1), np.pad(sums, (reach, 0))
        evidence, last_mean = np.zeros((2, counts.size))
        evidence[:reach] = -1e200
        scratch = np.empty((2, reach))
        _kernels.denoise_double.scan_segments(
            counts, sums, self._log_odds, evidence, last_mean, scratch
        )
        return evidence[reach:], last_mean[reach:]
