"""The default model of `denoise`."""

from dataclasses import dataclass

from omadre._core.options import Options


@dataclass(frozen=True, kw_only=True)
class Denoiser(Options):
    """The default model of `denoise`. It takes the noise level and the scales from the data.

    It mixes the posterior mean over dyadic partitions with other candidates, such as cosine
    shrinkage and kriging, by their estimated errors. The paper's theorems do not cover it.

    Parameters
    ----------
    degree : {0, 1, 2}, default 1
        Rectangles fit polynomials of every degree up to this one.
    members : int, optional
        How many shifted copies of the dyadic grid to use. More are slower and a little more
        accurate. The default depends on the grid's size and its number of dimensions.
    robust : bool, default False
        Bound the influence of any one value, for heavy tails and outliers.
    period : float or tuple of float, optional
        The length of each season in frames, for filling gaps. By default the calendar and the data
        propose them.

    Notes
    -----
    `members` is rounded up to fill whole lattices of shifts. By default it is 64 in 1D and 2D and 8
    in 3D; beyond 2¹⁷ cells, 16 in 2D and 4 in 3D. Each degree adds a pass over the data. Features
    and monomials together may number 31, and a cell that lacks a feature is estimated without any.

    A series of up to 1,000 steps takes a faster route, which mixes Kalman smoothers with polynomial
    segments and uses no random numbers. Features, `robust`, `members`, another `degree`, or noise
    that is clearly not white send it the general way.

    Examples
    --------
    >>> import numpy as np, omadre
    >>> spiked = np.random.default_rng(0).standard_normal(200)
    >>> spiked[100] = 50
    >>> bool(abs(omadre.denoise(spiked, omadre.Denoiser(robust=True))[100]) < 1)
    True
    """
