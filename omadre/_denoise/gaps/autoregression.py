"""Kriging along a series, in linear time.

The learned covariance gives an autoregression. The gaps take the values that make its innovations
least, which is a banded system.
"""

import numpy as np
from scipy import linalg

from omadre._core.arrays import Floats
from omadre._denoise.gaps import recipe
from omadre._denoise.gaps.trend import plane
from omadre._denoise.gaps.variogram import Covariance


class Autoregression:
    """Fills the gaps of any series like `values`, whose covariance it learns, around a line."""

    def __init__(self, values: Floats, seasons: tuple[float, ...] = ()) -> None:
        order = max(1, min(recipe.AUTOREGRESSION_ORDER, len(values) // 3))
        lagged = Covariance(values - plane(values), seasons).along_time(order + 1)
        lagged[0] *= 1 + 1e-9
        taps = np.append(1, -linalg.solve_toeplitz(lagged[:-1], lagged[1:]))
        self._precision = np.correlate(taps, taps, "full")

    def __call__(self, values: Floats) -> Floats:
        trend, order = plane(values), len(self._precision) // 2
        # What came before and after is unknown too.
        series = np.pad((values - trend).ravel(), order, constant_values=np.nan)
        gaps = np.flatnonzero(np.isnan(series))
        series[gaps] = 0
        later = np.append(gaps, np.full(order, 2 * len(series)))
        lags = np.lib.stride_tricks.sliding_window_view(later, len(gaps)) - gaps
        bands = np.append(self._precision[order:], 0).take(lags, mode="clip")
        bands[0] *= 1 + 1e-12
        force = np.convolve(series, self._precision, "same")[gaps]
        series[gaps] = -linalg.solveh_banded(bands, force, lower=True, check_finite=False)
        return trend + series[order:-order].reshape(values.shape)
