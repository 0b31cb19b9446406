"""How far the mean of a forward and a backward sweep of an online model is from the signal."""

import numpy as np
from scipy import special

from omadre._core.arrays import Floats
from omadre._denoise import recipe
from omadre._denoise.blur import blur, width_for


def sweep_errors(values: Floats, forward: Floats, backward: Floats) -> Floats:
    """Standard errors for one field. A sweep is NaN where it has no prediction."""
    residuals = np.where(np.isfinite(values), values, np.nan) - (forward + backward) / 2
    if not (unit := np.abs(residuals).max(initial=0, where=~np.isnan(residuals))):
        return np.zeros(values.shape)
    residuals, width = residuals / unit, width_for(recipe.SPREAD_CELLS, values.shape)
    # The sweeps see different cells and lag in opposite ways. A bias that they share is left over.
    own = recipe.SWEEP_SHARE * blur(((forward - backward) / unit / 2) ** 2, width)
    shared = blur(blur(residuals, width) ** 2, width)
    # Detail that both miss makes the residuals larger than the noise.
    steps = np.abs(np.diff(residuals[~np.isnan(residuals)]))
    noise = (np.median(steps) / special.ndtri(0.75)) ** 2 / 2 if steps.size else 0
    missed = np.maximum(blur(residuals**2, width) - recipe.SWEEP_NOISE_MARGIN * noise, 0)
    return np.asarray(unit * np.sqrt(np.maximum(own + shared, 0) + recipe.MISSED_SHARE * missed))
