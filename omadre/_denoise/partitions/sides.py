"""The size of the rectangles that the data choose."""

import numpy as np

from omadre._core.arrays import Floats
from omadre._core.options import Options
from omadre._denoise.noise.model import CellNoise
from omadre._denoise.partitions.basis import polynomials
from omadre._denoise.partitions.lattice import Lattice
from omadre._denoise.partitions.members import draw_lattices
from omadre._denoise.partitions.prior import Prior
from omadre._denoise.partitions.tree import Tree


def log_sides(values: Floats, noise: CellNoise, model: Options, rng: np.random.Generator) -> Floats:
    """(3, *grid): the posterior mean of the log of the sides of each cell's piece.

    Every halving counts in full here, so a piece is a rectangle on which one polynomial fits.
    """
    lattices = draw_lattices(values.shape, model.members, rng)
    return np.asarray(
        np.mean([_on_lattice(each, values, noise, model.degree) for each in lattices], 0)
    )


def _on_lattice(lattice: Lattice, values: Floats, noise: CellNoise, degree: int) -> Floats:
    tree = Tree(lattice, values, polynomials(values, degree), noise.precision)
    prior = tree.learn(Prior.initial(lattice, None), 2)
    logs = np.zeros(lattice.of_all(3), np.float32)
    for axis, table in enumerate([lattice.planes, lattice.rows]):
        sides = lattice.axes[axis].sides(table[:, 0], table[:, 1])
        logs[:, :, axis] = np.log(sides).reshape(-1, *[1] * (axis + 1))
    for height, first in enumerate(lattice.firsts[:-1]):
        sides = lattice.axes[2].sides(height, lattice.axes[2].starts(height))
        logs[:, :, 2, first : first + len(sides)] = np.log(sides)
    return tree.average(prior, logs)
