"""How much of the finest detail is the signal's own grain, which even the quietest patches hold."""

import numpy as np

from omadre._denoise import recipe
from omadre._denoise.noise.patches import Patches

_BANDS, _MOST_PATCHES, _ROUNDS = 5, 1024, 40
# Texture falls with frequency as one of these powers, and has one of these strengths.
_POWERS, _STRENGTHS = (2, 3, 4.5), 0.15 * 2.2 ** np.arange(12)


def less_grain(patches: Patches, sigma: float) -> float:
    """`sigma`, lowered a little where the power still falls at the finest terms.

    EM fits each patch as noise plus one of several textures, and learns how common each is.
    """
    terms = patches.terms[:: -(-len(patches.terms) // _MOST_PATCHES)]
    squares = np.clip(terms / sigma, -1e6, 1e6) ** 2
    bands = np.array_split(np.arange(terms.shape[1] // 10, terms.shape[1]), _BANDS)
    power = np.array([squares[:, band].mean(axis=1) for band in bands]).T
    sizes, frequency = np.array([(len(band), np.sqrt(band.mean())) for band in bands]).T
    shapes = [(frequency / frequency[0]) ** -fall for fall in _POWERS]
    factors = 1 + np.vstack([np.zeros(_BANDS), *np.multiply.outer(_STRENGTHS, shapes)])
    misfits, costs = np.einsum("pb,tb->pt", power, sizes / factors / 2), np.log(factors) @ sizes / 2
    # Terms that texture dominates say little of the noise.
    weights = sizes / factors**2
    sums = np.einsum("pb,tb->pt", power, weights / factors)
    prior, variance = np.ones(len(factors)), 1.0
    for _ in range(_ROUNDS):
        logs = -misfits / variance - costs
        chances = np.exp((logs - logs.max(axis=1, keepdims=True)).clip(-30)) * prior
        chances /= chances.sum(axis=1, keepdims=True)
        prior = chances.mean(axis=0) + 1e-9
        variance = np.mean(np.sum(chances * sums, axis=1)) / (prior @ weights.sum(axis=1)) + 1e-9
    return sigma * float(np.clip(recipe.GRAIN_MARGIN * np.sqrt(variance), 1 - recipe.MOST_GRAIN, 1))
