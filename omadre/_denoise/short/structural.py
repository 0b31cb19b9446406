"""Structural models of a series: a trend, an autoregression of order two, seasons, and noise.

A model is a row of numbers. The Kalman filter gives its likelihood, and its posterior.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from omadre import _kernels
from omadre._core.arrays import WIDEST_VECTOR, Floats, Indices
from omadre._denoise.short import recipe

# The columns of a model, as the kernel has them. All before FREQUENCY are variances: of the noise,
# of the level and the slope at first and of their changes, and of the autoregression's shocks.
NOISE, FIRST_LEVEL, LEVEL, SLOPE, FIRST_SLOPE, SHOCK, FREQUENCY, DAMPING = range(8)
# Then, for each of two seasons: the variance of the first harmonic, the power of k by which that
# of the kth is less, the rate at which they change, the first one's frequency, and their number.
POWER, DECAY, DRIFT, PITCH, HARMONICS = ((8 + k, 13 + k) for k in range(5))
COLUMNS, MOST_HARMONICS = 18, 40
_VARIANCES = np.isin(np.arange(COLUMNS), [*range(FREQUENCY), *POWER])
_SHAPES = np.array([FREQUENCY, DAMPING, *DECAY, *DRIFT])
_VAGUE = 10.0  # The variance of the first level.


class Smoothed(NamedTuple):
    """(fits, steps) each. Scores and informations are those of an outlier, and of a jump."""

    mean: Floats
    variance: Floats
    outlier_score: Floats
    outlier_information: Floats
    jump_score: Floats
    jump_information: Floats
    innovations: Floats


@dataclass
class Fits:
    """Any number of models for each series of a batch. The series have unit variance.

    Attributes
    ----------
    rows
        The series that each is a model of.
    series
        (fits, 3, steps): the values, and the variances of an outlier and of a jump at each step,
        as multiples of the noise's. The first of these includes the noise.
    counts, floors
        The number of observed values, and the least variance of the noise.
    models, strides
        (fits, columns). The strides of a search are in logarithms, and zero where it is not free.
    costs, scores
        Minus the log prior of the model's structure; and the log posterior, with that included.
    """

    rows: Indices
    series: Floats
    counts: Floats
    floors: Floats
    models: Floats
    strides: Floats
    costs: Floats
    scores: Floats

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, chosen: Any) -> "Fits":
        return Fits(*(each[chosen] for each in vars(self).values()))

    def __add__(self, other: "Fits") -> "Fits":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Fits(*map(np.concatenate, pairs))

    @property
    def length(self) -> int:
        return self.series.shape[-1]

    def lags(self) -> Floats:
        """How far each score is behind the best one for its series."""
        best = np.full(self.rows.max(initial=0) + 1, -np.inf)
        np.maximum.at(best, self.rows, self.scores)
        return np.asarray(best[self.rows] - self.scores)

    def leaders(self, margin: float) -> "Fits":
        return self[self.lags() < margin]

    def smoothed(self) -> Smoothed:
        rows = run_kalman(self.series, np.arange(len(self)), self.models, True)
        return Smoothed(*rows.swapaxes(0, 1))

    def best_of(self, trials: list[Floats]) -> "Fits":
        """With the best of several arrays of models."""
        models, each = np.concatenate(trials), np.arange(len(self))
        scores = self.judge(np.tile(each, len(trials)), models)
        best = scores.reshape(len(trials), -1).argmax(axis=0) * len(self) + each
        return replace(self, models=models[best], scores=scores[best])

    def judge(self, chosen: Indices, models: Floats) -> Floats:
        """The scores of other `models` for the `chosen` fits. They are rescaled to fit best."""
        length, floors, free = self.length, self.floors[chosen], self.counts[chosen] - 1
        frequencies = np.maximum(models[:, FREQUENCY], 0.3 / length)
        models[:, FREQUENCY] = np.minimum(frequencies, recipe.MOST_FREQUENCY)
        models[:, NOISE], models[:, FIRST_LEVEL] = np.maximum(models[:, NOISE], floors), _VAGUE
        squares, logs = run_kalman(self.series, chosen, models, False).T
        scale = np.maximum(squares / (free - 2 * recipe.NOISE_PULL), floors / models[:, NOISE])
        np.multiply(models, scale[:, None], out=models, where=_VARIANCES)
        likelihood = -0.5 * (logs + free * np.log(scale) + squares / scale)
        return np.asarray(likelihood + _log_prior(models, length) - self.costs[chosen])


def run_kalman(series: Floats, rows: Indices, models: Floats, smooths: bool) -> Floats:
    """For each model, the kernel's two sums; or else the rows of `Smoothed`."""
    length, blocks, count = series.shape[-1], 2 + MOST_HARMONICS, len(rows)
    sums, smoothed = np.empty((count, 2)), np.empty((count * smooths, 7, length))
    scratch = np.empty(WIDEST_VECTOR * (7 * length + 2 * blocks * (blocks + 3 + length * smooths)))
    order = (models[:, HARMONICS[0]] + models[:, HARMONICS[1]]).argsort()
    _kernels.series.kalman(series, rows, models, order, sums, smoothed, scratch)
    return smoothed if smooths else sums


def changed(models: Floats, changes: Mapping[int, float | Floats]) -> Floats:
    """A copy, with other values in some columns."""
    models = models.copy()
    for column, value in changes.items():
        models[:, column] = value
    return models


def usual_model(length: int) -> Floats:
    """Noise alone. Its shapes are the likeliest before any data are seen."""
    model = np.zeros(COLUMNS)
    model[[NOISE, FIRST_SLOPE]] = 0.1, length**-2.0
    model[_SHAPES] = _shape_prior(length)[0]
    return model


def _shape_prior(length: int) -> Floats:
    """The medians of log-normal laws, and the widths of their logarithms."""
    prior = np.array([recipe.FREQUENCY, recipe.DAMPING, *[recipe.DECAY] * 2, *[recipe.DRIFT] * 2]).T
    prior[0] /= length**0.5, 1, 1, 1, length, length
    return prior


def _log_prior(models: Floats, length: int) -> Floats:
    """It leans towards noise, since the likelihood of a short series often peaks at none."""
    medians, widths = _shape_prior(length)
    squares = (np.log(models[:, _SHAPES] / medians) / widths) ** 2
    return np.asarray(recipe.NOISE_PULL * np.log(models[:, NOISE]) - 0.5 * sum(squares.T))
