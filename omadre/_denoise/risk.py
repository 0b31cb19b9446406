"""Mix the candidates at the observed cells, by Stein's unbiased estimate of their risk."""

from itertools import chain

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


def denoise_observed(
    window: Window, noise: Noise, with_errors: bool
) -> tuple[Floats, Floats | None]:
    """The mixture with the least estimated risk, and its standard errors. Gaps hold the pilot."""
    data, probes = window.data, window.ensemble.probes
    misses, changes, hidden = _offers(window)
    weight = data.observed * data.noise.precision
    optimism = stein_divergence(probes * weight, changes)
    optimism *= hidden.reshape(-1, 1, 1, 1)
    if not with_errors:
        del changes  # A window's memory peaks in the mixing.
    shares = local_shares(misses, optimism, weight)
    error, own = mixed(shares, misses), mixed(shares, optimism)
    freedom = np.clip(own.sum() / data.observed.sum(), 0, 1)
    trust = noise.trust(freedom, count_axes(data.values.shape))
    mean = np.where(data.observed, data.filled + trust * error, data.pilot)
    if not with_errors:
        return mean, None
    responses = (probes + trust * (mixed(shares, changes) - probes)) / PROBE_SIZE
    posterior = (1 + trust * (own - 1)) / data.noise.precision
    return mean, standard_errors(data, mean, posterior, responses)


def _offers(window: Window) -> tuple[Floats, Floats, Floats]:
    """Each estimate less the data, how each probe moves it, and its hidden freedom."""
    data, ensemble = window.data, window.ensemble

    def offer(probe: int | None) -> list[list[Floats]]:
        replicate = (
            data
            if probe is None
            else Replicate(
                data.values + ensemble.probes[probe], data.partitions + ensemble.responses[probe]
            )
        )
        return [candidate.denoise(replicate) for candidate in window.candidates]

    offers = run_tasks(offer, [None, *range(len(ensemble.probes))], window.threads)
    hidden = np.repeat([c.hidden_freedom for c in window.candidates], list(map(len, offers[0])))
    # Each offer is let go once it is copied.
    misses = np.array(list(chain(*offers.pop(0))))
    changes = np.empty((len(offers), *misses.shape))
    for change in changes:
        np.stack(list(chain(*offers.pop(0))), out=change)
        change -= misses
    misses -= data.filled
    return misses, changes, hidden


def stein_divergence(probes: Floats, changes: Floats) -> Floats:
    """(estimates, *grid): at each cell, a draw whose mean is the derivative by the cell's value.

    `probes`, (probes, *grid), were added to the data, and come multiplied by the cells' precision.
    `changes`, (probes, estimates, *grid), is how the estimates then moved.
    """
    return np.asarray(
        np.einsum("pk...,p...->k...", changes, probes / (len(probes) * PROBE_SIZE**2))
    )
