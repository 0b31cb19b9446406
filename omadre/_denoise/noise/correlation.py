"""Noise that resampling or a filter has correlated over a few cells.

Texture is correlated too. But noise is Gaussian, is equally strong in every box of the field,
and has the spectrum of a simple filter. It is accepted only where all of that holds.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, special

from omadre._core.arrays import Floats
from omadre._core.grid import count_axes
from omadre._denoise import recipe
from omadre._denoise.noise.boxes import boxes, thinned

_BOX_SIDE = {1: 64, 2: 16, 3: 8}
_FEWEST_BOXES, _MOST_BOXES, _MOST_MISSING = 8, 1024, 0.15
_SAMPLE = 96
# Cosines below this frequency, as a share of the highest, belong to the signal.
_LOWEST = {1: 0.06, 2: 0.17, 3: 0.24}
# Power below this share of the mean matters little, and a picture's own grain may exceed it.
_FLOOR = 0.15


class Correlated(NamedTuple):
    """A fit, and the figures by which it is judged."""

    sigma: float
    spectrum: Floats
    n_boxes: float  # That hold noise alone, not counting their overlap.
    share: float  # Of the boxes that do.
    quieter: float  # The share of boxes that have less power than the noise would give them.
    misfit: float  # Of the log spectrum, beyond its sampling error.
    kurtosis: float
    strength: float  # σ over the spread of the boxes' cells.
    climb: float  # How far the quieter boxes' long waves exceed what the noise would give them.
    coarse: float  # The variance of the boxes' means, over what the noise would give them.

    def is_credible(self) -> bool:
        axes = count_axes(self.spectrum.shape)
        low, high = recipe.CORRELATED_STRENGTH[axes]
        has_signal = self.strength < high or (axes > 1 and self.coarse > recipe.COARSE_SIGNAL)
        return bool(self.strength > low and has_signal and self._marks_of_texture() < 1)

    def is_possible(self) -> bool:
        """Whether to tell the user of it, if it is not credible."""
        is_strong = self.strength > recipe.POSSIBLE_STRENGTH
        return bool(is_strong and self._marks_of_texture() < recipe.POSSIBLE_MARKS)

    def _marks_of_texture(self) -> float:
        axes = count_axes(self.spectrum.shape)
        least, most = recipe.LONG_RUN_VARIANCE[axes]
        if not least < self.spectrum.flat[0] < most or self.climb > recipe.STEEPEST_CLIMB[axes]:
            return np.inf
        excess, floor = max(self.kurtosis - 3, 0), self.spectrum.min()
        marks = excess, self.misfit, self.quieter, floor, 1 / self.n_boxes, 1 - self.share
        return float(np.divide(marks, recipe.MARKS_OF_TEXTURE[axes]).sum())


def find_boxes(values: Floats, share: float) -> Floats:
    """(boxes, *sides), with any few gaps bridged by their neighbours."""
    cells, _ = boxes(values, _BOX_SIDE, int(share * _MOST_BOXES))
    gaps = np.isnan(cells)
    if gaps.any():
        cells = cells[gaps.mean(axis=(1, 2, 3)) <= _MOST_MISSING]
        known, width = ~np.isnan(cells), (0, 0.5, 0.5, 0.5)
        sums, totals = (
            ndimage.gaussian_filter(x, width, truncate=6)
            for x in (np.nan_to_num(cells), 1.0 * known)
        )
        cells = np.where(known, cells, sums / np.where(totals > 0, totals, np.nan))
    return cells[~np.isnan(cells).any(axis=(1, 2, 3))]


def fit_correlated(cells: Floats, sigma: float | None = None) -> Correlated | None:
    """`cells` are from `find_boxes`. `sigma` is the noise's, if that is known."""
    sides, axes = cells.shape[1:], count_axes(cells.shape[1:])
    frequency = np.sqrt(sum((k / n) ** 2 for k, n in zip(np.indices(sides), sides, strict=True)))
    used = frequency >= _LOWEST[axes]
    if used.sum() < 32 or len(cells) < _FEWEST_BOXES:
        return None
    if not sigma and _is_plainly_white(cells):
        return None
    if not (unit := np.median(np.abs(cells - cells[:, :1, :1, :1]))):
        return None
    cells = np.clip((cells - cells.flat[0]) / unit, -1e12, 1e12)
    spread, cosines = cells.std(), fft.dctn(_less_slopes(cells), axes=(1, 2, 3), norm="ortho")
    power, coarse = cosines[:, used] ** 2, frequency[used] < 2.2 * _LOWEST[axes]
    chosen = power.sum(axis=1) <= np.quantile(power.sum(axis=1), 0.4)
    for _ in range(6):
        mean = power[chosen].mean(axis=0)
        if mean.min() < 1e-12:
            return None
        scores = [
            _standard_scores(power[:, part], mean[part], mean.mean()) for part in (coarse, ~coarse)
        ]
        chosen = np.maximum(*scores) < 2.3
        if chosen.sum() < 4:
            return None
    n_boxes, mean = chosen.sum() / 2**axes, power[chosen].mean(axis=0)
    spectrum, variance, misfit = _fit_filter(mean, used, sigma and (sigma / unit) ** 2)
    whitened = cosines[chosen] * used / np.sqrt(spectrum + 2 * _FLOOR)
    squares = fft.idctn(whitened, axes=(1, 2, 3), norm="ortho") ** 2
    squares /= squares.mean(axis=0)
    long = (np.indices(sides).sum(axis=0) > 1) & (frequency < 1.3 * _LOWEST[axes])
    return Correlated(
        float(unit * np.sqrt(variance)),
        spectrum,
        n_boxes,
        float(chosen.mean()),
        float(np.mean(scores[1] < -3)),
        float(np.sqrt(max(misfit - 1.2 / n_boxes, 0))),
        float(np.mean(squares**2)),
        float(np.sqrt(variance) / spread),
        _climb(cosines[chosen][:, long] ** 2 / (variance * spectrum[long])),
        float(cosines[:, 0, 0, 0].var() / variance / spectrum.flat[0]),
    )


