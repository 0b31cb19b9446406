"""Seasons, as proposed by the periodogram of what a model fails to predict."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import fft

from omadre._core.arrays import Flags, Floats, Indices
from omadre._core.seasons import FEWEST_CYCLES
from omadre._denoise.short import recipe
from omadre._denoise.short.structural import (
    DECAY,
    DRIFT,
    HARMONICS,
    MOST_HARMONICS,
    PITCH,
    POWER,
    Fits,
)

_PADDING = 6
_ORDERS = np.arange(1, 33)
_HIGHEST = 0.5 + 1e-9  # In cycles per step.


class Seasons(NamedTuple):
    """The lengths that the user or the calendar names, and whether the data may add others."""

    named: tuple[float, ...]
    is_open: bool


class Periodogram:
    """Of (fits, steps) innovations, which are white if their model lacks nothing."""

    def __init__(self, innovations: Floats, orders: int = len(_ORDERS)) -> None:
        """A season is proposed by its first so many harmonics."""
        self._length, self._orders = innovations.shape[1], orders
        self._size = fft.next_fast_len(_PADDING * self._length, real=True)
        waves, total = fft.rfft(innovations, self._size), np.sum(innovations**2, 1, keepdims=True)
        power = np.maximum((waves.real**2 + waves.imag**2) / total, 1).astype(np.float32)
        #: What a wave of each frequency would add to the log posterior.
        self._gains = power - 1 - np.log(power) - recipe.HARMONIC_COST

    def proposal(self, seasons: Seasons) -> tuple[Floats, Floats, Floats]:
        """The frequency whose harmonics gain most, the cost of choosing it, and its net gain."""
        frequencies, costs = _choices(self._length, *seasons)
        gains = np.ascontiguousarray(self._gains.T)
        totals = gains[self._bins(frequencies)]
        best = totals.copy()
        for order in _ORDERS[1 : self._orders]:
            count = np.searchsorted(frequencies, _HIGHEST / order)
            totals[:count] += gains[self._bins(order * frequencies[:count])]
            np.maximum(best[:count], totals[:count], out=best[:count])
        best -= costs[:, None]
        chosen = best.argmax(axis=0)
        return frequencies[chosen], costs[chosen], best.max(axis=0)

    def harmonics(self, frequencies: Floats, present: Floats) -> Floats:
        """How many are worth having, if so many are `present` already."""
        all_ = np.outer(frequencies, _ORDERS)
        gains = np.take_along_axis(self._gains, self._bins(all_), axis=1)
        gains = np.where(present[:, None] >= _ORDERS, 1, np.where(all_ < _HIGHEST, gains, -1))
        gains -= recipe.ENRICHING_COST * (present[:, None] == _ORDERS - 1)
        return np.asarray(gains.cumsum(axis=1).argmax(axis=1) + 1.0)

    def _bins(self, frequencies: Floats) -> Indices:
        return np.minimum(np.rint(frequencies * self._size).astype(int), self._size // 2)


def _choices(length: int, named: tuple[float, ...], is_open: bool) -> tuple[Floats, Floats]:
    """Frequencies in rising order, and minus their log prior. The highest stands in for none."""
    known = [period for period in named if 2 <= period <= length / FEWEST_CYCLES]
    whole = np.arange(2, length // FEWEST_CYCLES + 1) if is_open else np.empty(0)
    any_ = np.arange(FEWEST_CYCLES, length / 2 * is_open, 1 / (1.5 * _PADDING)) / length
    frequencies = np.concatenate([1 / np.array(known), 1 / whole, any_, [0.5]])
    costs = np.concatenate([
        np.zeros(len(known)), recipe.WHOLE_COST * np.log(length * whole),
        np.full(len(any_), np.log(length) + recipe.FRACTION_COST), [np.inf],
    ])  # fmt: skip
    order = np.argsort(frequencies, kind="stable")
    return frequencies[order], costs[order]


def with_season(fits: Fits, periodogram: Periodogram, which: int, seasons: Seasons) -> Fits:
    """Those of the `fits` that may gain from a first or a second season, with it but no power."""
    frequencies, costs, gains = periodogram.proposal(seasons)
    harmonics = periodogram.harmonics(frequencies, 0 * frequencies) + recipe.SPARE_HARMONICS
    room = MOST_HARMONICS - fits.models[:, HARMONICS[0]]
    harmonics = np.minimum(harmonics, np.minimum(_HIGHEST // frequencies, room))
    models, strides = fits.models.copy(), fits.strides.copy()
    models[:, PITCH[which]], models[:, HARMONICS[which]] = 2 * np.pi * frequencies, harmonics
    strides[:, [POWER[which], DRIFT[which]]] = 1, 1.5
    strides[:, DECAY[which]] = 0.5 * (harmonics > 1)
    is_fraction = costs == np.log(fits.length) + recipe.FRACTION_COST
    strides[:, PITCH[which]] = 0.1 * is_fraction / (fits.length * frequencies * np.sqrt(harmonics))
    costs = fits.costs + costs + recipe.SEASON_COST
    is_hopeful = gains > recipe.SEASON_BARS[which]
    return replace(fits, models=models, strides=strides, costs=costs)[is_hopeful]


def have_clear_seasons(fits: Fits) -> Flags:
    """For each series, whether all its fits have a strong, smooth season that recurs often."""
    power, drift, pitch, harmonics = (
        fits.models[:, each[0]] for each in (POWER, DRIFT, PITCH, HARMONICS)
    )
    least_power, fewest_cycles, most_drift, most_harmonics = recipe.CLEAR_SEASON
    is_clear = (power > least_power) & (pitch * fits.length > 2 * np.pi * fewest_cycles)
    is_clear &= (drift * fits.length < most_drift) & (harmonics <= most_harmonics)
    return np.asarray(np.bincount(fits.rows, ~is_clear) == 0)
