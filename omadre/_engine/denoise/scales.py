"""The size of the rectangles that the data choose."""

from typing import Any

import numpy as np

from omadre._engine.checks import Floats, as_generator
from omadre._engine.denoise.basis import polynomials
from omadre._engine.denoise.field import denoise_field
from omadre._engine.denoise.lattice import Lattice
from omadre._engine.denoise.members import draw_lattices
from omadre._engine.denoise.noise import estimate_noise
from omadre._engine.denoise.prior import Prior
from omadre._engine.denoise.robust import tame
from omadre._engine.denoise.standard_form import StandardForm
from omadre._engine.denoise.tree import Tree
from omadre._engine.denoise.windows import blend_windows
from omadre._engine.models import Adaptive


def denoise_scales(values: Floats, model: Adaptive, *, rng: Any = 0) -> Floats:
    """(ndim, *grid): the geometric mean, over the posterior, of the sides of each cell's piece.

    Every halving counts in full here, so a piece is a rectangle on which one polynomial fits.
    """
    values = np.where(np.isfinite(values), values, np.nan)
    if np.isnan(values).all():
        return np.full((values.ndim, *values.shape), np.nan)
    form, rng = StandardForm.of(values), as_generator(rng)
    if form.scale == 0:
        return np.array([np.full(values.shape, float(side)) for side in values.shape])
    standard = form.standardise(values)
    if model.robust:
        standard = tame(
            standard, lambda y: denoise_field(y, Adaptive(degree=model.degree), rng=rng)
        )
    standard = standard / estimate_noise(standard).unit(standard)[0]

    def measure(window: tuple[slice, ...]) -> Floats:
        part = standard[window]
        lattices = draw_lattices(part.shape, model.members, rng)
        return np.mean([_log_sides(lattice, part, model.degree) for lattice in lattices], axis=0)

    regressors = len(polynomials(standard, model.degree).regressors) + 3
    sides = np.exp(blend_windows(measure, standard.shape, regressors))
    axes = np.argsort(form.order)[-values.ndim :]
    return np.array([form.unarrange(sides[axis].clip(1, standard.shape[axis])) for axis in axes])


def _log_sides(lattice: Lattice, values: Floats, degree: int) -> Floats:
    tree = Tree(lattice, values, polynomials(values, degree))
    prior = tree.learn(Prior.initial(lattice, None), 2)
    log_sides = {level: lattice.zeros(level, 3) for level in lattice.levels}
    for level, array in log_sides.items():
        for channel, sides in zip(
            lattice.channels(level, array), lattice.sides(level), strict=True
        ):
            channel[:] = np.log(sides)
    return tree.average(prior, log_sides)