def _is_plainly_white(cells: Floats) -> bool:
    """Whether a sample of many boxes is so nearly white that the rest may be spared."""
    if len(cells) < 4 * _SAMPLE:
        return False
    fit = fit_correlated(cells[thinned(len(cells), _SAMPLE)])
    least = recipe.LONG_RUN_VARIANCE[count_axes(cells.shape[1:])][0]
    return bool(fit and fit.share > 0.5 and fit.spectrum.flat[0] < (1 + least) / 2)


def _climb(ratios: Floats) -> float:
    """The lower quartile over boxes of the mean of (boxes, cosines), over that of pure noise."""
    count = ratios.shape[1]
    return float(np.quantile(ratios.mean(axis=1), 0.25) * count / special.chdtri(count, 0.75))


def _less_slopes(cells: Floats) -> Floats:
    """A slope would leak into many cosines."""
    for ramp in np.indices(cells.shape[1:], float):
        if (ramp := ramp - ramp.mean()).any():
            cells = cells - np.multiply.outer(
                np.einsum("bijk,ijk", cells, ramp), ramp / np.sum(ramp**2)
            )
    return cells


def _standard_scores(power: Floats, mean: Floats, typical: float) -> Floats:
    """Of each box's power, if the boxes held Gaussian noise of this `mean` power."""
    weights = mean / (mean + 2 * _FLOOR * typical)
    ratios = np.einsum("bk,k", power, weights / mean) / weights.sum()
    variance = 2 / 9 * np.sum(weights**2) / weights.sum() ** 2
    return np.asarray((np.cbrt(ratios) - 1 + variance) / np.sqrt(variance))  # Wilson and Hilferty.


def _fit_filter(power: Floats, used: Floats, variance: float | None) -> tuple[Floats, float, float]:
    """The spectrum of one filter for each axis, its variance, and the mean squared log misfit."""
    banks, floor = [_filter_bank(side) for side in used.shape], _FLOOR * power.mean()
    places = np.nonzero(used)
    chosen, target = [0, 0, 0], np.log(power + floor)
    for turn, axis in enumerate((2, 1, 0) * 4):
        if used.shape[axis] == 1:
            continue
        trials = banks[axis][:, places[axis]]
        for other in {0, 1, 2} - {axis}:
            trials = trials * banks[other][chosen[other], places[other]]
        variances = power.mean() / trials.mean(axis=1, keepdims=True)
        # The first turns share the correlation out among the axes.
        if variance and turn >= 6:
            variances[:] = variance
        errors = np.log(variances * trials + floor) - target
        chosen[axis] = best = int(np.argmin(losses := np.mean(errors**2, axis=1)))
    spectrum = np.einsum("i,j,k", *(bank[k] for bank, k in zip(banks, chosen, strict=True)))
    return spectrum, float(variances[best, 0]), float(losses[best])


@functools.cache
def _filter_bank(side: int) -> Floats:
    """(filters, cosines): the power of unit noise, white and then after each simple filter."""
    lags, reach = np.arange(side), np.arange(-40, 41)
    longest = 0.88 if side > 16 else 0.8
    correlations = [rho**lags for rho in np.linspace(0, longest, 23)]
    kernels = [
        np.exp(-0.5 * (reach / width) ** 2) for width in np.geomspace(0.35, 1 + side / 32, 24)
    ]
    kernels += [np.clip(width - np.abs(reach), 0, None) for width in np.arange(1.2, 3.1, 0.2)]
    kernels += [np.ones(width) for width in range(2, 3 + side // 8)]
    for kernel in kernels:
        overlaps = np.correlate(np.append(kernel, np.zeros(side - 1)), kernel)
        correlations.append(overlaps / overlaps[0])
    # Linear interpolation onto a finer grid.
    for zoom in np.arange(1.25, 3.1, 0.25):
        x = lags / zoom
        correlations.append(
            np.where(x < 1, 1 - 1.5 * x**2 + 0.75 * x**3, np.clip(2 - x, 0, 1) ** 3 / 4)
        )
    cosines = fft.dct(np.eye(side), norm="ortho", axis=0)
    pairs = [np.correlate(each, each, "full")[side - 1 :] * (1 + (lags > 0)) for each in cosines]
    return np.asarray(np.einsum("fl,kl->fk", correlations, pairs).clip(1e-4))
