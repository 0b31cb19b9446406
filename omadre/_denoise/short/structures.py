"""Which structural models are tried. Each step builds on those that are still in the running."""

from dataclasses import replace

import numpy as np

from omadre._core.arrays import Floats
from omadre._denoise.short import recipe
from omadre._denoise.short.events import with_events
from omadre._denoise.short.search import climbed
from omadre._denoise.short.seasons import Periodogram, Seasons, with_season
from omadre._denoise.short.structural import (
    DAMPING,
    FIRST_SLOPE,
    FREQUENCY,
    HARMONICS,
    LEVEL,
    NOISE,
    PITCH,
    POWER,
    SHOCK,
    SLOPE,
    Fits,
    Smoothed,
    changed,
    usual_model,
)


def fit_structures(values: Floats, floors: Floats, seasons: Seasons) -> Fits:
    """A few good models of each series. `floors` are the least variances of their noise."""
    trends = climbed(_trends(values, floors), recipe.FIRST_TRIALS)
    frequencies = np.geomspace(min(3 / trends.length, 0.3), 1, 4)
    fits = trends + _with_autoregression(trends, frequencies, (1, 30, 1000))
    smoothed = trends.smoothed()
    fits = (fits + _with_first_season(trends, smoothed, seasons)).leaders(recipe.FIRST_MARGIN)
    # A few spikes would otherwise pass for a sharp season, and that would crowd the trend out.
    fits += _calmed(with_events(trends, smoothed), (0.5, 0.02), [{}])
    fits = _with_all_events(climbed(fits, recipe.TRIALS))
    is_seasonal = fits.models[:, HARMONICS[0]] > 0
    swings = ~is_seasonal & (fits.models[:, SHOCK] > 0) & (fits.lags() < recipe.LATE_MARGIN)
    richer = _elaborated(fits[is_seasonal], seasons) + _with_late_season(fits[swings], seasons)
    fits += climbed(richer, recipe.TRIALS)
    return fits.leaders(recipe.MARGIN)


def _trends(values: Floats, floors: Floats) -> Fits:
    """A level and a slope that wander."""
    (count, length), zeros = values.shape, np.zeros(values.shape)
    models, counts = np.tile(usual_model(length), (count, 1)), np.sum(~np.isnan(values), axis=1)
    strides = changed(0 * models, {NOISE: 1, LEVEL: 1, SLOPE: 2.5, FIRST_SLOPE: 2.5})
    series = np.stack([values, zeros + 1, zeros], axis=1)
    fits = Fits(np.arange(count), series, counts, floors, models, strides, *np.zeros((2, count)))
    levels = np.geomspace(0.1 / length**2, 3, 6)
    return fits.best_of([changed(models, {LEVEL: x, SLOPE: x / length**2}) for x in levels])


def _with_autoregression(fits: Fits, frequencies: Floats, powers: tuple[float, ...]) -> Fits:
    """It takes over from the trend. The `powers` are about its variance, over the noise's."""
    noise, level = fits.models[:, NOISE], fits.models[:, LEVEL]
    calm = changed(fits.models, {LEVEL: np.minimum(level / 30, noise / fits.length), SLOPE: 0})
    trials = [
        changed(calm, {FREQUENCY: frequency, SHOCK: 3 * frequency**3 * power * noise})
        for frequency in frequencies
        for power in powers
    ]
    strides = changed(fits.strides, {SHOCK: 1, FREQUENCY: 0.6, DAMPING: 1, LEVEL: 2.5, SLOPE: 0})
    return replace(fits, strides=strides).best_of(trials)


def _with_first_season(trends: Fits, smoothed: Smoothed, seasons: Seasons) -> Fits:
    """Regular gaps echo a wave at other frequencies, so the strongest is also tried alone."""
    first = with_season(trends, Periodogram(smoothed.innovations), 0, seasons)
    wave = with_season(trends, Periodogram(np.nan_to_num(trends.series[:, 0]), 1), 0, seasons)
    taken = np.zeros(len(trends))
    taken[first.rows] = first.models[:, PITCH[0]]
    wave = wave[abs(wave.models[:, PITCH[0]] - taken[wave.rows]) * trends.length > 1]
    return _calmed(first + wave, (0.3, 0.01), [{POWER[0]: 0.03}, {POWER[0]: 0.5}])


def _calmed(fits: Fits, factors: tuple[float, ...], changes: list[dict[int, float]]) -> Fits:
    """What a new part of a model explains, its trend and its autoregression need not."""
    shocks = np.isin(np.arange(fits.models.shape[1]), [LEVEL, SLOPE, SHOCK])
    calm = [np.where(shocks, factor, 1) * fits.models for factor in factors]
    return fits.best_of([changed(models, change) for models in calm for change in changes])


def _with_all_events(fits: Fits) -> Fits:
    """Large events hide smaller ones, so they are found in rounds."""
    newest = fits = fits.leaders(recipe.MARGIN)
    for _ in range(recipe.EVENT_ROUNDS):
        if not len(newest := with_events(newest, newest.smoothed())):
            break
        newest = climbed(_calmed(newest, (0.5, 0.02), [{}]), recipe.EVENT_TRIALS)
        fits += newest
        stays = fits.lags() < recipe.MARGIN
        fits, newest = fits[stays], newest[stays[-len(newest) :]]
    return fits


def _elaborated(fits: Fits, seasons: Seasons) -> Fits:
    """Seasonal models with the harmonics that they lack, a second season, or an autoregression."""
    periodogram, models = Periodogram(fits.smoothed().innovations), fits.models
    harmonics = periodogram.harmonics(models[:, PITCH[0]] / (2 * np.pi), models[:, HARMONICS[0]])
    fits = replace(fits, models=changed(models, {HARMONICS[0]: harmonics}))
    second = with_season(fits, periodogram, 1, seasons)
    wandering = (models[:, LEVEL] + models[:, SLOPE] * fits.length) * fits.length
    restless = fits[wandering > recipe.RESTLESS * models[:, NOISE]]
    return (
        _calmed(fits[harmonics > models[:, HARMONICS[0]]], (1, 0.1), [{}])
        + _calmed(second, (1, 0.03), [{POWER[1]: 0.003}, {POWER[1]: 0.05}])
        + _with_autoregression(restless, np.array([0.15, 0.7]), (0.3, 5))
    )


def _with_late_season(fits: Fits, seasons: Seasons) -> Fits:
    """A smooth series may need its autoregression before a season can earn its place."""
    seasonal = with_season(fits, Periodogram(fits.smoothed().innovations), 0, seasons)
    return _calmed(seasonal, (0.7,), [{POWER[0]: power} for power in (0.005, 0.05)])
