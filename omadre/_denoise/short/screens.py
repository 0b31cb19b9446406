"""Cheap tests for the series that need the general pipeline. Each takes (series, steps)."""

import numpy as np

from omadre._core.arrays import Flags, Floats
from omadre._denoise.noise.correlation import find_boxes, fit_correlated
from omadre._denoise.noise.counts import MOST_LEVELS, find_steps, fit_counts
from omadre._denoise.piles import FEWEST_PILED, Extremes
from omadre._denoise.recipe import WHITE_SHARE
from omadre._denoise.short import recipe
from omadre._denoise.short.posterior import Posterior

_PATCH = 8


def packed(values: Floats) -> Floats:
    """With the gaps moved to the end."""
    return np.take_along_axis(values, np.argsort(np.isnan(values), axis=1, kind="stable"), axis=1)


def quantile(values: Floats, level: float) -> Floats:
    """(series, 1), leaving out NaN. NumPy's own would loop over the series in Python."""
    places = level * np.sum(~np.isnan(values), axis=1, keepdims=True)
    return np.take_along_axis(np.sort(values), places.astype(int), axis=1)


def roughness(values: Floats) -> Floats:
    """Squares whose mean is the variance of white noise. A smooth signal adds little to them."""
    return np.asarray(np.diff(packed(values), 3) ** 2 / 20)


def are_counts(values: Floats) -> Flags:
    steps = np.diff(np.sort(values))
    levels, ties = np.sum(steps > 0, axis=1), np.sum(steps == 0, axis=1)
    result = (levels < MOST_LEVELS) & (2 * ties > levels)
    for row in np.flatnonzero(result):
        found = find_steps(values[row, None, None], 1)
        result[row] = bool(found and fit_counts([found]))
    return np.asarray(result)


def are_piled(values: Floats) -> Flags:
    """At an extreme, as rain is at zero, which no Gaussian noise would do."""
    extremes = Extremes.of(values, 1)
    most = np.maximum(extremes.at_low, extremes.at_high)
    return np.asarray(most >= np.maximum(recipe.PILED_SHARE * extremes.total, FEWEST_PILED))


def suspected_sigma(values: Floats) -> Floats:
    """Of what may be correlated noise. It is infinite where that is credible, and mostly zero."""
    result = np.zeros(len(values))
    if values.shape[1] < recipe.FEWEST_CORRELATED:
        return result
    near, far = (np.nansum((values[:, k:] - values[:, :-k]) ** 2, axis=1) for k in (1, 4))
    for row in np.flatnonzero(far > recipe.LEAST_MEMORY * near):
        fit = fit_correlated(find_boxes(values[row, None, None], 1))
        if fit:
            result[row] = np.inf if fit.is_credible() else fit.sigma * fit.is_possible()
    return result


def are_too_smooth(rough: Floats, variances: Floats) -> Flags:
    """For white noise of the given `variances`, which must then be correlated."""
    doubt = np.exp(-recipe.ROUGHNESS_DOUBT / np.sqrt(np.sum(~np.isnan(rough), axis=1)))
    return np.asarray(np.nanmean(rough, axis=1) < doubt * WHITE_SHARE**2 * variances[:, 0])


def are_uneven(values: Floats, rough: Floats, fit: Posterior, noise: Floats) -> Flags:
    """Whether a part is far quieter than `noise`, or the residuals vary with time or level."""
    if values.shape[1] < recipe.FEWEST_UNEVEN:
        return np.zeros(len(values), bool)
    by_level = np.take_along_axis(
        fit.surprises, np.argsort(fit.mean, axis=1, kind="stable"), axis=1
    )
    is_uneven = quantile(_patches(rough, 12), 0.15)[:, 0] < recipe.QUIET_SHARE * noise[:, 0]
    for each in (fit.surprises, by_level):
        is_uneven |= _unevenness(_patches(packed(each), _PATCH) + 1e-12) > recipe.UNEVENNESS
    counts = np.sum(~np.isnan(values), axis=1)
    is_uneven &= fit.freedom(np.isnan(values))[:, 0] < recipe.UNEVEN_FREEDOM
    return np.asarray(is_uneven & (counts >= recipe.FEWEST_UNEVEN))


def _patches(squares: Floats, size: int) -> Floats:
    count = squares.shape[1] // size
    return np.asarray(squares[:, : count * size].reshape(-1, count, size).mean(axis=2))


def _unevenness(variances: Floats) -> Floats:
    """Bartlett's statistic for each patch, less what chance would make it."""
    count = np.maximum(np.sum(~np.isnan(variances), axis=1), 1)
    mean, logs = (np.nansum(each, axis=1) / count for each in (variances, np.log(variances)))
    return np.asarray(np.log(mean + 1e-12) - logs - 1 / _PATCH - 0.6 / np.sqrt(count))
