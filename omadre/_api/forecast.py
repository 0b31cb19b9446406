"""`forecast`, on whatever container the data come in."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

from omadre._api.frames import forecast_inputs, frame_dims
from omadre._api.inputs import Inputs
from omadre._api.room import require_room
from omadre._api.running import own_generator, run_stream
from omadre._api.wrapper import on_any_container
from omadre._core.bounds import as_bounds
from omadre._core.checks import as_count
from omadre._core.levels import as_levels
from omadre._labels.containers import as_dataarray
from omadre._online.model import Model
from omadre._online.player import Setting


@on_any_container
def forecast(
    data: Any,
    model: Model | None = None,
    *,
    dim: Hashable = "time",
    dims: Any = None,
    ahead: int = 0,
    features: Any = None,
    fill: Any = False,
    bounds: Any = None,
    quantiles: Any = None,
    rng: Any = 0,
    threads: int | None = None,
) -> Any:
    """Forecast each whole frame along `dim` from earlier frames only.

    Parameters
    ----------
    data, fill, bounds, quantiles, rng, threads
        As for `predict`. No present model draws random numbers here.
    model : model, optional
        The default is ``Adaptive()``, which weighs many simple forecasts by their errors at
        each lead. It takes seasons from the calendar and from the data, or from
        ``Adaptive(period=12)``, and gives NaN for a cell that has not been observed yet.
    dim : name or axis number
        Time. By default the labels tell, and for a plain array it is the first axis.
    dims : names or axis numbers, optional
        The grid: `dim` and up to two more; by default all. Others index independent fields.
    ahead : int
        How many frames to add past the end, with their coordinates.
    features : optional
        As for `predict`. Give them `ahead` more frames than the data, or they count as missing
        there.

    Returns
    -------
    array, Series, DataFrame, DataArray or Dataset
        Float64, like `data` with `ahead` more frames. `quantiles` adds a leading dimension of
        that name, and makes a Series a DataFrame.

    Examples
    --------
    >>> import numpy as np, omadre
    >>> omadre.forecast(np.arange(100.0), ahead=2)[-2:].round()
    array([100., 101.])
    """
    source, ahead = as_dataarray(data), as_count(ahead, "ahead")
    grid, levels = frame_dims(source, dim, dims), as_levels(quantiles, source.dims)
    inputs = Inputs(data, source, grid, time=grid[0])
    require_room(source, inputs.grid)
    longer, covariates = forecast_inputs(inputs, features, ahead)
    own_generator(rng)
    seen = replace(inputs.observations(None, fill), features=covariates)
    setting = Setting(inputs.grid, "frames", seen.n_features, bounds=as_bounds(bounds))
    fills = bool(ahead) or fill is not False
    return longer.result(
        run_stream(seen, inputs.model(model), setting, threads, ahead, fills=fills, levels=levels)
    )
