"""Lay a recipe's stage out on a grid, with a prior for each expert that a cell can have."""

import itertools
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from omadre._core.arrays import WIDEST_VECTOR, Floats, Shape
from omadre._online.adaptive.recipe.ingredients import WHOLE, Filter, Fit, Regression, Stage, Tuning
from omadre._online.layout import Intervals, Layout

_NOMINAL_WHOLE = 12  # The level that WHOLE counts as, where a prior needs a length.
_FLAT = 1e5  # The variance of a level: it is as good as unpenalised.
_JUMP = 4  # In scales.


class Prior(NamedTuple):
    """The kernels' struct of this name."""

    weight: float
    inherits: float  # 1 if the given terms' coefficients start from the aggregate's.
    level_drift: float = 0.0  # The variance that a filter's level gains with each frame,
    slope_drift: float = 0.0  # and its slope,
    damping: float = 0.0  # which also fades at this rate.
    jump: float = 0.0  # If not zero, residuals beyond 1 / jump scales are jumps.


@dataclass(frozen=True)
class PoolPlan:
    layout: Layout
    # (frame's rectangles, leading layers, fields): a Prior, log₂ of three sides, the terms'
    # variances and the terms' means.
    priors: Floats
    axes: tuple[int, ...]  # Those of the polynomial. Empty where there is none.
    degree: int
    n_given: int
    tuning: Tuning

    @property
    def n_terms(self) -> int:
        return (self.priors.shape[2] - len(Prior._fields) - 3) // 2

    @property
    def state_size(self) -> int:
        return len(self.axes) + self.n_terms * (self.n_terms + 3) // 2


def level_pool(
    stage: Stage, shape: Shape, axes: tuple[int, ...], degree: int, n_features: int
) -> PoolPlan:
    def describe(expert: Fit | Filter, frame_sides: list[float]) -> list[float]:
        if isinstance(expert, Fit):
            prior, length = Prior(expert.weight, 1), 2.0 ** min(expert.level, _NOMINAL_WHOLE)
        else:
            prior = _filter_prior(expert, math.prod(frame_sides))
            length = (4 if expert.degree else 2) / expert.rate
        sides = [length, *frame_sides]
        # Across its own rectangle, a slope or a curve may rise by a few times the noise.
        rise = 16 if isinstance(expert, Fit) else 1.6
        variances = [_FLAT]
        if degree >= 1:
            variances += [rise * (expert.degree >= 1) / sides[a] ** 2 for a in axes]
        if degree == 2:
            pairs = [(a, b) for k, a in enumerate(axes) for b in axes[: k + 1]]
            variances += [
                rise * (expert.degree == 2) / (sides[a] * sides[b]) ** 2 for a, b in pairs
            ]
        # The experts that never end find a covariate's effect, and the others start from theirs.
        variances += [1e3 if _level_of(expert) == WHOLE else 1] * n_features
        return [*prior, *map(math.log2, sides), *variances, *[0] * len(variances)]

    return PoolPlan(*_lay_out(stage, shape, describe), axes, degree, n_features, stage.tuning)


def _filter_prior(expert: Filter, area: float) -> Prior:
    """Drifts that give a steady gain of about `rate`, with `area` cells in each frame."""
    rate, jump = expert.rate, expert.jumps / _JUMP
    if not expert.degree:
        return Prior(expert.weight, 1, rate**2 / (1.001 - rate) / area, jump=jump)
    damping = 0.0078 * math.sqrt(rate)
    return Prior(expert.weight, 1, 0.04 * rate**2 / area, rate**4 / 4 / area, damping, jump)


def correction_pool(stage: Stage, shape: Shape, n_terms: int) -> PoolPlan:
    def describe(expert: Regression, frame_sides: list[float]) -> list[float]:
        means = [0.0] * n_terms
        if expert.start is not None:
            means[expert.start] = 1
        prior = Prior(expert.weight, expert.inherits)
        return [*prior, 0, 0, 0, *[expert.variance] * n_terms, *means]

    return PoolPlan(*_lay_out(stage, shape, describe), (), 0, n_terms, stage.tuning)


def _lay_out(
    stage: Stage, shape: Shape, describe: Callable[[Any, list[float]], list[float]]
) -> tuple[Layout, Floats]:
    # Copies of the first expert, with no weight, fill the last vector.
    n_spare = -len(stage.experts) % WIDEST_VECTOR
    experts = stage.experts + stage.experts[:1] * n_spare
    layers = [(_level_of(expert), _shift_of(expert)) for expert in stage.experts]
    leading = Intervals(shape[0], (*layers, *[(WHOLE, 0)] * n_spare))
    middle, last = (_frame_axis(side, stage) for side in shape[1:])
    copies = [Counter(level for level, _ in axis.layers) for axis in (middle, last)]
    priors = []
    for (j, _), (k, _) in itertools.product(middle.layers, last.layers):
        table = np.array([describe(expert, [2.0**j, 2.0**k]) for expert in experts], float)
        table[:, 0] *= 2 ** ((j + k) * stage.area_exponent) / (copies[0][j] * copies[1][k])
        table[len(stage.experts) :, 0] = 0
        priors.append(table)
    return Layout((leading, middle, last)), np.array(priors)


def _level_of(expert: Fit | Filter | Regression) -> int:
    return WHOLE if isinstance(expert, Filter) else expert.level


def _shift_of(expert: Fit | Filter | Regression) -> int:
    shifted = isinstance(expert, Fit) and expert.level != WHOLE
    return int(expert.phase * 2**expert.level) if shifted else 0  # type: ignore[union-attr]


def _frame_axis(side: int, stage: Stage) -> Intervals:
    top = (side - 1).bit_length()
    layers = {
        (level, 2**level * phase // stage.frame_phases) if level < top else (top, 0)
        for level in stage.frame_levels
        for phase in range(stage.frame_phases)
    }
    return Intervals(side, tuple(sorted(layers)))
