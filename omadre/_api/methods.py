"""The two methods behind `denoise`, and the one place that chooses between them."""

import dataclasses
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from omadre._api.inputs import Inputs
from omadre._api.noise import noise_kind
from omadre._api.running import run_online, run_whole_grids
from omadre._core.arrays import Floats
from omadre._core.bounds import Bounds
from omadre._core.estimate import Estimate
from omadre._core.grid import Grid
from omadre._core.observations import Observations
from omadre._core.options import Options
from omadre._core.warn import warn
from omadre._denoise.model import Denoiser
from omadre._denoise.pipeline import Pipeline
from omadre._denoise.sweep_errors import sweep_errors
from omadre._denoise.wrapping import rolled_up, unrolled
from omadre._lazy.chunks import splits_grid
from omadre._lazy.tiles import Tiling
from omadre._online.model import Model
from omadre._online.orders import passes
from omadre._online.predict import average_into


def denoising_method(model: Any, **options: Any) -> "Offline | Online":
    """The `options` are the fields of `Offline`."""
    if model is None or isinstance(model, Options):
        if model and model.period and not options.get("fills", True):
            warn("denoise uses `period` only to fill gaps, so it has no effect without `fill`.")
        return Offline(Denoiser(**dataclasses.asdict(model or Denoiser())), **options)
    given = {"noise": options.get("noise") is not None, "wrap": options.get("wraps")}
    for name, is_given in given.items():
        if is_given:
            raise ValueError(f"Only Denoiser takes `{name}`, not {model!r}. Leave either out.")
    return Online(model, "both", options.get("bounds"), options.get("levels", ()))


@dataclass(frozen=True)
class Offline:
    """The denoiser. None leaves the noise and the bounds to the data, and wraps to the labels."""

    model: Denoiser
    noise: Any = None
    levels: tuple[float, ...] = ()
    bounds: Bounds | None = None
    wraps: tuple[int, ...] | None = None
    fills: bool = True
    n_passes, has_tiles = 1, True

    def grid(self, inputs: Inputs) -> Grid:
        return inputs.grid if self.wraps is None else replace(inputs.grid, wraps=self.wraps)

    def estimate(
        self, inputs: Inputs, seen: Observations, rng: np.random.Generator, threads: int | None
    ) -> Estimate:
        longer, grid = unrolled(seen, self.grid(inputs))
        pipeline = Pipeline(
            self.model, grid, rng, noise_kind=noise_kind(self.noise), levels=self.levels,
            bounds=self.bounds, fills=self.fills,
        )  # fmt: skip
        if splits_grid(longer, grid) and (tiling := Tiling(longer, pipeline)).is_needed:
            estimate = tiling.result()
        else:
            estimate = run_whole_grids(partial(_denoise, pipeline), longer, grid, threads)
        return rolled_up(estimate, seen, self.grid(inputs))

    def scales(self, inputs: Inputs, values: Floats, rng: np.random.Generator) -> Floats:
        return Pipeline(self.model, inputs.grid, rng).scales(values)


def _denoise(pipeline: Pipeline, seen: Observations, threads: int | None) -> Estimate:
    return replace(pipeline, threads=threads).denoise(seen)


@dataclass(frozen=True)
class Online:
    """An online model, averaged over its passes."""

    model: Any
    order: Any
    bounds: Bounds | None = None
    levels: tuple[float, ...] = ()
    n_passes, has_tiles = 2, False

    def grid(self, inputs: Inputs) -> Grid:
        return replace(inputs.grid, wraps=())

    def estimate(
        self, inputs: Inputs, seen: Observations, rng: np.random.Generator, threads: int | None
    ) -> Estimate:
        model = inputs.model(self.model)
        if not self.levels:
            return run_online(seen, model, inputs.grid, self.order, rng, threads).within(
                self.bounds
            )
        function = partial(_with_quantiles, model, inputs.grid, rng, self.levels)
        return run_whole_grids(function, seen, inputs.grid, threads).within(self.bounds)

    def scales(self, inputs: Inputs, values: Floats, rng: np.random.Generator) -> Floats:
        model, order = inputs.model(self.model), inputs.order(self.order)
        logs = [model._log_sides(values, cells) for cells in passes(order, values.size, rng)]
        return np.asarray(2 ** np.ma.masked_invalid(logs).mean(axis=0).filled(np.nan))


def _with_quantiles(
    model: Model,
    grid: Grid,
    rng: np.random.Generator,
    levels: tuple[float, ...],
    seen: Observations,
    threads: int | None,
) -> Estimate:
    """The mean of the two sweeps, and quantiles of the signal around it."""
    mean, backward = (
        run_online(seen, model, grid, order, rng, threads).mean for order in ("forward", "backward")
    )
    errors = np.empty(seen.shape)
    for field in np.ndindex(seen.shape[: -grid.ndim]):
        errors[field] = sweep_errors(seen.values[field], mean[field], backward[field])
    average_into(mean, backward)
    return Estimate(mean, mean + np.multiply.outer(special.ndtri(levels), errors), levels)
