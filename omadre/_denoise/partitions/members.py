"""Choose the shifted grids, or members, to average over."""

import functools
import math

import numpy as np

from omadre._core.grid import count_axes
from omadre._denoise.partitions.intervals import spread_shifts
from omadre._denoise.partitions.lattice import Lattice

# The most members that one lattice holds, by the number of axes, on small and on large grids.
_PER_LATTICE = {1: (64, 64), 2: (64, 16), 3: (8, 4)}
_SMALL_GRID = 2**17


def lattice_members(shape: tuple[int, ...]) -> int:
    """The most members in one lattice on this grid, and the default number."""
    return _PER_LATTICE[count_axes(shape)][math.prod(shape) > _SMALL_GRID]


def draw_lattices(
    shape: tuple[int, ...], members: int | None, rng: np.random.Generator
) -> list[Lattice]:
    """Lattices that hold about `members` grids between them, in equal shares."""
    most = lattice_members(shape)
    members = members or most
    lattices = []
    for _ in range(-(-members // most)):
        counts = _shifts_per_axis(shape, min(members, most), rng)
        shifts = [spread_shifts(side, n, rng) for side, n in zip(shape, counts, strict=True)]
        lattices.append(_lattice(shape, *map(tuple, shifts)))
    return lattices


@functools.lru_cache(3)
def _lattice(shape: tuple[int, ...], *shifts: tuple[int, ...]) -> Lattice:
    """Windows and fields of one shape draw the same three."""
    return Lattice(shape, [np.array(each) for each in shifts])


def _shifts_per_axis(shape: tuple[int, ...], members: int, rng: np.random.Generator) -> list[int]:
    """Double the shifts of each axis in turn, until their combinations reach `members`."""
    counts = [1] * len(shape)
    for axis in np.tile(rng.permutation(len(shape)), members.bit_length()):
        if math.prod(counts) < members and 2 * counts[axis] <= shape[axis]:
            counts[axis] *= 2
    return counts
