"""Gaussian blurs of data with gaps and weights, at a cost that their width leaves alone."""

import functools
from typing import Any

import numpy as np
from scipy import fft

from omadre._core.arrays import Floats
from omadre._core.grid import count_axes

# Far from all data, a blur's weights are rounding, and the mean of the data takes over.
_LEAST_WEIGHT = 1e-9


def blur(values: Floats, width: Any, precision: Any = 1.0) -> Floats:
    """The weighted mean around each cell. `width` is one σ in cells, or one for each axis."""
    return blurs(values, [width], precision)[0]


def blurs(values: Floats, widths: Any, precision: Any = 1.0) -> list[Floats]:
    """One `blur` for each of `widths`. The grid is mirrored at its ends."""
    weights = ~np.isnan(values) * precision
    mean = np.nansum(weights * values) / weights.sum()
    sums = fft.dctn(weights / weights.mean() * np.nan_to_num(values - mean))
    totals = None if np.ptp(weights) == 0 else fft.dctn(weights / weights.mean())
    results = []
    for width in widths:
        gain = gains(values.shape, width)
        total = 1 if totals is None else np.maximum(fft.idctn(gain * totals), 0) + _LEAST_WEIGHT
        results.append(mean + fft.idctn(gain * sums) / total)
    return results


def width_for(cells: float, shape: tuple[int, ...]) -> float:
    """The width of a blur that averages about so many cells."""
    return float(cells ** (1 / count_axes(shape)) / (2 * np.sqrt(np.pi)))


def gains(shape: tuple[int, ...], width: Any) -> Floats:
    """The share of each cosine that a blur keeps. The discrete Gaussian kernel is positive."""
    widths = np.broadcast_to(width, len(shape))
    factors = (
        np.exp(sigma**2 * log_gains(side)) for side, sigma in zip(shape, widths, strict=True)
    )
    return np.asarray(functools.reduce(np.multiply.outer, factors))


@functools.lru_cache(8)
def log_gains(side: int) -> Floats:
    """Of a blur of unit width. Those of others grow with the square of the width."""
    return np.cos(np.pi * np.arange(side) / side) - 1
