"""The monomials of a grid's coordinates, without the constant."""

import itertools
import math
from collections.abc import Iterator, Sequence

from omadre._core.arrays import Floats


def count_monomials(n_axes: int, degree: int) -> int:
    return math.comb(n_axes + degree, degree) - 1


def monomials(coordinates: Sequence[Floats], degree: int) -> Iterator[tuple[int, Floats]]:
    """Each monomial up to `degree`, the lowest first, with the first axis that it involves."""
    lower: dict[tuple[int, ...], Floats] = {(axis,): x for axis, x in enumerate(coordinates)}
    for power in range(1, degree + 1):
        for axes in itertools.combinations_with_replacement(range(len(coordinates)), power):
            if power > 1:
                lower[axes] = lower[axes[:-1]] * coordinates[axes[-1]]
            yield axes[0], lower[axes]
