"""Mix the candidates at the observed cells, by Stein's unbiased estimate of their risk."""

from collections.abc import Callable

import numpy as np

from omadre._core.arrays import Floats
from omadre._core.grid import count_axes
from omadre._core.threads import run_tasks
from omadre._denoise.candidates.base import Replicate
from omadre._denoise.local_mixing import local_shares, mixed
from omadre._denoise.noise.model import Noise
from omadre._denoise.partitions.ensemble import PROBE_SIZE
from omadre._denoise.standard_errors import standard_errors
from omadre._denoise.window import Window


def denoise_observed(window: Window, noise: Noise) -> tuple[Floats, Callable[[], Floats]]:
    """The mixture with the least estimated risk, and a way to get its standard errors.

    Gaps hold the pilot.
    """
    data, ensemble = window.data, window.ensemble
    replicates = [data] + [
        Replicate(data.values + probe, data.partitions + response)
        for probe, response in zip(ensemble.probes, ensemble.responses, strict=True)
    ]
    offers = run_tasks(
        lambda each: [candidate.denoise(each) for candidate in window.candidates],
        replicates,
        window.threads,
    )
    hidden = np.repeat([c.hidden_freedom for c in window.candidates], list(map(len, offers[0])))
    weight = data.observed * data.noise.precision
    # A window's memory peaks here, so each offer is let go once it is copied.
    misses, changes = _stacked(offers.pop(0)), np.empty((len(offers), len(hidden), *weight.shape))
    for change in changes:
        np.subtract(_stacked(offers.pop(0)), misses, out=change)
    misses -= data.filled
    optimism = stein_divergence(ensemble.probes * weight, changes)
    optimism *= hidden.reshape(-1, 1, 1, 1)
    shares = local_shares(misses, optimism, weight)
    error, own = mixed(shares, misses), mixed(shares, optimism)
    freedom = np.clip(own.sum() / data.observed.sum(), 0, 1)
    trust = noise.trust(freedom, count_axes(data.values.shape))
    mean = np.where(data.observed, data.filled + trust * error, data.pilot)

    def errors() -> Floats:
        responses = (
            ensemble.probes + trust * (mixed(shares, changes) - ensemble.probes)
        ) / PROBE_SIZE
        return standard_errors(
            data, mean, (1 + trust * (own - 1)) / data.noise.precision, responses
        )

    return mean, errors


def _stacked(offer: list[list[Floats]]) -> Floats:
    return np.array([estimate for own in offer for estimate in own])


def stein_divergence(probes: Floats, changes: Floats) -> Floats:
    """(estimates, *grid): at each cell, a draw whose mean is the derivative by the cell's value.

    `probes`, (probes, *grid), were added to the data, and come multiplied by the cells' precision.
    `changes`, (probes, estimates, *grid), is how the estimates then moved.
    """
    return np.asarray(
        np.einsum("pk...,p...->k...", changes, probes / (len(probes) * PROBE_SIZE**2))
    )
