"""From a posterior to the answer, with allowance for what its models leave out."""

import numpy as np
from scipy import ndimage, special

from omadre._core.arrays import Floats
from omadre._denoise.gaps.gapped import REACH
from omadre._denoise.gaps.lines import straight_lines
from omadre._denoise.short import recipe
from omadre._denoise.short.posterior import Posterior


def estimate_signal(
    values: Floats, fit: Posterior, given: Floats, levels: tuple[float, ...]
) -> tuple[Floats, Floats]:
    """The mean, and how far above it each quantile lies. `given` is as in a batch."""
    gaps = np.isnan(values)
    counts = np.sum(~gaps, axis=1, keepdims=True)
    freedom = fit.freedom(gaps)
    # The share of the white part that is noise. The rest is grain of the signal's own: what a given
    # σ clearly fails to explain, or else some of it where the fit needs much freedom.
    explained = np.minimum(given / fit.noise * (1 + recipe.GIVEN_DOUBT / np.sqrt(counts)), 1)
    trust = np.where(np.isnan(given), 1 - recipe.GRAIN * freedom**2, explained)
    grain = (1 - trust) * fit.noise
    mean = np.where(gaps, fit.mean, values + trust * (fit.mean - values))

    to_line = straight_lines(np.where(gaps, np.nan, mean).T).T - mean
    plausible = recipe.LINE_REACH * (fit.variance + grain) + 1e-12
    mean += recipe.LINE_SHARE * to_line / (1 + to_line**2 / plausible)
    low, high = (each(values, axis=1, keepdims=True) for each in (np.nanmin, np.nanmax))
    mean = np.clip(mean, low - REACH * (high - low), high + REACH * (high - low))
    if not levels:
        return mean, np.empty((0, *mean.shape))

    in_gaps = recipe.GAP_MARGIN * _loudness(fit.surprises) * (fit.variance + grain)
    observed = recipe.SPREAD_MARGIN * trust * (trust * fit.variance + grain)
    student = recipe.LEAST_FREEDOM + recipe.FREEDOM_SHARE * counts * (1 - freedom)
    tails = special.stdtrit(student, np.reshape(levels, (-1, 1, 1)))
    return mean, tails * np.sqrt(np.where(gaps, in_gaps, observed))


def _loudness(surprises: Floats) -> Floats:
    """Their mean nearby, which tends to one far from any."""
    sums, counts = (
        ndimage.gaussian_filter1d(each, recipe.LOUDNESS_WIDTH, mode="constant")
        for each in (np.nan_to_num(surprises), 1.0 - np.isnan(surprises))
    )
    return np.asarray((sums + recipe.LOUDNESS_PRIOR) / (counts + recipe.LOUDNESS_PRIOR))
