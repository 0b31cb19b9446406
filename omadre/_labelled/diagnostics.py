"""`regret` and `scale_map`: what the weights did in a run."""

import math
from typing import Any

import numpy as np
import xarray as xr

from omadre._engine import diagnostics
from omadre._engine.layout import Layout
from omadre._engine.models import Adaptive, Mixture, Model, PaperModel
from omadre._engine.orders import Cells, check_order, passes
from omadre._labelled.grids import as_dataarray, grid_dims
from omadre._labelled.inputs import Inputs


def regret(
    data: Any,
    model: PaperModel,
    *,
    dims: Any = None,
    order: Any = "forward",
    features: Any = None,
    rng: Any = 0,
) -> xr.Dataset:
    """The regret of a run against every expert, beside the bound of the paper's Proposition 1.

    Parameters
    ----------
    data, dims, order, features, rng
        As for `predict`, with one pass: not ``order="both"``.
    model : OMADRE, OLRADRE or Aggregation

    Returns
    -------
    Dataset
        Along `expert`: `regret`, the run's squared error on the expert's cells less the expert's
        own; `bound`; and `count`, its observed cells. The coordinates `start` and `stop` give
        each expert's indices along each `axis`; for a subset, those of its bounding box.

    Examples
    --------
    >>> import omadre
    >>> run = omadre.regret([1.0, -1.0, 1.0, 9.0], omadre.OMADRE(2))
    >>> run.sizes["expert"], bool((run.regret <= run.bound).all())
    (7, True)
    """
    inputs, aligned = _in_memory(data, dims, model)
    if not isinstance(aligned, PaperModel):
        raise TypeError(
            f"Proposition 1 does not cover {type(aligned).__name__}. "
            "Pass OMADRE, OLRADRE or Aggregation."
        )
    cells, *others = _passes(order, inputs, rng)
    if others:
        raise ValueError('Regret belongs to one pass. Use order="forward" or "backward".')
    bounds = diagnostics.expert_bounds(Layout.of(aligned.experts, inputs.shape), len(inputs.dims))
    values, covariates = inputs.values(), inputs.features(features)
    fields = inputs.ordered.isel(dict.fromkeys(inputs.dims, 0), drop=True)
    runs = [
        diagnostics.watch(values[k], aligned, cells, covariates[k])
        for k in np.ndindex(fields.shape)
    ]
    variables = {
        name: (
            (*fields.dims, "expert"),
            np.reshape([getattr(run, name) for run in runs], (*fields.shape, len(bounds))),
        )
        for name in ("regret", "bound", "count")
    }
    edges = {name: (("expert", "axis"), bounds[..., k]) for k, name in enumerate(("start", "stop"))}
    return xr.Dataset(variables, {**fields.coords, "axis": list(inputs.dims), **edges})


def scale_map(
    data: Any, model: Model | None = None, *, dims: Any = None, order: Any = None, rng: Any = 0
) -> xr.DataArray:
    """The side of the rectangle that the weights chose at each cell, along each axis.

    Sides are short across an edge and long along it.

    Parameters
    ----------
    data, dims, rng
        As for `predict`.
    model : model, optional
        Any but a `Mixture`. The default is ``Adaptive()``.
    order : optional
        As for `predict`, to show the weights of that online run. By default, those of `denoise`.

    Returns
    -------
    DataArray
        Weighted geometric means in cells, with a first dimension `axis` that names the grid's
        dimensions. NaN where a cell is unobserved.

    Examples
    --------
    >>> import numpy as np, omadre
    >>> step = np.repeat([0.0, 9.0], 100) + np.random.default_rng(0).standard_normal(200)
    >>> omadre.scale_map(step).shape
    (1, 200)
    """
    inputs, model = _in_memory(data, dims, model)
    if isinstance(model, Mixture):
        raise TypeError("A Mixture weighs models, not rectangles. Pass one of its models.")
    values = inputs.values()
    values = np.where(np.isfinite(values), values, np.nan)
    orders = _passes("both" if order is None else order, inputs, rng)
    sides = np.full((len(inputs.dims), *values.shape), np.nan)
    for field in np.ndindex(values.shape[: -len(inputs.dims)]):
        grid = values[field]
        if np.isnan(grid).all():
            continue
        if order is None and isinstance(model, Adaptive):
            from omadre._engine.denoise import denoise_scales

            chosen = denoise_scales(grid, model, rng=rng)
        else:
            none = np.empty((*grid.shape, 0))
            logs = np.ma.masked_invalid(
                [diagnostics.log_sides(grid, model, c, none) for c in orders]
            )
            chosen = 2 ** logs.mean(axis=0).filled(np.nan)
        sides[:, *field] = np.where(np.isnan(grid), np.nan, chosen)
    ordered, attrs = inputs.ordered, {"long_name": "chosen side length", "units": "cells"}
    coords = {**ordered.coords, "axis": list(inputs.dims)}
    result = xr.DataArray(sides, coords, ("axis", *ordered.dims), "scale", attrs)
    return result.transpose("axis", *inputs.source.dims)


def _passes(order: Any, inputs: Inputs, rng: Any) -> list[Cells]:
    size = math.prod(inputs.shape)
    return passes(check_order(order, size), size, rng)


def _in_memory(data: Any, dims: Any, model: Any) -> tuple[Inputs, Model]:
    source = as_dataarray(data).compute()
    inputs = Inputs(data, source, grid_dims(source, dims))
    if not source.size:
        raise ValueError(f"The data have no cells: their shape is {source.shape}.")
    return inputs, inputs.model(model)
