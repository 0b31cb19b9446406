"""The two methods behind `denoise`, and the one place that chooses between them."""

import dataclasses
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from omadre._api.inputs import Inputs
from omadre._api.noise import noise_kind
from omadre._api.running import run_online, run_whole_grids
from omadre._core.arrays import Floats
from omadre._core.estimate import Estimate
from omadre._core.observations import Observations
from omadre._core.options import Options
from omadre._denoise.model import Denoiser
from omadre._denoise.pipeline import Pipeline
from omadre._lazy.chunks import splits_grid
from omadre._lazy.tiles import Tiling
from omadre._online.orders import check_order, passes


def denoising_method(model: Any, noise: Any = None) -> "Offline | Online":
    if model is None or isinstance(model, Options):
        return Offline(Denoiser(**dataclasses.asdict(model or Denoiser())), noise_kind(noise))
    if noise is not None:
        raise ValueError(f"Only Denoiser takes `noise`, not {model!r}. Leave either out.")
    return Online(model, "both")


@dataclass(frozen=True)
class Offline:
    """The denoiser."""

    model: Denoiser
    noise_kind: str | None
    n_passes, has_tiles = 1, True

    def estimate(
        self, inputs: Inputs, seen: Observations, rng: np.random.Generator, threads: int | None
    ) -> Estimate:
        pipeline = Pipeline(self.model, inputs.grid, rng, noise_kind=self.noise_kind)
        if splits_grid(seen, inputs.grid) and (tiling := Tiling(seen, pipeline)).is_needed:
            return tiling.result()
        return run_whole_grids(partial(_denoise, pipeline), seen, inputs.grid, threads)

    def scales(self, inputs: Inputs, values: Floats, rng: np.random.Generator) -> Floats:
        return Pipeline(self.model, inputs.grid, rng).scales(values)


def _denoise(pipeline: Pipeline, seen: Observations, threads: int | None) -> Estimate:
    return dataclasses.replace(pipeline, threads=threads).denoise(seen)


@dataclass(frozen=True)
class Online:
    """An online model, averaged over its passes."""

    model: Any
    order: Any
    n_passes, has_tiles = 2, False

    def estimate(
        self, inputs: Inputs, seen: Observations, rng: np.random.Generator, threads: int | None
    ) -> Estimate:
        return run_online(seen, inputs.model(self.model), inputs.grid, self.order, rng, threads)

    def scales(self, inputs: Inputs, values: Floats, rng: np.random.Generator) -> Floats:
        model, order = inputs.model(self.model), check_order(self.order, values.size)
        logs = [model._log_sides(values, cells) for cells in passes(order, values.size, rng)]
        return np.asarray(2 ** np.ma.masked_invalid(logs).mean(axis=0).filled(np.nan))
