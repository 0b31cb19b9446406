"""Local mean cycles of a series, which is 1D here. A season need not be a whole number of steps."""

import math

import numpy as np
import scipy
from scipy import linalg, ndimage

from omadre._core.arrays import Floats
from omadre._denoise.gaps import recipe
from omadre._denoise.gaps.lines import straight_lines

# The level needs the gaps filled, and they need the cycle.
_ROUNDS = 3
# Far from any data all the other cycles count alike, and together as this part of one.
_DISTANT_WEIGHT = 0.05


class Folding:
    """A series as (cycles, phases). Each row runs on for `margin` steps on either side."""

    def __init__(self, length: int, season: float, margin: int = 0) -> None:
        exact = np.arange(0, length, season)
        starts = np.round(exact).astype(int)
        self._lateness = (starts - exact)[:, None]
        steps = starts[:, None] + np.arange(-margin, math.ceil(season) + margin)
        self.season, self._steps = season, np.where((steps >= 0) & (steps < length), steps, length)
        cycles = np.searchsorted(starts, np.arange(length), "right") - 1
        self._places = cycles * steps.shape[1] + np.arange(length) - starts[cycles] + margin

    def fold(self, series: Floats) -> Floats:
        return np.append(series, np.nan).take(self._steps)

    def unfold(self, table: Floats) -> Floats:
        return table.take(self._places)

    def local_mean(self, series: Floats, memory: float) -> Floats:
        """At each step, the mean of the other cycles at that phase. Nearer ones count for more."""
        table = self.fold(series)
        seen = ~np.isnan(table)
        both = np.array([np.where(seen, table, 0), seen])
        totals = _DISTANT_WEIGHT / len(table) * (both.sum(axis=1, keepdims=True) - both)
        if memory < math.inf:
            totals += _fading_sums(both, math.exp(-1 / memory)) - both
        sums, counts = totals
        means = sums / np.where(counts > 1e-12, counts, np.nan)
        if self._lateness.any():
            slopes = (np.roll(means, -1, axis=1) - np.roll(means, 1, axis=1)) / 2
            means += self._lateness * np.nan_to_num(slopes)
        means = self.unfold(means)
        # A phase that no other cycle has seen lies between its neighbours.
        return np.nan_to_num(straight_lines(means)) if np.isnan(means).any() else means


class MeanCycles:
    """The seasonal part of any series like this one: a weighted sum of local mean cycles.

    Cycles of each length and memory are weighted by how well they foretell the series' changes. No
    value takes part in its own cycle, so that a season which is not there gets no weight.

    Attributes
    ----------
    seasons
        Those that explain more than the shorter ones did, shortest first.
    """

    def __init__(self, series: Floats, seasons: tuple[float, ...]) -> None:
        self._foldings = {season: Folding(len(series), season) for season in sorted(seasons)}
        self._terms = [(s, memory) for s in self._foldings for memory in recipe.CYCLE_MEMORIES]
        self._weights, self._own = np.zeros(len(self._terms)), np.zeros(len(series))
        for _ in range(_ROUNDS):
            if not self._terms:
                break
            cycles = self._cycles(series, self._own)
            weights = self._weigh(_products(np.vstack([cycles, series])))
            self._own, self._weights = weights @ cycles, weights[weights > 0]
            self._terms = [term for term, w in zip(self._terms, weights, strict=True) if w > 0]
        self._series, self.seasons = series, tuple(sorted({season for season, _ in self._terms}))

    def __call__(self, series: Floats) -> Floats:
        if series is self._series or not self._terms:
            return self._own
        # The cycles of the series that was learned from would tell of its held-out values.
        seasonal = np.zeros(len(series))
        for _ in range(_ROUNDS):
            seasonal = self._weights @ self._cycles(series, seasonal)
        return seasonal

    def _cycles(self, series: Floats, seasonal: Floats) -> Floats:
        filled = seasonal + straight_lines(series - seasonal)
        swings = {s: series - ndimage.uniform_filter1d(filled, round(s)) for s, _ in self._terms}
        return np.array([self._foldings[s].local_mean(swings[s], m) for s, m in self._terms])

    def _weigh(self, products: Floats) -> Floats:
        lengths = np.array([season for season, _ in self._terms])
        best, least = np.zeros(len(lengths)), products[-1, -1]
        for season in np.unique(lengths):
            chosen = np.flatnonzero(np.isin(lengths, [*lengths[best > 0], season]))
            rows = [*chosen, -1]
            root = linalg.cholesky(products[np.ix_(rows, rows)] + 1e-12 * np.eye(len(rows)))
            weights, norm = scipy.optimize.nnls(root[:, :-1], root[:, -1], maxiter=100 * len(rows))
            if norm**2 < (1 - recipe.SEASON_GAINS[best.any().item()]) * least:
                best, least = np.zeros(len(lengths)), norm**2
                best[chosen] = weights / max(1, weights.sum())
        return best


def _fading_sums(tables: Floats, decay: float) -> Floats:
    """Σ decay^|i − j| · tables[:, j], for each i. That matrix has a tridiagonal inverse."""
    count, rows = tables.shape[1], np.moveaxis(tables, 1, 0)
    bands = np.array([np.full(count, 1 + decay**2), np.full(count, -decay)])
    bands[0, [0, -1]] = 1
    sums = linalg.solveh_banded(bands, rows.reshape(count, -1), lower=True, check_finite=False)
    return np.moveaxis((1 - decay**2) * sums.reshape(rows.shape), 0, 1)


def _products(rows: Floats) -> Floats:
    """Of the changes over several lags, wherever the last row has them. Each lag counts alike."""
    total = np.zeros((len(rows), len(rows)))
    for lag in recipe.CYCLE_LAGS:
        changes = rows[:, lag:] - rows[:, :-lag]
        changes = np.compress(~np.isnan(changes[-1]), changes, axis=1)
        products = changes @ changes.T
        if products[-1, -1] > 1e-6 * products.max():
            total += products / products[-1, -1]
    return total + 1e-12 * np.diag(total.diagonal())
