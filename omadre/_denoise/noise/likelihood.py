"""How likely each patch is under white noise of each variance, with or without texture.

Noise has the same power in coarse and fine terms, and texture has more in the coarse ones. So a
patch of pure noise fixes the variance, and a textured one only sets a ceiling on it.
"""

import numpy as np

from omadre._core.arrays import Floats, Indices
from omadre._core.threads import slices
from omadre._denoise import recipe
from omadre._denoise.noise.patches import Patches

_STEP, _MOST_STEPS = 0.3, 64  # Of the log variances that are tried.
# Texture's power in the three bands, over the noise's: its shapes, and its strengths.
_SHAPES = np.array([[1, 0.6, 0.35], [1, 0.25, 0.06], [1, 0.05, 0.003]])
_STRENGTHS = 0.7 * 3.0 ** np.arange(7)
# No patch can weigh more against a variance than this log likelihood: it may be saturated.
_WORST = -12
_PATCHES_IN_CACHE = 128


class Likelihood:
    """
    Attributes
    ----------
    unit, log_variances
        The variances that are tried are unit² · exp(log_variances).
    table
        (patches, variances): the log likelihood, less the patch's greatest.
    purity
        (patches, variances): the chance that the patch holds noise alone.
    """

    def __init__(self, patches: Patches) -> None:
        terms = patches.terms[:, max(2, patches.terms.shape[1] // 5) :]
        self.unit = float(np.median(np.abs(terms)) or np.abs(terms).max())
        self._squares = np.clip(terms / self.unit, -1e9, 1e9) ** 2
        bands = np.array_split(self._squares, 3, axis=1)
        # Real noise has longer tails than the Gaussian, and so its terms count for less.
        freedom = recipe.TERM_WORTH * np.array([band.shape[1] for band in bands])
        power = np.array([band.mean(axis=1) for band in bands]).T + 1e-12
        self._ceiling = patches.ceiling.mean() / self.unit
        self._slopes = np.log(power[:, 0] / power[:, 2])
        self._overlap = patches.overlap.mean()
        self._n_terms = terms.size / self._overlap
        low, high = np.quantile(np.log(power[:, 1:].mean(axis=1)), [0.005, 0.995])
        count = min(int((high - low + 1.5) / _STEP) + 2, _MOST_STEPS)
        self.log_variances = np.linspace(low - 1, high + 0.5, count)

        textures = np.vstack([np.zeros(3), *np.multiply.outer(_STRENGTHS, _SHAPES)])
        prior = np.append(1, np.full(len(textures) - 1, 1 / (len(textures) - 1))) / 2
        variances = np.exp(self.log_variances)[:, None] * (1 + textures[:, None])
        offsets = np.log(prior)[:, None] - np.log(variances) @ freedom / 2
        slopes = np.dstack([-freedom / 2 / variances, offsets]).reshape(-1, 4).astype(np.float32)
        powers = np.vstack([power.T, np.ones(len(power))], dtype=np.float32)
        plain, total = np.empty((2, len(power), count))
        for part in slices(len(power), _PATCHES_IN_CACHE):
            logs = slopes @ powers[:, part]
            logs -= logs.max(axis=0)
            chances = np.exp(np.maximum(logs, -50, out=logs), out=logs).reshape(*offsets.shape, -1)
            plain[part], total[part] = chances[0].T, chances.sum(axis=0).T
        # Beyond the strongest texture on the list lie edges of any height.
        floor = np.where(self.log_variances < np.log(power[:, 2:]), recipe.ANY_EDGE, _WORST)
        total += np.exp(floor)
        self.table, self.purity = np.log(total), plain / total

    def at(self, table: Floats, log_variances: Floats) -> Floats:
        """Row k of `table` at log_variances[..., k], by linear interpolation."""
        places = np.interp(log_variances, self.log_variances, np.arange(table.shape[1]))
        left, rows = np.minimum(places.astype(int), table.shape[1] - 2), np.arange(len(table))
        low = table[rows, left]
        return np.asarray(low + (places - left) * (table[rows, left + 1] - low))

    def summed(self, groups: Indices, count: int, weights: Floats | float = 1.0) -> Floats:
        """(groups, variances): the sum of the `table` over each group's patches."""
        return np.transpose([np.bincount(groups, weights * each, count) for each in self.table.T])

    def best_even(self) -> Floats:
        """The likeliest log variance for all patches, once for each."""
        return np.full(len(self.table), self.log_variances[self.table.sum(axis=0).argmax()])

    def gain(self, log_variances: Floats) -> float:
        """How much better these fit than one variance does, as a log likelihood for each term."""
        gains = self.at(self.table, log_variances) - self.at(self.table, self.best_even())
        return float(gains.sum() / self._squares.size)

    def evidence_for(self, log_variances: Floats) -> float:
        """The `gain`, less the cost of a law.

        It is zero where the patches to which they give the most noise look like texture, and
        where the spectrum has no room for so much noise.
        """
        gain = self.gain(log_variances) - recipe.LAW_COST / self._n_terms
        excess = np.sqrt(np.exp(log_variances).mean()) / self._ceiling
        is_noise = excess < recipe.MOST_ABOVE_FLOOR and self._looks_white(log_variances)
        return float(gain) if is_noise else 0.0

    def _looks_white(self, log_variances: Floats) -> bool:
        """Whether the power is level in the patches that are given the most noise."""
        loudest = log_variances >= np.quantile(log_variances, 0.75)
        doubt = 2 * np.sqrt(12 / (self._n_terms * loudest.mean()))
        slope = np.median(self._slopes[loudest]) - min(doubt, 0.3)
        purities = self.at(self.purity, log_variances)[loudest] + 1e-9
        allowed = recipe.STEEPEST_NOISE + recipe.PURITY_CREDIT * max(
            purities.mean() - recipe.LEAST_PURITY, 0
        )
        # A grain with a direction, such as wood's, favours some terms over their neighbours.
        squares = self._squares[loudest] + 1e-12
        logs = np.log(purities @ (squares / squares.mean(axis=1, keepdims=True)))
        rank = np.arange(len(logs))
        ripple = np.var(logs - np.polyval(np.polyfit(rank, logs, 1), rank))
        chance = 2 * np.sum(purities**2) / purities.sum() ** 2 * np.sqrt(self._overlap)
        return bool(slope < allowed and ripple < 1.5 * chance + recipe.MOST_RIPPLE**2)
