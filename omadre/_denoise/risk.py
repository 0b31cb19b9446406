"""Mix the candidates at the observed cells, by Stein's unbiased estimate of their risk."""

import numpy as np

from omadre._core.arrays import Floats
from omadre._core.grid import count_axes
from omadre._core.threads import run_tasks
from omadre._denoise.candidates.base import Replicate
from omadre._denoise.mixing import stack_weights
from omadre._denoise.noise.model import Noise
from omadre._denoise.partitions.ensemble import PROBE_SIZE
from omadre._denoise.window import Window


def denoise_observed(window: Window, noise: Noise) -> Floats:
    """The mixture with the least estimated risk. Gaps hold the pilot."""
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
    estimates, *probed = (np.array([x for own in offer for x in own]) for offer in offers)
    hidden = np.repeat([c.hidden_freedom for c in window.candidates], list(map(len, offers[0])))
    weight = np.broadcast_to(1 / data.noise.variance, data.values.shape)[data.observed]
    changes = (np.array(probed) - estimates)[..., data.observed]
    divergence = hidden * stein_divergence(ensemble.probes[:, data.observed] * weight, changes)
    errors = (estimates - data.values)[:, data.observed] * np.sqrt(weight)
    weights = stack_weights(errors, divergence)
    freedom = np.clip(weights @ divergence / data.observed.sum(), 0, 1)
    trust = noise.trust(freedom, count_axes(data.values.shape))
    mixture = data.filled + trust * (np.einsum("k,k...", weights, estimates) - data.filled)
    return np.where(data.observed, mixture, data.pilot)


def stein_divergence(probes: Floats, changes: Floats) -> Floats:
    """Each estimate's sum of derivatives by the cells' own values.

    `probes`, (probes, cells), were added to the data. They are of one size and of random sign.
    `changes`, (probes, estimates, cells), is how the estimates then moved.
    """
    return np.asarray((changes * probes[:, None]).sum(axis=-1).mean(axis=0) / PROBE_SIZE**2)
