"""Denoise one field and fill its gaps."""

import dataclasses
import math
from typing import Any

import numpy as np

from omadre._engine.checks import Flags, Floats, as_generator
from omadre._engine.denoise.ensemble import Ensemble
from omadre._engine.denoise.features import shared_effect, standardise_features
from omadre._engine.denoise.gaps import fill_gaps
from omadre._engine.denoise.members import count_axes
from omadre._engine.denoise.noise import Noise, estimate_noise
from omadre._engine.denoise.robust import tame
from omadre._engine.denoise.spline import interpolate
from omadre._engine.denoise.standard_form import StandardForm
from omadre._engine.denoise.tree import MAX_REGRESSORS
from omadre._engine.denoise.windows import blend_windows, window_cells
from omadre._engine.memory import require_memory
from omadre._engine.models import Adaptive

_BYTES_PER_CELL = 120
_BYTES_PER_WINDOW_CELL = 2000


def denoise_field(
    values: Floats,
    model: Adaptive,
    *,
    features: Floats | None = None,
    wanted: Flags | None = None,
    rng: Any = 0,
    threads: int | None = None,
    whole: tuple[int, ...] | None = None,
    noise: Noise | None = None,
) -> Floats:
    """Estimate a field of 1-3 dimensions from all its observed cells.

    Parameters
    ----------
    values : ndarray
        Not finite where unobserved.
    model : Adaptive
    features : ndarray of shape (*values.shape, k), optional
        Covariates. A cell that lacks one is estimated without any.
    wanted : ndarray of bool, optional
        The unobserved cells that need an estimate. The others may hold anything.
    rng : seed or Generator
    threads : int, optional
        Leaves the result unchanged.
    whole, noise : optional
        The shape and the noise of a larger field, of which this is a window.
    """
    require_memory(
        working_bytes(values.shape, model, features),
        f"Denoising a grid of shape {values.shape}",
        "Pass a dask array in chunks, which is denoised tile by tile.",
    )
    values = np.where(np.isfinite(values), values, np.nan)
    if np.isnan(values).all():
        return values
    form = StandardForm.of(values, whole)
    if form.scale == 0:
        return np.full(values.shape, form.centre)
    job = _Job(model, as_generator(rng), threads, is_final=whole is None)
    standard = form.standardise(values)
    wanted = form.arrange(np.broadcast_to(False if wanted is None else wanted, values.shape))
    if noise is not None:
        noise = noise._replace(level=noise.level / abs(form.scale))
    covariates = None if features is None else standardise_features(features, form)
    return form.restore(job.run(standard, covariates, wanted, noise))


def working_bytes(shape: tuple[int, ...], model: Adaptive, features: Floats | None) -> int:
    size, window = math.prod(shape), window_cells(shape, count_regressors(shape, model, features))
    return _BYTES_PER_CELL * size + _BYTES_PER_WINDOW_CELL * min(size, window)


def count_regressors(shape: tuple[int, ...], model: Adaptive, features: Any) -> int:
    """Besides the intercept. `features` is None, or has them along its last axis."""
    monomials = math.comb(count_axes(shape) + model.degree, model.degree) - 1
    count = 0 if features is None else features.shape[-1]
    if monomials + count > MAX_REGRESSORS:
        raise ValueError(
            f"denoise takes at most {MAX_REGRESSORS - monomials} features at degree "
            f"{model.degree} on this grid, not {count}. Keep their leading principal components."
        )
    return monomials + count


@dataclasses.dataclass(frozen=True)
class _Job:
    """The steps of denoising, for fields in standard form."""

    model: Adaptive
    rng: np.random.Generator
    threads: int | None
    is_final: bool  # Whether its cells count as done: not those of a pilot, or of a tile.

    def run(
        self, values: Floats, features: Floats | None, wanted: Flags, noise: Noise | None = None
    ) -> Floats:
        if features is None or not features.shape[-1]:
            return self._tamed(values, None, wanted, noise)
        lacking = np.isnan(features[..., 0])
        usable = np.where(lacking, np.nan, values)
        if np.isnan(usable).all():
            return self.run(values, None, wanted)
        result = self._tamed(usable, np.nan_to_num(features), wanted & ~lacking, None)
        if np.any(lacking & (wanted | ~np.isnan(values))):
            result = np.where(lacking, self.run(values, None, wanted & lacking), result)
        return result

    def _tamed(
        self, values: Floats, features: Floats | None, wanted: Flags, noise: Noise | None
    ) -> Floats:
        if self.model.robust:
            pilot = dataclasses.replace(self, is_final=False)
            values = tame(values, lambda y: pilot._whole(y, features, np.zeros_like(wanted), None))
        return self._whole(values, features, wanted, noise)

    def _whole(
        self, values: Floats, features: Floats | None, wanted: Flags, noise: Noise | None
    ) -> Floats:
        effect = 0 if features is None else shared_effect(values, features)
        noise = noise or estimate_noise(values, features)
        values = values - effect
        unit, exact = noise.unit(values)
        gaps = np.isnan(values)
        if exact and not np.any(gaps & wanted):
            return values + effect
        first_state = self.rng.bit_generator.state

        def denoise(window: tuple[slice, ...]) -> Floats:
            # Every window gets the same draws, as it does in a task of its own.
            self.rng.bit_generator.state = first_state
            part = values[window] / unit
            if gaps[window].all():
                return part
            covariates = None if features is None else features[window]
            ensemble = Ensemble(part, covariates, self.model, self.rng, self.threads)
            result = part if exact else ensemble.combine(noise)
            if np.any(gaps[window] & wanted[window]):
                return np.where(gaps[window], fill_gaps(ensemble, self.rng), result)
            return result

        regressors = count_regressors(values.shape, self.model, features)
        result = unit * blend_windows(denoise, values.shape, regressors, self.is_final)
        # A hole may swallow whole windows.
        return effect + (interpolate(result) if np.isnan(result[wanted]).any() else result)
