"""Noise whose variance, or whose standard deviation, is a linear function of the level."""

import numpy as np

from omadre._core.arrays import Floats
from omadre._denoise.noise.likelihood import Likelihood
from omadre._denoise.noise.model import Noise
from omadre._denoise.noise.patches import Patches
from omadre._denoise.noise.transforms import Anscombe, Logarithm

_GROUPS, _TRIALS = 32, 24


def fit_by_level(patches: Patches, likelihood: Likelihood) -> list[tuple[Noise, Floats]]:
    """Each of the two laws, with the log variance that it gives each patch."""
    levels = (patches.mean - patches.mean[0]) / likelihood.unit
    low, high = np.quantile(levels, [0.002, 0.998])
    if not low < high:
        return []
    places = np.clip((levels - low) / (high - low), 0, 1)
    # Groups of equal size, and of equal width, resolve both the common and the rare levels.
    ranks = np.argsort(np.argsort(places)) / (len(places) - 1)
    _, groups = np.unique(np.round((places + ranks) * _GROUPS / 2), return_inverse=True)
    table = likelihood.summed(groups, groups.max() + 1)
    centres = np.bincount(groups, places) / np.bincount(groups)
    fits = []
    for power in (1, 2):
        ends = _best_ends(likelihood, table, centres, power)
        first, last = np.exp(ends / power)
        if first == last:
            continue
        slope = (last - first) / (high - low)
        origin = patches.mean[0] + (low - first / slope) * likelihood.unit
        if power == 1:
            noise = Noise("poisson", transform=Anscombe(origin, slope * likelihood.unit))
        else:
            least = min(first, last) / slope * likelihood.unit
            noise = Noise("multiplicative", transform=Logarithm(origin, least / 4))
        fits.append((noise, _law(ends, places, power)))
    return fits


def _law(ends: Floats, places: Floats, power: int) -> Floats:
    """Log variances between those at the two `ends`, where their root of this power is linear."""
    first, last = np.exp(ends[..., None] / power)
    return np.asarray(power * np.log(first * (1 - places) + last * places))


def _best_ends(likelihood: Likelihood, table: Floats, places: Floats, power: int) -> Floats:
    """By a search on a coarse grid, and then on a fine one around the best."""
    known = likelihood.log_variances
    centre, reach = np.full(2, known.mean()), np.ptp(known) / 2 + 1
    for _ in range(2):
        steps = np.linspace(-reach, reach, _TRIALS)
        trials = (centre[:, None, None] + np.array(np.meshgrid(steps, steps))).reshape(2, -1)
        scores = likelihood.at(table, _law(trials, places, power)).sum(axis=-1)
        centre, reach = trials[:, scores.argmax()], 3 * reach / _TRIALS
    return centre
