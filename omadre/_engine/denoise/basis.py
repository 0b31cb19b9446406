"""What the experts regress on."""

import functools
import itertools
from dataclasses import dataclass

import numpy as np

from omadre._engine.checks import Floats


@dataclass(frozen=True)
class Basis:
    """Regressors besides the intercept, each with its ridge. They broadcast against a 3D grid."""

    regressors: list[Floats]
    ridges: list[float]

    def __add__(self, other: "Basis") -> "Basis":
        return Basis(self.regressors + other.regressors, self.ridges + other.ridges)


def polynomials(values: Floats, degree: int) -> Basis:
    """The monomials up to `degree` on the grid of `values`, which has unit noise."""
    axes = [axis for axis, side in enumerate(values.shape) if side > 1]
    if not degree:
        return Basis([], [])
    cells = np.indices(values.shape, dtype=float, sparse=True)
    coordinates = {axis: cells[axis] - values.shape[axis] // 2 for axis in axes}
    ridges = {axis: ridge_for(np.diff(values, axis=axis)) for axis in axes}
    terms = [
        term
        for power in range(1, degree + 1)
        for term in itertools.combinations_with_replacement(axes, power)
    ]
    return Basis(
        [functools.reduce(np.multiply, (coordinates[axis] for axis in term)) for term in terms],
        [ridges[term[0]] for term in terms],
    )


def ridge_for(changes: Floats) -> float:
    """The ridge for a slope that may explain `changes`: the steeper, the less it is held back."""
    squares = changes[~np.isnan(changes)] ** 2
    return 0.3 / max(1.0, float(np.median(squares)) if squares.size else 1.0)
