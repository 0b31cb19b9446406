"""Constants, lines and parabolas between change points, under a prior that EM learns."""

from typing import NamedTuple

import numpy as np

from omadre import _kernels
from omadre._core.arrays import WIDEST_VECTOR, Flags, Floats
from omadre._denoise.gaps.lines import straight_lines
from omadre._denoise.short import recipe
from omadre._denoise.short.posterior import Posterior


class _Prior(NamedTuple):
    """One row for each series.

    Attributes
    ----------
    noise, shapes
        The variances of the noise, and of a segment's slope and curvature.
    numbers
        Of the segments of at least each degree.
    """

    noise: Floats
    shapes: Floats
    numbers: Floats


def fit_segments(values: Floats, noise: Floats, floors: Floats, rival: Floats) -> Posterior:
    """`noise` is a first guess. EM ends once it settles, or lags far behind a `rival`."""
    (count, length), seen = values.shape, ~np.isnan(values)
    filled, live = straight_lines(values.T).T, np.arange(count)
    hopeless = rival - recipe.MARGIN - recipe.SEGMENT_MARGIN * seen.sum(axis=1, keepdims=True)
    numbers = np.multiply(recipe.DEGREE_SHARES, 1 + length / recipe.SEGMENT_CELLS)
    shapes = np.tile(recipe.SHAPE_VARIANCES, (count, 1))
    prior = _Prior(np.maximum(noise, floors), shapes, np.tile(numbers, (count, 1)))
    result = Posterior(*np.ones((3, count, length)), *np.empty((2, count, 1)))
    for _ in range(recipe.SEGMENT_ROUNDS):
        mean, variance, evidence, learned = _round(filled[live], seen[live], floors[live], prior)
        result.mean[live], result.variance[live] = mean, variance
        result.noise[live], result.evidence[live] = prior.noise, evidence
        moves = np.hstack([learned.noise / prior.noise, (learned.numbers / prior.numbers)[:, :1]])
        stays = np.any((abs(np.log(moves)) > recipe.SETTLED) & (evidence > hopeless[live]), axis=1)
        live, prior = live[stays], _Prior(*(each[stays] for each in learned))
    return result


def _round(
    values: Floats, seen: Flags, floors: Floats, prior: _Prior
) -> tuple[Floats, Floats, Floats, _Prior]:
    """The signal's mean and variance, the log evidence, and a better prior."""
    (noise, shapes, numbers), length = prior, values.shape[1]
    counts, hazard = seen.sum(axis=1, keepdims=True), np.minimum(numbers[:, :1] / length, 0.5)
    spread = np.maximum(1, np.ptp(values, axis=1, keepdims=True) / 4)  # Of the segments' levels.
    odds = -np.diff(numbers, append=0) / numbers[:, :1] * hazard / (1 - hazard) / spread
    sums, mean, variance = run_segments(values, seen / noise, np.hstack([odds, 1 / shapes]))
    numbers, squares, evidence = np.split(sums, [3, 5], axis=1)
    evidence += length * np.log1p(-hazard) - np.log(hazard) - counts / 2 * np.log(noise)
    evidence -= recipe.SEGMENT_COST * numbers[:, :1]

    freedom = recipe.SEGMENT_FREEDOM * np.sum(variance * seen, axis=1, keepdims=True) / noise
    residuals = np.sum((values - mean) ** 2 * seen, axis=1, keepdims=True)
    squares += np.multiply(recipe.PRIOR_SHAPES, recipe.SHAPE_VARIANCES)
    learned = _Prior(
        np.maximum(residuals / np.maximum(counts - freedom, counts / 4), floors),
        squares / (numbers[:, 1:] + recipe.PRIOR_SHAPES),
        numbers + np.multiply(recipe.PRIOR_SEGMENTS, recipe.DEGREE_SHARES),
    )
    return mean, variance, evidence, learned


def run_segments(values: Floats, precisions: Floats, priors: Floats) -> tuple[Floats, ...]:
    """The kernel's sums, and the signal's mean and variance."""
    count, length = values.shape
    sums, moments = np.empty((count, 6)), np.empty((count, 2, length))
    series = np.ascontiguousarray(np.stack([values, precisions], axis=1))
    scratch = np.empty(WIDEST_VECTOR * 17 * (length + 2))
    _kernels.series.segments(series, priors, recipe.LEAST_CHANCE, sums, moments, scratch)
    return sums, moments[:, 0], np.maximum(moments[:, 1] - moments[:, 0] ** 2, 0)
