"""What the experts regress on."""

from dataclasses import dataclass

import numpy as np

from omadre._core.arrays import Floats
from omadre._core.monomials import monomials
from omadre._denoise import recipe


@dataclass(frozen=True)
class Regressors:
    """Regressors besides the intercept, each with its ridge. They broadcast against a 3D grid."""

    columns: list[Floats]
    ridges: list[float]

    def __add__(self, other: "Regressors") -> "Regressors":
        return Regressors(self.columns + other.columns, self.ridges + other.ridges)


def polynomials(values: Floats, degree: int) -> Regressors:
    """The monomials up to `degree` on the grid of `values`, which has unit noise."""
    axes = [axis for axis, side in enumerate(values.shape) if side > 1]
    if not degree:
        return Regressors([], [])
    cells = np.indices(values.shape, dtype=float, sparse=True)
    ridges = [ridge_for(np.diff(values, axis=axis)) for axis in axes]
    terms = list(monomials([cells[axis] - values.shape[axis] // 2 for axis in axes], degree))
    return Regressors([term for _, term in terms], [ridges[first] for first, _ in terms])


def ridge_for(changes: Floats) -> float:
    """The ridge for a slope that may explain `changes`: the steeper, the less it is held back."""
    squares = changes[~np.isnan(changes)] ** 2
    return recipe.SLOPE_RIDGE / max(1.0, float(np.median(squares)) if squares.size else 1.0)
