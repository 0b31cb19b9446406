"""`denoise`, on whatever container the data come in."""

from typing import Any

import numpy as np

from omadre._api.gaps import only_short_gaps, wrapping_axes
from omadre._api.inputs import Inputs
from omadre._api.methods import denoising_method
from omadre._api.noise import warn_of_noise_left, with_sigma
from omadre._api.room import require_room
from omadre._api.running import own_generator
from omadre._api.wrapper import on_any_container
from omadre._core.bounds import as_bounds
from omadre._core.levels import as_levels
from omadre._denoise.model import Denoiser
from omadre._online.model import Model


@on_any_container
def denoise(
    data: Any,
    model: Denoiser | Model | None = None,
    *,
    dims: Any = None,
    features: Any = None,
    fill: Any = False,
    rng: Any = 0,
    threads: int | None = None,
    noise: Any = None,
    max_gap: Any = None,
    bounds: Any = None,
    wrap: Any = None,
    quantiles: Any = None,
) -> Any:
    """Remove noise and fill gaps: estimate each cell from all the data.

    The noise's kind and level are found from the data. The posterior mean over dyadic partitions is
    then mixed with other candidates, such as cosine shrinkage, by Stein's estimate of their errors.
    Gaps are filled by kriging, seasonal cycles and a record's modes, which are weighed by their
    errors on held-out cells.

    Parameters
    ----------
    data : array_like, Series, DataFrame, DataArray or Dataset
        NaN, infinite and masked cells are unobserved, and so are absent times. Rows with times may
        come in any order. Each numeric variable or column is a field of its own, as is each label
        on a MultiIndex's levels of text. Dask-backed data give a lazy result, and are denoised in
        overlapping tiles if they are chunked along the grid.
    model : Denoiser or an online model, optional
        The default is ``Denoiser()``, and `Adaptive` stands for the `Denoiser` with its options.
        Any other model gives the mean of its forward and backward predictions, as in the paper, and
        takes neither `noise` nor `wrap`.
    dims : str, int or a sequence of them, optional
        The grid's one to three dimensions, by name or axis number; by default all. Each position
        along the other dimensions is an independent field.
    features : array_like, or a list, dict, Dataset or DataFrame of them, optional
        Covariates on the grid, such as elevation or a price. They may have gaps. One array with an
        extra last dimension holds several.
    fill : bool or boolean mask, default False
        Which unobserved cells to fill. The others stay NaN, so a mask can leave land, say, alone.
    rng : int or numpy.random.Generator, default 0
        The seed of the shifted grids, the probes and the held-out cells: anything that
        `numpy.random.default_rng` takes. Most series of up to 1,000 steps need no random numbers.
    threads : int, optional
        How many threads to use. The default is all cores, or one in each dask task. The result does
        not depend on it.
    noise : float, array_like, "poisson" or "multiplicative", optional
        By default the noise is found from the data. A number or an array is its standard deviation
        at each cell: 0 marks a cell as exact, so that it comes back unchanged, and infinity marks
        it as unobserved. "poisson" is for counts, and "multiplicative" for noise in proportion to
        the signal. A dict gives it for each column or variable.
    max_gap : int or dict, optional
        Fill a cell only if it lies in a run of at most this many unobserved cells along some
        dimension of the grid. A dict gives the number for each dimension that is to count.
    bounds : (low, high), optional
        Limits that no result passes; None leaves a side open. By default `Denoiser` takes an
        extreme at which the data pile up, such as no rain, for a bound. ``(None, None)`` turns that
        off.
    wrap : str, int, a sequence of them or False, optional
        The grid's dimensions whose ends meet. By default that is a longitude which goes right
        round. False turns that off.
    quantiles : float or sequence of float, optional
        Levels between 0 and 1, such as ``[0.05, 0.95]``: give these quantiles of the signal,
        without the noise, in place of the estimate.

    Returns
    -------
    ndarray, Series, DataFrame, DataArray or Dataset
        The estimate as float64, in the container of `data` and with its labels. With `quantiles` it
        gains a first dimension ``quantile``; a Series then gives a DataFrame with a column for each
        level, and a DataFrame gains a last level of columns. Unless it is lazy, a labelled field
        has the attributes ``noise_kind`` and ``noise_sigma``, which say what noise was found.

    Raises
    ------
    MemoryError
        If the job cannot fit in memory. It is refused before it starts, with the size that it
        needs.

    See Also
    --------
    Denoiser : The options of the default method.
    forecast : Estimate the frames past the end.
    scale_map : The scale that was chosen at each cell.

    Examples
    --------
    >>> import numpy as np, omadre
    >>> step = np.repeat([0.0, 5.0], 200)
    >>> noisy = step + np.random.default_rng(0).standard_normal(400)
    >>> bool(np.mean((omadre.denoise(noisy) - step) ** 2) < 0.1)
    True

    Fill a gap, with a 90% interval:

    >>> noisy[50:60] = np.nan
    >>> low, high = omadre.denoise(noisy, fill=True, quantiles=[0.05, 0.95])
    >>> bool(low[55] < step[55] < high[55])
    True
    """
    inputs = Inputs.of(data, dims)
    require_room(inputs.source, inputs.grid)
    fills = not (isinstance(fill, bool | np.bool_) and not fill)
    method = denoising_method(
        model, noise=noise, levels=as_levels(quantiles, inputs.source.dims),
        bounds=as_bounds(bounds), wraps=wrapping_axes(inputs, wrap), fills=fills,
    )  # fmt: skip
    seen = with_sigma(inputs.observations(features, fill), inputs, noise)
    if max_gap is not None:
        if not fills:
            raise ValueError("max_gap limits which gaps are filled. Pass fill=True (--fill) too.")
        seen = only_short_gaps(seen, inputs, method.grid(inputs), max_gap)
    estimate = method.estimate(inputs, seen, own_generator(rng), threads)
    warn_of_noise_left(estimate, inputs, seen, noise)
    return inputs.result(estimate)
