"""What the experts regress on."""

from dataclasses import dataclass

import numpy as np

from omadre._core.arrays import Floats
from omadre._core.monomials import monomials
from omadre._denoise import recipe

# Single precision serves slopes up to these sizes. An intercept is the fit at the middle of the
# grid, however far off that is, and a residual is the difference of two sums of squares.
_SHORT_SIDE, _MOST_SQUARES = 2**13, 1e7


@dataclass(frozen=True)
class Regressors:
    """Regressors besides the intercept, each with its ridge. They broadcast against a 3D grid.

    `lever` says how much they magnify rounding errors. Any that may be collinear do so without end.
    """

    columns: list[Floats]
    ridges: list[float]
    lever: float = np.inf

    def __add__(self, other: "Regressors") -> "Regressors":
        return Regressors(self.columns + other.columns, self.ridges + other.ridges)


def polynomials(values: Floats, degree: int) -> Regressors:
    """The monomials up to `degree` on the grid of `values`, which has unit noise."""
    axes = [axis for axis, side in enumerate(values.shape) if side > 1]
    if not degree:
        return Regressors([], [], 1)
    cells = np.indices(values.shape, dtype=float, sparse=True)
    ridges = [ridge_for(np.diff(values, axis=axis)) for axis in axes]
    terms = list(monomials([cells[axis] - values.shape[axis] // 2 for axis in axes], degree))
    is_safe = degree == 1 and np.nanvar(values) * values.size < _MOST_SQUARES
    lever = max(1, max(values.shape) / _SHORT_SIDE) if is_safe else np.inf
    return Regressors([term for _, term in terms], [ridges[first] for first, _ in terms], lever)


def ridge_for(changes: Floats) -> float:
    """The ridge for a slope that may explain `changes`: the steeper, the less it is held back."""
    squares = changes[~np.isnan(changes)] ** 2
    is_steep = 2 * np.count_nonzero(squares > 1) >= squares.size > 0
    return recipe.SLOPE_RIDGE / (max(1.0, float(np.median(squares))) if is_steep else 1.0)
