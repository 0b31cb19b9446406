"""How far each cell of a gap lies from the data."""

import numpy as np
from scipy import ndimage

from omadre._core.arrays import Flags, Floats
from omadre._denoise.gaps import recipe

_MOST_UNEQUAL = 8.0


def step_lengths(values: Floats) -> Floats:
    """The length of a step along each axis: 1 where neighbours differ least, and else more."""
    if 1 < len(values) < values.size:
        # What stays the same in every frame is easy to fill.
        seen = ~np.isnan(values)
        values = values - np.sum(values, 0, where=seen) / np.maximum(seen.sum(0), 1)
    changes = [np.diff(values, axis=axis) for axis in range(3)]
    sizes = np.array([np.nansum(abs(x)) / max(1, np.sum(~np.isnan(x))) for x in changes])
    if not sizes.any():
        return np.ones(3)
    return np.asarray(np.clip(sizes / sizes[sizes > 0].min(), 1, _MOST_UNEQUAL))


def depths(observed: Flags, steps: Floats) -> Floats:
    """The distance to the nearest observed cell, and no less than 1."""
    axes = np.array(observed.shape) > 1
    distances = ndimage.distance_transform_edt(~observed.squeeze(), steps[axes])
    return np.asarray(np.maximum(distances, 1).reshape(observed.shape))


def rungs(depths: Floats) -> Floats:
    """Depths on a logarithmic ladder, from 0 beside the data."""
    return np.asarray(np.log(depths) / np.log(recipe.DEPTH_RATIO))


def evidence(depths: Floats) -> Floats:
    """The share of an independent error that a cell's is: those deep in a hole go together."""
    return depths**-recipe.REDUNDANCY
