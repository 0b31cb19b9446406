"""The default model of `denoise`."""

from dataclasses import dataclass

from omadre._core.options import Options


@dataclass(frozen=True, kw_only=True)
class Denoiser(Options):
    """The default of `denoise`. It takes the noise level and the scales from the data.

    It mixes the posterior mean over dyadic partitions with other candidates, by their estimated
    errors. The paper's theorems do not cover it.

    Parameters
    ----------
    degree : {0, 1, 2}
        Rectangles fit polynomials of every degree up to this one.
    members : int, optional
        How many shifted copies of the dyadic grid to use. More are slower and a little more
        accurate. The default depends on the grid's size and its number of dimensions.
    robust : bool
        Bound the influence of any one value, for heavy tails and outliers.
    period : float or several, optional
        The lengths of the seasons in frames, for filling gaps. By default the calendar and the
        data propose them.

    Examples
    --------
    >>> Denoiser(robust=True)
    Denoiser(degree=1, members=None, robust=True, period=None)
    """
