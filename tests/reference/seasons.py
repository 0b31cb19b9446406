"""The loops of the search for seasons, in plain NumPy. They take one series, with NaN for gaps."""

import numpy as np


def standardized(series, outlier=np.inf):
    for limit in outlier, np.inf:
        series = np.clip((series - np.nanmean(series)) / np.nanstd(series), -limit, limit)
    return series


def detrended(series, extra_memory):
    """The series without its trends, and its innovations from the second value on."""
    time, seen = np.arange(len(series)), np.isfinite(series)

    def line(values):
        return np.polyval(np.polyfit(time[seen], values[seen], 1), time)

    level = series - line(series)
    level /= np.maximum(line(abs(level)), np.nanmean(abs(level)) / 3)
    pairs = level[1:] * level[:-1]
    memory = np.nansum(pairs) / np.sum(level[1:][np.isfinite(pairs)] ** 2)
    return level, level[1:] - np.clip(memory + extra_memory, 0, 1) * level[:-1]


def without_cycle(series, period, bins):
    phases = np.floor(np.arange(len(series)) * bins / period + 1e-9) % bins
    left = series.copy()
    for phase in np.unique(phases[np.isfinite(series)]):
        left[phases == phase] -= np.nanmean(series[phases == phase])
    return left


def two_peaks(curve, first):
    places = [k for k in range(first, len(curve) - 1) if curve[k - 1] < curve[k] >= curve[k + 1]]
    return sorted(places, key=lambda k: -curve[k])[:2]
