"""`predict`, on whatever container the data come in."""

from typing import Any

from omadre._api.inputs import Inputs
from omadre._api.room import require_room
from omadre._api.running import own_generator, run_online, run_stream
from omadre._api.wrapper import on_any_container
from omadre._core.bounds import as_bounds
from omadre._core.levels import as_levels
from omadre._lazy.chunks import splits_grid
from omadre._online.model import Model
from omadre._online.player import Setting


@on_any_container
def predict(
    data: Any,
    model: Model | None = None,
    *,
    dims: Any = None,
    order: Any = "forward",
    features: Any = None,
    fill: Any = False,
    bounds: Any = None,
    quantiles: Any = None,
    rng: Any = 0,
    threads: int | None = None,
) -> Any:
    """Predict each cell from the cells revealed before it, never from itself.

    The method is the aggregation of sleeping experts. Each dyadic rectangle of the grid is an
    expert, which predicts its cells from its own earlier values. A cell's prediction is the mean of
    its experts' predictions, with weights that fall exponentially with their past errors.

    Parameters
    ----------
    data : array_like, Series, DataFrame, DataArray or Dataset
        NaN, infinite and masked cells are unobserved, and so are absent times. Rows with times may
        come in any order. Each numeric variable or column is a field of its own, as is each label
        on a MultiIndex's levels of text. Dask-backed data give a lazy result.
    model : Adaptive, OMADRE, OLRADRE, Aggregation or Mixture, optional
        The experts and their weighting. The default is ``Adaptive()``, which needs no tuning, and
        whose first prediction is NaN.
    dims : str, int or a sequence of them, optional
        The grid's one to three dimensions, by name or axis number; by default all. Each position
        along the other dimensions is an independent field.
    order : {"forward", "backward", "both", "random"} or array of int, default "forward"
        The order in which the cells are revealed. "forward" is C order over `dims`, and "both" the
        mean of the two sweeps. An array is a permutation of the grid's flat indices. All fields
        share the order.
    features : array_like, or a list, dict, Dataset or DataFrame of them, optional
        Covariates on the grid, known before the cell is revealed, such as elevation or a price.
        They may have gaps. One array with an extra last dimension holds several.
    fill : bool or boolean mask, default False
        Where to predict unobserved cells too. Elsewhere they stay NaN.
    bounds : (low, high), optional
        Limits that no result passes; None leaves a side open. By default `Adaptive` takes an
        extreme at which the data so far pile up, such as no rain, for a bound, and the paper's
        models have none. ``(None, None)`` turns that off.
    quantiles : float or sequence of float, optional
        Levels between 0 and 1, such as ``[0.05, 0.95]``: give these quantiles of each cell's value,
        in place of its prediction. They come from the errors at earlier cells, and are NaN until
        there has been one.
    rng : int or numpy.random.Generator, default 0
        The seed of a random order: anything that `numpy.random.default_rng` takes.
    threads : int, optional
        How many threads to use. The default is all cores, or one in each dask task. The result does
        not depend on it.

    Returns
    -------
    ndarray, Series, DataFrame, DataArray or Dataset
        The predictions as float64, in the container of `data` and with its labels. With `quantiles`
        it gains a first dimension ``quantile``; a Series then gives a DataFrame with a column for
        each level, and a DataFrame gains a last level of columns.

    Raises
    ------
    MemoryError
        If the job cannot fit in memory. It is refused before it starts, with the size that it
        needs.

    See Also
    --------
    forecast : Predict whole frames from earlier frames alone.
    denoise : Estimate each cell from all the data.
    Learner : Predict cells as the data arrive.

    Notes
    -----
    In a forward sweep, a cell's prediction uses the earlier cells of its own frame. N cells in d
    dimensions take O(N logᵈ N) time. Sweeps need memory for a few frames, and other orders for
    about 2ᵈ N experts.

    Examples
    --------
    >>> import omadre
    >>> omadre.predict([2.0, 2.0, float("nan"), 2.0], fill=True)
    array([nan,  2.,  2.,  2.])
    """
    inputs = Inputs.of(data, dims)
    model, order = inputs.model(model), inputs.order(order)
    levels = as_levels(quantiles, inputs.source.dims)
    require_room(inputs.source, inputs.grid, model, order)
    seen, bounds = inputs.observations(features, fill), as_bounds(bounds)
    if isinstance(order, str) and order == "forward" and splits_grid(seen, inputs.grid):
        setting = Setting(inputs.grid, "forward", seen.n_features, bounds=bounds)
        estimate = run_stream(seen, model, setting, threads, fills=fill is not False, levels=levels)
    else:
        rng = own_generator(rng)
        estimate = run_online(seen, model, inputs.grid, order, rng, threads, bounds, levels)
    return inputs.result(estimate)
