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
    logs = {level: lattice.zeros(level, 3) for level in lattice.levels}
    for level, array in logs.items():
        for channel, sides in zip(
            lattice.channels(level, array), lattice.sides(level), strict=True
        ):
            channel[:] = np.log(sides)
    return tree.average(prior, logs)
