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
    """Forecast each whole frame along `dim` from earlier frames only, and more past the end.

    A frame holds all the cells of one time, so a series has frames of one cell. By default each
    cell keeps a bank of exponential-smoothing filters and seasonal cycles, which are weighed by
    their own past errors at each lead. Regressions on the neighbours and the covariates join them.
    Nothing is fitted beforehand: one pass gives both the past forecasts and the future ones.

    Parameters
    ----------
    data : array_like, Series, DataFrame, DataArray or Dataset
        NaN, infinite and masked cells are unobserved, and so are absent times. Rows with times may
        come in any order. Each numeric variable or column is a field of its own, as is each label
        on a MultiIndex's levels of text. Dask-backed data give a lazy result.
    model : Adaptive, OMADRE, OLRADRE, Aggregation or Mixture, optional
        The default is ``Adaptive()``. It takes seasons from the calendar and from the data, or from
        ``Adaptive(period=12)``, and gives NaN for a cell that has not been observed yet.
    dim : str or int, default "time"
        The dimension of time. By default the labels tell which it is, and in a plain array it is
        the first axis.
    dims : str, int or a sequence of them, optional
        The grid's dimensions, by name or axis number: `dim` and up to two more; by default all.
        Each position along the other dimensions is an independent field.
    ahead : int, default 0
        How many frames to add past the end. Their labels follow the calendar.
    features : array_like, or a list, dict, Dataset or DataFrame of them, optional
        Covariates on the grid, known before the frame is seen, such as elevation or a price. They
        may have gaps. One array with an extra last dimension holds several. Give them `ahead` more
        frames than the data, or they count as missing there.
    fill : bool or boolean mask, default False
        Where to give the forecasts of unobserved cells too. Elsewhere they stay NaN.
    bounds : (low, high), optional
        Limits that no result passes; None leaves a side open. By default `Adaptive` takes an
        extreme at which the data so far pile up, such as no rain, for a bound, and the paper's
        models have none. ``(None, None)`` turns that off.
    quantiles : float or sequence of float, optional
        Levels between 0 and 1, such as ``[0.05, 0.95]``: give these quantiles of the coming value,
        noise included, in place of its forecast. They come from the errors in earlier frames, and
        are NaN until there has been one.
    rng : int or numpy.random.Generator, default 0
        A seed. It is checked, but no present model draws random numbers here.
    threads : int, optional
        How many threads to use. The default is all cores, or one in each dask task. The result does
        not depend on it.

    Returns
    -------
    ndarray, Series, DataFrame, DataArray or Dataset
        The forecast of each given frame and then of `ahead` more, as float64, in the container of
        `data` and with its labels. With `quantiles` it gains a first dimension ``quantile``; a
        Series then gives a DataFrame with a column for each level, and a DataFrame gains a last
        level of columns.

    Raises
    ------
    MemoryError
        If the job cannot fit in memory. It is refused before it starts, with the size that it
        needs.

    See Also
    --------
    Learner : The same forecasts, as the data arrive.
    quantile_scores : Check that intervals hold what they promise.

    Examples
    --------
    >>> import numpy as np, pandas as pd, omadre
    >>> omadre.forecast(np.arange(100.0), ahead=2)[-2:].round()
    array([100., 101.])

    A 90% interval for the next week of a daily series:

    >>> days = pd.date_range("2025-01-06", periods=140)
    >>> sales = pd.Series(np.random.default_rng(0).normal(10 + days.day_of_week), days)
    >>> week = omadre.forecast(sales, ahead=7, quantiles=[0.05, 0.95])[-7:]
    >>> str(week.index[0].date()), week.columns.tolist()
    ('2025-05-26', [0.05, 0.95])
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
