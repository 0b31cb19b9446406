"""`predict`, `denoise` and `forecast`, on whatever container the data come in."""

import copy
from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np

from omadre._engine.checks import as_count, as_generator
from omadre._engine.fields import denoise_block, predict_block
from omadre._engine.models import Adaptive, Model
from omadre._engine.orders import check_order
from omadre._engine.players import Setting, make_player
from omadre._engine.stream import Stream
from omadre._labelled import chunks
from omadre._labelled.frames import forecast_inputs, frame_dims
from omadre._labelled.grids import as_dataarray, grid_dims
from omadre._labelled.inputs import Inputs


def predict(
    data: Any,
    model: Model | None = None,
    *,
    dims: Any = None,
    order: Any = "forward",
    features: Any = None,
    fill: Any = False,
    rng: Any = 0,
    threads: int | None = None,
) -> Any:
    """Predict each cell from the cells revealed before it, never from itself.

    In a forward sweep a cell's prediction uses earlier cells of its own frame. To predict whole
    frames from earlier frames alone, use `forecast`.

    Parameters
    ----------
    data : array, Series or DataArray
        NaN, infinite and masked cells are unobserved. Dask-backed data give a lazy result.
    model : model, optional
        The default is ``Adaptive()``, whose first prediction is NaN.
    dims : names or axis numbers, optional
        The one to three grid dimensions; by default all. Others index independent fields.
    order : {"forward", "backward", "both", "random"} or array of int
        "forward" is C order over `dims`, and "both" the mean of the two sweeps. An array is a
        permutation of the grid's flat indices. All fields share the order.
    features : array, or a list, dict, Dataset or DataFrame of them, optional
        Covariates on the grid, known before the cell is revealed. They may have gaps. One array
        with an extra last dimension holds several.
    fill : bool or boolean mask
        Where to predict unobserved cells too. Elsewhere they stay NaN.
    rng : optional
        Anything that `numpy.random.default_rng` takes.
    threads : int, optional
        For independent fields and passes. The default is all cores, or one under dask.

    Returns
    -------
    array, Series or DataArray
        Float64, like `data`.

    Notes
    -----
    N cells in d dimensions take O(N logᵈ N) time. Sweeps need memory for a few frames, and other
    orders for about 2ᵈ N experts.

    Examples
    --------
    >>> import omadre
    >>> omadre.predict([2.0, 2.0, float("nan"), 2.0], fill=True)
    array([nan,  2.,  2.,  2.])
    """
    source = as_dataarray(data)
    inputs = Inputs(data, source, grid_dims(source, dims))
    model = inputs.model(model)
    arrays = inputs.values(), inputs.features(features), inputs.fill(fill)
    order = check_order(order, int(np.prod(inputs.shape)))
    forward = isinstance(order, str) and order == "forward"
    if forward and inputs.is_lazy and chunks.splits_grid(arrays[0], len(inputs.dims)):
        setting = Setting(inputs.shape, "forward", arrays[1].shape[-1])
        result = _stream(model, setting, arrays, threads, lazy=True)
        return inputs.result(_blank_empty_fields(result, arrays[0], inputs, model, fill))
    block = partial(predict_block, model=model, order=order, rng=_own_generator(rng))
    return inputs.result(_on_whole_grids(block, inputs, arrays, threads))


def denoise(
    data: Any,
    model: Model | None = None,
    *,
    dims: Any = None,
    features: Any = None,
    fill: Any = False,
    rng: Any = 0,
    threads: int | None = None,
) -> Any:
    """Estimate each cell from all the data.

    Parameters
    ----------
    data, dims, features, rng, threads
        As for `predict`. A dask array that is chunked along the grid is denoised in overlapping
        tiles.
    model : model, optional
        The default is ``Adaptive()``. Any other gives the mean of its forward and backward
        predictions, as in the paper.
    fill : bool or boolean mask
        Which gaps to fill. Pass a mask to leave land, say, alone.

    Returns
    -------
    array, Series or DataArray
        Float64, like `data`.

    Examples
    --------
    >>> import numpy as np, omadre
    >>> step = np.repeat([0.0, 5.0], 200)
    >>> noisy = step + np.random.default_rng(0).standard_normal(400)
    >>> bool(np.mean((omadre.denoise(noisy) - step) ** 2) < 0.1)
    True
    """
    source = as_dataarray(data)
    inputs = Inputs(data, source, grid_dims(source, dims))
    model, n_dims, rng = inputs.model(model), len(inputs.dims), _own_generator(rng)
    arrays = inputs.values(), inputs.features(features), inputs.fill(fill)
    if not isinstance(model, Adaptive):
        block = partial(predict_block, model=model, order="both", rng=rng)
        return inputs.result(_on_whole_grids(block, inputs, arrays, threads))
    if inputs.is_lazy and chunks.splits_grid(arrays[0], n_dims):
        from omadre._labelled.tiles import Tiling

        if (tiling := Tiling(arrays, n_dims, model, rng)).is_needed:
            return inputs.result(tiling.result())
    block = partial(denoise_block, model=model, rng=rng)
    return inputs.result(_on_whole_grids(block, inputs, arrays, threads))


