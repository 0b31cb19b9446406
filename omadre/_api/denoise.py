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
    """Estimate each cell from all the data.

    Parameters
    ----------
    data, dims, features, rng, threads
        As for `predict`. A dask array that is chunked along the grid is denoised in overlapping
        tiles.
    model : model, optional
        The default is ``Denoiser()``, and `Adaptive` stands for the one with its options. Any
        other gives the mean of its forward and backward predictions, as in the paper.
    fill : bool or boolean mask
        Which gaps to fill. Pass a mask to leave land, say, alone.
    noise : float, array, "poisson" or "multiplicative", optional
        By default the noise is found from the data. A number or an array is its standard
        deviation at each cell: 0 marks a cell as exact, and infinity as unobserved. "poisson" is
        for counts, and "multiplicative" for noise in proportion to the signal.
    max_gap : int or dict, optional
        Fill a cell only if it lies in a run of at most this many unobserved cells along some
        dimension of the grid. A dict gives the number for each dimension that is to count.
    bounds : (low, high), optional
        Limits for the result, of which either may be None. By default an extreme at which the data
        pile up, such as no rain, is a limit. ``(None, None)`` turns that off.
    wrap : dimension or several, optional
        The dimensions whose ends meet. By default that is a longitude which goes right round.
        False turns that off.
    quantiles : sequence of float, optional
        Levels between 0 and 1. The result then holds those quantiles of the signal, along a new
        first dimension `quantile`.

    Returns
    -------
    array, Series, DataFrame, DataArray or Dataset
        Float64, like `data`. Unless it is lazy, a labelled result has the attributes `noise_kind`
        and `noise_sigma`.

    Examples
    --------
    >>> import numpy as np, omadre
    >>> step = np.repeat([0.0, 5.0], 200)
    >>> noisy = step + np.random.default_rng(0).standard_normal(400)
    >>> bool(np.mean((omadre.denoise(noisy) - step) ** 2) < 0.1)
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
    warn_of_noise_left(estimate, seen, noise)
    return inputs.result(estimate)
