"""Run an algorithm on observations, in memory or lazily, as they come."""

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from omadre._core.bounds import Bounds
from omadre._core.checks import as_generator
from omadre._core.duck_arrays import elementwise
from omadre._core.estimate import Estimate
from omadre._core.grid import Grid
from omadre._core.observations import Observations
from omadre._lazy.chunks import is_lazy, map_whole_grids, stream_through_time
from omadre._online.adaptive.model import Adaptive
from omadre._online.model import Model
from omadre._online.orders import Order
from omadre._online.player import Setting
from omadre._online.predict import predict_fields
from omadre._online.stream import Stream


def own_generator(rng: Any) -> np.random.Generator:
    """A snapshot for each task to copy. The caller's generator moves on, as after any use."""
    generator = as_generator(rng)
    snapshot = copy.deepcopy(generator)
    generator.random()
    return snapshot


def run_whole_grids(
    function: Callable[..., Estimate], seen: Observations, grid: Grid, threads: int | None
) -> Estimate:
    """`function(seen, threads=)` needs each field's whole grid at once."""
    if not is_lazy(seen):
        return function(seen, threads=threads)
    own = 1 if threads is None else threads
    return map_whole_grids(partial(function, threads=own), seen, grid.ndim)


def run_online(
    seen: Observations,
    model: Model,
    grid: Grid,
    order: Order,
    rng: np.random.Generator,
    threads: int | None,
    bounds: Bounds | None = None,
    levels: tuple[float, ...] = (),
) -> Estimate:
    options: dict[str, Any] = {"order": order, "bounds": bounds, "levels": tuple(sorted(levels))}
    function = partial(_predict, rng, model=model, grid=grid, **options)
    return run_whole_grids(function, seen, grid, threads).within(bounds).at(levels)


def _predict(rng: np.random.Generator, seen: Observations, **options: Any) -> Estimate:
    return predict_fields(seen, rng=copy.deepcopy(rng), **options)


def run_stream(
    seen: Observations,
    model: Model,
    setting: Setting,
    threads: int | None,
    ahead: int = 0,
    *,
    fills: bool,
    levels: tuple[float, ...] = (),
) -> Estimate:
    """Go through the frames in turn. `fills` says whether any unobserved cell is wanted."""
    stream = Stream(model, setting, threads, tuple(sorted(levels)))
    if is_lazy(seen):
        model._player(setting)
        estimate = stream_through_time(replace(stream, threads=threads or 1), seen, ahead)
    else:
        estimate = stream.advance(None, 0, seen, ahead=ahead)[1]
    estimate = estimate.within(setting.bounds).at(levels)
    if isinstance(model, Adaptive) or not fills:
        return estimate
    # The paper's models predict `center` even in a field with no data at all. A stream cannot
    # know that in time, so lazy values are read once more to find out.
    grid_axes = tuple(range(-setting.grid.ndim, 0))
    has_data = np.isfinite(seen.values).any(axis=grid_axes, keepdims=True)
    return replace(estimate, mean=elementwise(np.where, has_data, estimate.mean, np.nan))