def forecast(
    data: Any,
    model: Model | None = None,
    *,
    dim: Hashable = "time",
    dims: Any = None,
    ahead: int = 0,
    features: Any = None,
    fill: Any = False,
    rng: Any = 0,
    threads: int | None = None,
) -> Any:
    """Forecast each whole frame along `dim` from earlier frames only.

    Parameters
    ----------
    data, fill, rng, threads
        As for `predict`. No present model draws random numbers here.
    model : model, optional
        The default is ``Adaptive()``, whose experts regress on each cell's recent values. It
        gives NaN for a cell that has not been observed yet. ``Adaptive(period=12)`` adds a season.
    dim : name or axis number
        Time. For a series or a plain array, the default means the first axis.
    dims : names or axis numbers, optional
        The grid: `dim` and up to two more; by default all. Others index independent fields.
    ahead : int
        How many frames to add past the end, with their coordinates.
    features : optional
        As for `predict`. Give them `ahead` more frames than the data, or they count as missing
        there.

    Returns
    -------
    array, Series or DataArray
        Float64, like `data` with `ahead` more frames.

    Examples
    --------
    >>> import numpy as np, omadre
    >>> omadre.forecast(np.arange(100.0), ahead=2)[-2:].round()
    array([100., 101.])
    """
    source, ahead = as_dataarray(data), as_count(ahead, "ahead")
    inputs = Inputs(data, source, frame_dims(source, dim, dims))
    longer, covariates = forecast_inputs(inputs, features, ahead)
    _own_generator(rng)
    setting = Setting(inputs.shape, "frames", covariates.shape[-1])
    arrays = inputs.values(), covariates, inputs.fill(fill)
    model = inputs.model(model)
    result = _stream(model, setting, arrays, threads, inputs.is_lazy, ahead)
    return longer.result(_blank_empty_fields(result, arrays[0], inputs, model, ahead or fill))


def _own_generator(rng: Any) -> np.random.Generator:
    """A snapshot for each task to copy. The caller's generator moves on, as after any use."""
    generator = as_generator(rng)
    snapshot = copy.deepcopy(generator)
    generator.random()
    return snapshot


def _blank_empty_fields(result: Any, values: Any, inputs: Inputs, model: Model, fill: Any) -> Any:
    """Asked to fill, the paper's models predict `center` even in a field with no data at all.

    A stream cannot know that in time, so lazy values are read once more to find out.
    """
    if isinstance(model, Adaptive) or fill is False:
        return result
    grid_axes = tuple(range(-len(inputs.dims), 0))
    return np.where(np.isfinite(values).any(axis=grid_axes, keepdims=True), result, np.nan)


def _on_whole_grids(block: Any, inputs: Inputs, arrays: Any, threads: int | None) -> Any:
    block = partial(block, n_dims=len(inputs.dims))
    if not inputs.is_lazy:
        return block(*arrays, threads=threads)
    # A run on no fields raises now what would otherwise surface at compute time.
    n_features = arrays[1].shape[-1]
    empty = np.empty((0, *inputs.shape))
    block(empty, np.empty((*empty.shape, n_features)), empty.astype(bool), threads=threads)
    return chunks.map_whole_grids(partial(block, threads=threads or 1), arrays, len(inputs.dims))


def _stream(
    model: Model, setting: Setting, arrays: Any, threads: int | None, lazy: bool, ahead: int = 0
) -> Any:
    if not lazy:
        return Stream(model, setting, threads).advance(None, 0, *arrays, ahead=ahead)[1]
    make_player(model, setting)
    return chunks.stream_through_time(Stream(model, setting, threads or 1), arrays, ahead)
