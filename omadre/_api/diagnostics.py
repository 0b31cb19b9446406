"""`regret` and `scale_map`: what the weights did in a run."""

import copy
from typing import Any

import numpy as np
import xarray as xr

from omadre._api.inputs import Inputs
from omadre._api.methods import Online, denoising_method
from omadre._api.panels import Panel
from omadre._api.running import own_generator
from omadre._core.warn import warn
from omadre._denoise.model import Denoiser
from omadre._labels.containers import as_dataarray, grid_dims, grid_links
from omadre._online.layout import Layout
from omadre._online.model import Model
from omadre._online.orders import passes
from omadre._online.paper.models import PaperModel
from omadre._online.paper.watch import expert_bounds, watch
from omadre._online.player import Setting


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

    The model predicts each cell from those revealed before it. Its regret against an expert is its
    squared error on that expert's cells, less the expert's own. The bound is 8λ² log(e·M) for M
    experts, plus terms for values beyond the truncation λ, and holds for any data in any order.

    Parameters
    ----------
    data : array_like, Series or DataArray
        The values on the grid. NaN, infinite and masked cells are unobserved. Dask-backed data are
        loaded.
    model : OMADRE, OLRADRE or Aggregation
        One of the paper's models, with its truncation given.
    dims : str, int or a sequence of them, optional
        The grid's one to three dimensions, by name or axis number; by default all. Each position
        along the other dimensions is an independent field.
    order : {"forward", "backward", "random"} or array of int, default "forward"
        The order in which the cells are revealed. "forward" is C order over `dims`. An array is a
        permutation of the grid's flat indices.
    features : array_like, or a list, dict, Dataset or DataFrame of them, optional
        Covariates on the grid, known before the cell is revealed, such as elevation or a price.
        They may have gaps. One array with an extra last dimension holds several.
    rng : int or numpy.random.Generator, default 0
        The seed of a random order: anything that `numpy.random.default_rng` takes.

    Returns
    -------
    Dataset
        Along the dimension ``expert``: ``regret``, ``bound``, and ``count``, the expert's observed
        cells. The coordinates ``start`` and ``stop`` give each expert's indices along each
        ``axis``; for a subset, those of its bounding box.

    Examples
    --------
    >>> import omadre
    >>> run = omadre.regret([1.0, -1.0, 1.0, 9.0], omadre.OMADRE(2))
    >>> run.sizes["expert"], bool((run.regret <= run.bound).all())
    (7, True)
    """
    inputs = _in_memory(data, dims)
    aligned, grid = inputs.model(model), inputs.grid
    if not isinstance(aligned, PaperModel):
        raise TypeError(
            f"Proposition 1 does not cover {type(aligned).__name__}. "
            "Pass OMADRE, OLRADRE or Aggregation."
        )
    cells, *others = passes(inputs.order(order), grid.size, rng)
    if others:
        raise ValueError('Regret belongs to one pass. Use order="forward" or "backward".')
    bounds = expert_bounds(Layout.of(aligned.experts, grid.shape), grid.ndim)
    seen = inputs.observations(features)
    setting = Setting(grid, "any", seen.n_features)
    fields = inputs.ordered.isel(dict.fromkeys(inputs.dims, 0), drop=True)
    runs = [watch(aligned._player(setting), seen[k], cells) for k in np.ndindex(fields.shape)]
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
    data: Any,
    model: Denoiser | Model | None = None,
    *,
    dims: Any = None,
    order: Any = None,
    rng: Any = 0,
) -> xr.DataArray:
    """The side of the rectangle that the weights chose at each cell, along each axis.

    It is the geometric mean of the sides of the rectangles that hold the cell, under their weights.
    Sides are short across an edge and long along it.

    Parameters
    ----------
    data : array_like, Series or DataArray
        The values on the grid. NaN, infinite and masked cells are unobserved. Dask-backed data are
        loaded.
    model : Denoiser or an online model, optional
        Any model but a `Mixture`. The default is ``Denoiser()``, or ``Adaptive()`` if `order` is
        given.
    dims : str, int or a sequence of them, optional
        The grid's one to three dimensions, by name or axis number; by default all. Each position
        along the other dimensions is an independent field.
    order : {"forward", "backward", "both", "random"} or array of int, optional
        Show the weights of an online run that reveals the cells in this order. "forward" is C order
        over `dims`, "both" joins the two sweeps, and an array is a permutation of the grid's flat
        indices. By default the weights are those that `denoise` uses.
    rng : int or numpy.random.Generator, default 0
        The seed of the shifted grids, or of a random order: anything that
        `numpy.random.default_rng` takes.

    Returns
    -------
    DataArray
        The sides in cells, with a first dimension ``axis`` that names the grid's dimensions. They
        are NaN where a cell is unobserved.

    See Also
    --------
    omadre.plot.scales : Draw the result.

    Examples
    --------
    >>> import numpy as np, omadre
    >>> step = np.repeat([0.0, 9.0], 100) + np.random.default_rng(0).standard_normal(200)
    >>> omadre.scale_map(step).shape
    (1, 200)
    """
    inputs, rng = _in_memory(data, dims), own_generator(rng)
    method, values = (
        denoising_method(model) if order is None else Online(model, order),
        inputs.values(),
    )
    sides = np.full((len(inputs.dims), *values.shape), np.nan)
    for field in np.ndindex(values.shape[: -len(inputs.dims)]):
        chosen = method.scales(inputs, values[field], copy.deepcopy(rng))
        sides[:, *field] = np.where(np.isfinite(values[field]), chosen, np.nan)
    ordered, attrs = inputs.ordered, {"long_name": "chosen side length", "units": "cells"}
    coords = {**ordered.coords, "axis": list(inputs.dims)}
    result = xr.DataArray(inputs.to_rows(sides), coords, ("axis", *ordered.dims), "scale", attrs)
    result.encoding = grid_links(inputs.source)
    return result.transpose("axis", *inputs.source.dims)


def _in_memory(data: Any, dims: Any) -> Inputs:
    if (panel := Panel.of(data)) is not None and panel.roles.separate:
        warn(f"All rows count as one field. Select one, by {list(panel.roles.separate)}.")
    source = as_dataarray(data).compute()
    inputs = Inputs(data, source, grid_dims(source, dims))
    if not source.size:
        raise ValueError(f"The data have no cells: their shape is {source.shape}.")
    return inputs
