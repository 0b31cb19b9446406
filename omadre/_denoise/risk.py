"""Mix the candidates at the observed cells, by Stein's unbiased estimate of their risk."""

from itertools import chain

import numpy as np

from omadre._core.arrays import Floats
from omadre._core.grid import count_axes
from omadre._core.threads import run_tasks
from omadre._denoise.candidates.base import Candidate, Replicate
from omadre._denoise.local_mixing import local_mixture
from omadre._denoise.noise.model import Noise
from omadre._denoise.probes import PROBE_SIZE, stein_divergence
from omadre._denoise.standard_errors import standard_errors
from omadre._denoise.window import Window


def denoise_observed(
    window: Window, noise: Noise, with_errors: bool
) -> tuple[Floats, Floats | None]:
    """The mixture with the least estimated risk, and its standard errors. Gaps hold the pilot."""
    data, probes = window.data, window.ensemble.probes
    weight = data.observed * data.noise.precision
    error, own, *changes = local_mixture(_offers(window, weight, with_errors), weight).astype(float)
    freedom = np.clip(own.sum() / data.observed.sum(), 0, 1)
    trust = noise.trust(freedom, count_axes(data.values.shape))
    mean = np.where(data.observed, data.filled + trust * error, data.pilot)
    if not with_errors:
        return mean, None
    responses = (probes + trust * (changes - probes)) / PROBE_SIZE
    posterior = (1 + trust * (own - 1)) / data.noise.precision
    return mean, standard_errors(data, mean, posterior, responses)


def _offers(window: Window, weight: Floats, with_changes: bool) -> list[np.ndarray]:
    """For each estimate: its difference from the data, its optimism, and how each probe moves it.

    These are small, so single precision holds them.
    """
    data, ensemble = window.data, window.ensemble
    probed = [
        Replicate(data.values + probe, data.partitions + response, shares=ensemble.shares)
        for probe, response in zip(ensemble.probes, ensemble.responses, strict=True)
    ]
    weighted = (ensemble.probes * weight).astype(np.float32)

    def offer(candidate: Candidate) -> list[np.ndarray]:
        offers = []
        for own, *others in zip(*map(candidate.denoise, [data, *probed]), strict=True):
            changes = np.empty((len(others), *own.shape), np.float32)
            for change, other in zip(changes, others, strict=True):
                np.subtract(other, own, out=change)
            fields = np.empty((2, *own.shape), np.float32)
            np.subtract(own, data.filled, out=fields[0])
            np.multiply(
                stein_divergence(weighted, changes), candidate.hidden_freedom, out=fields[1]
            )
            offers.append(np.concatenate([fields, changes]) if with_changes else fields)
        return offers

    return list(chain(*run_tasks(offer, window.candidates, window.threads)))
