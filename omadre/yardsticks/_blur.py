"""A Gaussian blur of the observed cells, and the choice of its width."""

import numpy as np
from scipy import ndimage

from omadre._core.arrays import Floats

_WIDTHS = (0.5, 1, 2, 4, 8, 16, 32)
# Where a blur meets less observed mass than this, one of twice the width takes over.
_THIN = 1e-3


def blurred(values: Floats, width: float | None, has_frames: bool) -> Floats:
    """`has_frames` says that the first axis is time, which need not be blurred."""
    mean, all_axes = np.nanmean(values), np.ones(values.ndim)
    if width is not None:
        return mean + _widening(values - mean, width * all_axes)
    axes = [all_axes, np.sign(np.arange(values.ndim))][: 1 + (has_frames and values.ndim > 1)]
    choices = [width * each for each in axes for width in _WIDTHS]
    return mean + _widening(
        values - mean, min(choices, key=lambda w: _left_out_error(values - mean, w))
    )


def _sums(values: Floats, widths: Floats) -> list[Floats]:
    """The blurred values, with 0 in the gaps, and the blurred mask."""
    both = np.nan_to_num(values), 1.0 - np.isnan(values)
    return [ndimage.gaussian_filter(each, widths, mode="constant") for each in both]


def _widening(values: Floats, widths: Floats) -> Floats:
    total, mass = _sums(values, widths)
    if (thin := np.maximum(_THIN - mass, 0)).any() and widths.max() < max(values.shape):
        total += thin * _widening(values, 2 * widths)
    return np.asarray(total / (mass + thin))


def _left_out_error(values: Floats, widths: Floats) -> float:
    own = ndimage.gaussian_filter(np.ones([1] * values.ndim), widths, mode="constant")
    total, mass = _sums(values, widths)
    return float(np.nansum(((total - own * values) / np.maximum(mass - own, 1e-9) - values) ** 2))
