"""What a kind of model says of each series of a batch, and the mixture of two kinds."""

from typing import NamedTuple

import numpy as np
from scipy import special

from omadre._core.arrays import Flags, Floats
from omadre._denoise.short import recipe
from omadre._denoise.short.structural import NOISE, Fits


class Posterior(NamedTuple):
    """
    Attributes
    ----------
    mean, variance
        Of the signal, as (series, steps).
    surprises
        The square of each value's distance from what the others foretell, over its expectation.
    noise, evidence
        (series, 1): the noise's variance, and the logarithm of the odds for this kind of model.
    """

    mean: Floats
    variance: Floats
    surprises: Floats
    noise: Floats
    evidence: Floats

    def freedom(self, gaps: Flags) -> Floats:
        """(series, 1): the degrees of freedom for each observed value, by Tweedie's formula."""
        mean = np.sum(self.variance * ~gaps, 1, keepdims=True) / np.sum(~gaps, 1, keepdims=True)
        return np.asarray(np.minimum(mean / self.noise, 1))


def averaged(fits: Fits) -> Posterior:
    """Over the fits of each series, by their posterior odds."""
    fits = fits[np.argsort(fits.rows, kind="stable")]
    smoothed, noise = fits.smoothed(), fits.models[:, NOISE, None]
    values, firsts = fits.series[:, 0], np.flatnonzero(np.diff(fits.rows, prepend=-1))
    # A spike is part of the signal, so only the noise is taken from an observed value.
    gaps, shrunk = np.isnan(values), noise * (1 - noise * smoothed.outlier_information)
    means = np.where(gaps, smoothed.mean, values - noise * smoothed.outlier_score)
    variances = np.where(gaps, smoothed.variance, shrunk).clip(0)
    odds = np.exp(-fits.lags()[:, None])

    def average(array: Floats) -> Floats:
        return np.asarray(np.add.reduceat(odds * array, firsts) / np.add.reduceat(odds, firsts))

    mean, evidence = average(means), fits.scores[:, None] - recipe.NOISE_PULL * np.log(noise)
    variance = average(variances + (means - mean[fits.rows]) ** 2)
    surprises = smoothed.outlier_score**2 / np.where(gaps, np.nan, smoothed.outlier_information)
    return Posterior(mean, variance, average(surprises), average(noise), average(evidence))


def mixed(first: Posterior, second: Posterior, gaps: Flags) -> Posterior:
    """In a gap, the one that is the surer gains weight."""
    logit = recipe.TEMPER * (second.evidence - first.evidence)
    doubts = np.log((first.variance + 1e-12) / (second.variance + 1e-12))
    in_gaps = np.minimum(logit, recipe.GAP_CAP) + recipe.SURENESS * doubts - recipe.GAP_COST
    share, step = special.expit(np.where(gaps, in_gaps, logit)), second.mean - first.mean
    return Posterior(
        first.mean + share * step,
        first.variance + share * (second.variance - first.variance + (1 - share) * step**2),
        first.surprises + share * (second.surprises - first.surprises),
        first.noise + special.expit(logit) * (second.noise - first.noise),
        np.maximum(first.evidence, second.evidence),
    )
