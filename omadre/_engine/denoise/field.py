"""Denoise one field and fill its gaps."""

from typing import Any

import numpy as np

from omadre._engine.checks import Flags, Floats
from omadre._engine.denoise.ensemble import Ensemble
from omadre._engine.denoise.gaps import fill_gaps
from omadre._engine.denoise.layout import Layout
from omadre._engine.denoise.noise import estimate_noise
from omadre._engine.models import Adaptive


def denoise_field(values, model, *, features=None, wanted=None, rng=0, threads=None, noise=None):
    values = np.where(np.isfinite(values), values, np.nan)
    gaps = np.isnan(values)
    if gaps.all():
        return values
    layout = Layout.of(values)
    if layout.scale == 0:
        return np.full(values.shape, layout.centre)
    rng = np.random.default_rng(rng)
    standard = layout.standardise(values)
    sigma = estimate_noise(standard) if noise is None else noise / abs(layout.scale)
    exact = sigma < 1e-10
    sigma = 0.01 if exact else sigma
    ensemble = Ensemble(standard / sigma, None, model, rng, threads)
    result = ensemble.values if exact else ensemble.combine()
    if wanted is not None and (gaps & wanted).any():
        result = np.where(ensemble.observed, result, fill_gaps(ensemble, rng))
    return layout.restore(result * sigma)
