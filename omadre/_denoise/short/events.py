"""Spikes and jumps, where the smoother's own statistics show that a model lacks them."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from omadre._denoise.short import recipe
from omadre._denoise.short.structural import NOISE, Fits, Smoothed

_REACH = 9  # Events that are found together lie further apart than half of this.


def with_events(fits: Fits, smoothed: Smoothed) -> Fits:
    """Those of the `fits` that may gain from more events, with the clearest of them."""
    noise, length = fits.models[:, NOISE, None, None], fits.length
    scores = np.stack([smoothed.outlier_score, smoothed.jump_score], axis=1)
    information = np.stack([smoothed.outlier_information, smoothed.jump_information], axis=1)
    information = np.maximum(information, 1e-7 / noise)
    squares = np.where(fits.series[:, 1:] > [[1], [0]], 1, np.maximum(scores**2 / information, 1))
    gains, bar = 0.5 * (squares - 1 - np.log(squares)), np.log(length)
    chosen = gains.max(axis=(1, 2)) > bar
    fits, gains, sizes = fits[chosen], gains[chosen], ((squares - 1) / information / noise)[chosen]

    # All places in a gap are equally good for a jump, and at an end it is the same as a spike.
    gains += 1e-5 * np.arange(length) + [[1e-1], [0]]
    nearby = ndimage.maximum_filter1d(gains.max(axis=1, keepdims=True), _REACH)
    found = (gains == nearby) & (gains > np.maximum(bar, 0.3 * nearby.max(axis=2, keepdims=True)))
    # A jump's variance is shared among the places where it may be.
    shares = np.exp(gains - nearby) * ndimage.maximum_filter1d(found, _REACH)
    shares /= np.maximum(ndimage.convolve1d(shares, np.ones(_REACH), mode="constant"), 1)
    shares[:, 0] = found[:, 0]
    fits.series[:, 1:] += 2 * sizes * np.where(shares > 0.02, shares, 0)
    costs = fits.costs + found.sum(axis=(1, 2)) * (bar + recipe.EVENT_COST)
    return replace(fits, costs=costs)
