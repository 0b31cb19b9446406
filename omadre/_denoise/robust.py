"""Bound the influence of each value, so that what remains has nearly Gaussian noise."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from omadre._core.arrays import Floats
from omadre._core.grid import count_axes
from omadre._core.observations import Observations
from omadre._core.threads import slices
from omadre._denoise.noise.model import Noise
from omadre._denoise.noise.stabilised import transformed

_NEIGHBOURS, _MOST_NEIGHBOURS = {1: 6, 2: 8, 3: 18}, 48
_CELLS_PER_STEP = 2**15
_MAD_TO_SIGMA = 1.4826
# Tukey's biweight rejects residuals beyond this many σ, and is 95% efficient on Gaussian noise.
_REJECTION = 4.685
# With a smaller share of stray values than this, the tails count as light.
_HEAVY_SHARE = 0.004
_ROUNDS = 2
# A lone spike lies this many times its neighbours' range beyond them.
_LONE_SPIKE = 1.5


def without_outliers(
    seen: Observations, noise: Noise, denoise: Callable[[Observations, Noise], Floats]
) -> Observations:
    """`seen` with pseudo-data for its values. `denoise` supplies pilot estimates."""
    values, sigma = transformed(seen.values, noise)
    plain = replace(noise, sigma=sigma, transform=None)
    # Only the ratios of the cells' σ matter here: the residuals give their own scale.
    even = not np.ndim(sigma) or noise.transform is not None
    ratios = 1.0 if even else np.maximum(sigma / (np.mean(sigma) or 1), 1e-6)
    pseudo = _pseudo_data(
        values, ratios, lambda y: denoise(Observations.of(y, seen.features), plain)
    )
    return replace(seen, values=pseudo if noise.transform is None else noise.transform.undo(pseudo))


def without_lone_spikes(values: Floats) -> Floats:
    """By each cell's neighbours alone, so that it serves before anything is known of the noise."""
    low, lower, upper, high = _neighbour_ranks(values)
    stray = np.abs(values - np.clip(values, low, high)) > _LONE_SPIKE * (high - low)
    return np.where(stray & (high > low), np.clip(values, lower, upper), values)


def _pseudo_data(values: Floats, ratios: Any, denoise: Callable[[Floats], Floats]) -> Floats:
    low, lower, upper, high = _neighbour_ranks(values)
    scale = ratios * _spread((values - (lower + upper) / 2) / ratios)
    middle = np.clip(values, lower, upper)  # The running median.
    excess = np.abs(values - np.clip(values, low, high))
    stray = excess > 3 * scale + (high - low) / 2
    if stray.sum() <= 1 + _HEAVY_SHARE * np.sum(~np.isnan(values)):
        # Fine detail looks like mild outliers, so touch only what is far beyond doubt.
        return np.where(excess > 8 * scale + 4 * (high - low), middle, values)
    pseudo = _without_spikes(values, middle, scale)
    # In a series a crowd of outliers can carry the median, but those that remain now stand alone.
    # In an image a second pass would erode thin lines.
    if count_axes(values.shape) == 1:
        pseudo = _without_spikes(pseudo, np.clip(pseudo, *_neighbour_ranks(pseudo)[1:3]), scale)
    for _ in range(_ROUNDS):
        pseudo = _newton_step(values, np.where(np.isnan(values), np.nan, denoise(pseudo)), ratios)
    return pseudo


def _without_spikes(values: Floats, middle: Floats, scale: Any) -> Floats:
    height = np.abs(values - middle)
    # A lone outlier has a fourth difference of six times its height; a narrow peak has far less.
    return np.where((height > 3 * scale) & ~(_roughness(values) < 2 * height), middle, values)


def _roughness(values: Floats) -> Floats:
    """The largest fourth difference at or beside each cell, along any axis; NaN near gaps."""
    result = np.zeros(values.shape)
    for axis in np.flatnonzero(np.array(values.shape) > 1):
        lines = np.pad(np.moveaxis(values, axis, -1), [(0, 0), (0, 0), (3, 3)], "reflect")
        sizes = np.abs(np.diff(lines, 4))
        for shifted in (sizes[..., :-2], sizes[..., 1:-1], sizes[..., 2:]):
            result = np.maximum(result, np.moveaxis(shifted, -1, axis))
    return result


def _newton_step(values: Floats, pilot: Floats, ratios: Any) -> Floats:
    """The data whose least-squares fit is one Newton step from `pilot` on the biweight loss.

    Beside an edge the pilot is unsure, so a value is judged by its distance from the range of the
    pilot over the adjacent cells.
    """
    low = high = pilot
    for axis in range(3):
        cells = np.arange(pilot.shape[axis])
        for shifted in (cells - 1, cells + 1):
            beside = pilot.take(shifted, axis, mode="clip")
            low, high = np.fmin(low, beside), np.fmax(high, beside)
    anchor = np.clip(values, low, high)
    cutoff = _REJECTION * ratios * _spread((values - pilot) / ratios)
    squares = np.minimum(np.abs(values - anchor) / cutoff, 1) ** 2
    gain = 1 / max(0.4, np.nanmean((1 - squares) * (1 - 5 * squares)))
    return pilot + (1 - squares) ** 2 * (anchor - pilot + gain * (values - anchor))


def _spread(residuals: Floats) -> float:
    """σ from the median size. Exact zeros come from flat runs, which say nothing of the noise."""
    sizes = np.abs(residuals[~np.isnan(residuals)])
    noisy = sizes[sizes > 0]
    if 4 * noisy.size <= sizes.size:
        return 1e-100
    return _MAD_TO_SIGMA * float(np.median(noisy))


def _neighbour_ranks(values: Floats) -> Floats:
    """The second lowest, the middle two and the second highest of each cell's observed neighbours.

    One outlier does not widen that range, but a corner or a thin line does. A cell with under
    three neighbours gets its own value.
    """
    observed = np.flatnonzero(~np.isnan(values))
    count = _NEIGHBOURS[count_axes(values.shape)] * round(values.size / observed.size)
    reach = [min(side - 1, _MOST_NEIGHBOURS // 2) for side in values.shape]
    steps = np.array(list(itertools.product(*(range(-r, r + 1) for r in reach))))
    steps = steps[np.argsort((steps**2).sum(axis=1), kind="stable")]
    steps = steps[1 : 1 + min(count, _MOST_NEIGHBOURS)]
    result = np.tile(values.ravel(), (4, 1))
    if len(steps) < 3:
        return result.reshape(4, *values.shape)
    margins = np.abs(steps).max(axis=0)
    padded = np.pad(values, [(m, m) for m in margins], constant_values=np.nan)
    strides = np.array(padded.strides) // padded.itemsize
    for part in slices(observed.size, _CELLS_PER_STEP):
        cells = observed[part]
        centres = (np.transpose(np.unravel_index(cells, values.shape)) + margins) @ strides
        around = np.sort(padded.ravel()[centres[:, None] + steps @ strides], axis=1)
        found = np.sum(~np.isnan(around), axis=1)
        cells, around, found = cells[found >= 3], around[found >= 3], found[found >= 3]
        for row, rank in zip(result, (1, (found - 1) // 2, found // 2, found - 2), strict=True):
            row[cells] = around[np.arange(cells.size), rank]
    return result.reshape(4, *values.shape)
