"""`denoise`, on whatever container the data come in."""

from typing import Any

from omadre._api.inputs import Inputs
from omadre._api.methods import denoising_method
from omadre._api.noise import warn_if_unchanged, with_sigma
from omadre._api.running import own_generator
from omadre._denoise.model import Denoiser
from omadre._online.model import Model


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

    Returns
    -------
    array, Series or DataArray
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
    method = denoising_method(model, noise)
    seen = with_sigma(inputs.observations(features, fill), inputs, noise)
    estimate = method.estimate(inputs, seen, own_generator(rng), threads)
    warn_if_unchanged(estimate, seen, noise)
    return inputs.result(estimate)
