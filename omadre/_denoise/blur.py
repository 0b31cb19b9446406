"""Gaussian blurs of data with gaps and weights, at a cost that their width leaves alone."""

import functools
from collections.abc import Iterator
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


def blurs(values: Floats, widths: Any, precision: Any = 1.0, dtype: str = "f8") -> list[Floats]:
    """One `blur` for each of `widths`. The grid is mirrored at its ends.

    `dtype` is precise enough for the values. Uneven weights always take double precision.
    """
    gaps, axes = np.isnan(values), np.flatnonzero(np.array(values.shape) > 1).tolist()

    def blurred(field: Floats) -> Iterator[Floats]:
        waves = fft.dctn(field, axes=axes)
        for width in widths:
            kept = waves * gains(values.shape, width, field.dtype)
            yield fft.idctn(kept, axes=axes, overwrite_x=True)

    if not gaps.any() and np.ptp(precision) == 0:
        mean = values.mean()
        return [mean + each for each in blurred((values - mean).astype(dtype, copy=False))]
    weights = ~gaps * precision
    weights = weights / weights.mean()
    mean = np.nanmean(weights * values) * np.mean(~gaps)
    sums = blurred(np.where(gaps, 0, weights * (values - mean)))
    return [
        mean + each / (np.maximum(total, 0) + _LEAST_WEIGHT)
        for each, total in zip(sums, blurred(weights), strict=True)
    ]


def width_for(cells: float, shape: tuple[int, ...]) -> float:
    """The width of a blur that averages about so many cells."""
    return float(cells ** (1 / count_axes(shape)) / (2 * np.sqrt(np.pi)))


def gains(shape: tuple[int, ...], width: Any, dtype: Any = float) -> Floats:
    """The share of each cosine that a blur keeps. The discrete Gaussian kernel is positive."""
    widths = np.broadcast_to(width, len(shape))
    # Subnormal numbers are slow.
    floor = np.log(np.finfo(dtype).eps) * 1.1
    factors = (
        np.exp(np.maximum(sigma**2 * log_gains(side), floor), dtype=dtype)
        for side, sigma in zip(shape, widths, strict=True)
    )
    return np.asarray(functools.reduce(np.multiply.outer, factors))


@functools.lru_cache(8)
def log_gains(side: int) -> Floats:
    """Of a blur of unit width. Those of others grow with the square of the width."""
    return np.cos(np.pi * np.arange(side) / side) - 1
