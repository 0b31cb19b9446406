"""Regression trees that minimise squared error plus a penalty for each leaf, exactly."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from omadre._core.checks import as_finite, as_values
from omadre._labels.containers import as_dataarray, grid_dims
from omadre.yardsticks._intervals import AllIntervals, DyadicIntervals, Intervals
from omadre.yardsticks._oracle import Oracle
from omadre.yardsticks._recursion import best_partition

# The median of |X - Y|, for independent standard normal X and Y.
_MEDIAN_ABSOLUTE_DIFFERENCE = 0.9538725524


@dataclass(frozen=True)
class _PenalisedTree:
    penalty: float | None = None
    _family: ClassVar[type[Intervals]]

    def __post_init__(self) -> None:
        _check_not_negative("penalty", self.penalty)

    def __call__(self, noisy: Any, noise: Any = None) -> Any:
        """Fit the best tree to one field.

        Parameters
        ----------
        noisy : array_like, Series or DataArray
            One field, of one to three dimensions. Unobserved cells teach nothing.
        noise : float, optional
            The noise's standard deviation σ, for the default penalty. By default it is estimated.

        Returns
        -------
        ndarray, Series or DataArray
            The mean of each cell's leaf, in the container of `noisy`. Unobserved cells stay NaN.
        """
        return Oracle(self.partition(noisy, noise))(noisy)

    def partition(self, noisy: Any, noise: Any = None) -> np.ndarray:
        """Find the leaves of the best tree for one field.

        Parameters
        ----------
        noisy : array_like, Series or DataArray
            One field, of one to three dimensions. Unobserved cells teach nothing.
        noise : float, optional
            The noise's standard deviation σ, for the default penalty. By default it is estimated.

        Returns
        -------
        ndarray of int
            The number of the leaf that holds each cell.
        """
        if isinstance(noise, str) or np.ndim(noise):  # A study's uneven noise has no one σ.
            noise = None
        _check_not_negative("noise", noise)
        field = as_dataarray(noisy)
        grid_dims(field, None)
        values = as_values(field.values)
        if not values.size:
            return np.zeros(values.shape, np.int64)
        penalty = self.penalty
        if penalty is None:
            sigma = _estimated_noise(values) if noise is None else noise
            penalty = 2 * sigma**2 * math.log(max(np.isfinite(values).sum(), 1))
        return best_partition(values, penalty, self._family)


class DyadicCART(_PenalisedTree):
    """The best tree whose cuts halve dyadic rectangles: OMADRE's offline counterpart.

    It minimises the squared error plus a penalty for each leaf, exactly, by dynamic programming.
    That takes time and memory in proportion to 2ᵈ N, for N cells in d dimensions.

    Parameters
    ----------
    penalty : float, optional
        The price of a leaf, in the data's units squared. The default is 2σ² ln N, with σ the
        ``noise`` of the call (`omadre.evaluate` passes it), or else estimated from the median
        difference between neighbouring cells.

    Examples
    --------
    >>> from omadre import yardsticks
    >>> yardsticks.DyadicCART(penalty=1.0)([0.0, 0.2, 5.0, 5.2])
    array([0.1, 0.1, 5.1, 5.1])
    """

    _family = DyadicIntervals


class OptimalTree(_PenalisedTree):
    """The optimal regression tree: the best tree whose cuts may fall anywhere.

    It minimises the squared error plus a penalty for each leaf, exactly, by dynamic programming. It
    is for small grids, since it compares n³/6 cuts on a series of n cells, and n⁵/6 on an n × n
    image. More than 10¹⁰ are refused.

    Parameters
    ----------
    penalty : float, optional
        The price of a leaf, in the data's units squared. The default is 2σ² ln N, with σ the
        ``noise`` of the call (`omadre.evaluate` passes it), or else estimated from the median
        difference between neighbouring cells.

    Examples
    --------
    >>> from omadre import yardsticks
    >>> yardsticks.OptimalTree(penalty=1.0).partition([0.0, 5.0, 5.2, 5.1])
    array([0, 1, 1, 1])
    """

    _family = AllIntervals


def _estimated_noise(values: np.ndarray) -> float:
    observed = np.where(np.isfinite(values), values, np.nan)
    steps = np.concatenate([np.diff(observed, axis=k).ravel() for k in range(values.ndim)])
    steps = steps[~np.isnan(steps)]
    if not steps.size:  # No two observed cells touch, so pair each with the next one observed.
        steps = np.diff(observed[~np.isnan(observed)])
    return float(np.median(np.abs(steps))) / _MEDIAN_ABSOLUTE_DIFFERENCE if steps.size else 0.0


def _check_not_negative(name: str, value: float | None) -> None:
    if value is not None and as_finite(value, name) < 0:
        raise ValueError(f"{name} must be 0 or more, not {value}.")
