"""How far the mixture is from the signal, at observed cells."""

import numpy as np

from omadre._core.arrays import Floats
from omadre._core.grid import count_axes
from omadre._denoise import recipe
from omadre._denoise.blur import blur, blurs, width_for
from omadre._denoise.candidates.base import Replicate


def standard_errors(data: Replicate, mean: Floats, posterior: Floats, responses: Floats) -> Floats:
    """From the noise that the mixture lets through, and the signal that it takes away.

    Parameters
    ----------
    posterior : (*grid)
        Draws of the noise's variance times the derivative of the mean by the cell's value. By
        Tweedie's formula, that is the posterior variance.
    responses : (probes, *grid)
        How the mean moves under fresh noise.
    """
    axes = count_axes(mean.shape)
    width = width_for(recipe.SPREAD_CELLS, mean.shape)

    def observed(field: Floats) -> Floats:
        return np.where(data.observed, field, np.nan)

    # Sizes, unlike squares, keep the large errors at an edge from spreading to its sides.
    sizes = blurs(observed(np.abs(responses).mean(axis=0)), [width / 3, 3 * width])
    passed = np.pi / 2 * np.mean(sizes, axis=0) ** 2
    shrunk = blur(observed(posterior - np.mean(responses**2, axis=0)), 2 * width).clip(0)
    doubt = blur((mean - data.pilot) ** 2, width / 2).clip(0)
    # Detail too faint to show is there all the same, and the more so the more does show.
    noise = np.broadcast_to(data.noise.variance, mean.shape)
    faint = noise * max(np.nanmean(observed(posterior / noise)), 0)
    parts = [passed, shrunk, doubt, faint]
    return np.sqrt(np.einsum("k,k...", recipe.SPREAD_PARTS[axes], parts))
