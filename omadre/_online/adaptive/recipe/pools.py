"""Lay a recipe's stage out on a grid, with a prior for each expert that a cell can have."""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from omadre import _kernels
from omadre._core.arrays import Floats, Shape
from omadre._online.adaptive.recipe.ingredients import (
    WHOLE,
    Filter,
    Fit,
    LevelPriors,
    Regression,
    Stage,
    Struct,
)
from omadre._online.layout import AxisIntervals, Layout


@dataclass(frozen=True)
class PoolPlan:
    layout: Layout
    priors: Floats  # (frame's rectangles, leading layers, rows)
    stage: Stage
    axes: tuple[int, ...]  # Those of the polynomial. Empty where there is none.
    degree: int
    n_given: int

    @functools.cached_property
    def design(self) -> dict[str, int]:
        """The kernels' struct of this name."""
        n_polynomial = math.comb(len(self.axes) + self.degree, self.degree) if self.axes else 0
        counts = {"n_polynomial": n_polynomial, "n_terms": n_polynomial + self.n_given}
        return counts | {"n_axes": len(self.axes), "degree": self.degree}

    def n_records(self, sweeping: bool) -> int:
        """How many of a store's records are no padding. They come first."""
        n_layers = len(self.stage.experts)
        blocks = self.layout.axes[0].blocks()[:n_layers]
        return n_layers if sweeping else sum(blocks) * self.layout.per_frame

    @functools.cached_property
    def width(self) -> int:
        """The doubles in an expert's record."""
        n_terms = self.design["n_terms"]
        return _kernels.rounds.N_RATES + len(self.axes) + n_terms * (n_terms + 3) // 2


def level_pool(
    stage: Stage, priors: LevelPriors, shape: Shape, axes: Shape, degree: int, n_features: int
) -> PoolPlan:
    def describe(expert: Fit | Filter, frame_sides: list[float]) -> list[float]:
        if isinstance(expert, Fit):
            rows, rise, length = {}, priors.fit_rise, 2.0 ** min(expert.level, priors.whole_level)
        else:
            rows, rise = _filter_rows(expert, priors, math.prod(frame_sides)), priors.filter_rise
            length = priors.filter_lengths[expert.degree] / expert.rate
        sides, variances = [length, *frame_sides], [priors.intercept]
        if degree >= 1:
            variances += [rise * (expert.degree >= 1) / sides[a] ** 2 for a in axes]
        if degree == 2:
            areas = [sides[a] * sides[b] for k, a in enumerate(axes) for b in axes[: k + 1]]
            variances += [rise * (expert.degree == 2) / area**2 for area in areas]
        effect = priors.lasting_effect if _level_of(expert) == WHOLE else priors.passing_effect
        variances += [effect] * n_features
        for name, side in zip(("LEADING", "MIDDLE", "LAST"), sides, strict=True):
            rows[f"LOG_{name}_SIDE"] = math.log2(side)
        return _rows(WEIGHT=expert.weight, INHERITS=1, **rows) + variances + [0] * len(variances)

    return PoolPlan(*_lay_out(stage, shape, describe), stage, axes, degree, n_features)


def _filter_rows(expert: Filter, priors: LevelPriors, area: float) -> Struct:
    """Drifts that give a steady gain of about `rate`, with `area` cells in each frame."""
    rate, jump = expert.rate, expert.jumps / priors.jump
    if not expert.degree:
        return {"JUMP": jump, "LEVEL_DRIFT": rate**2 / (priors.fastest_rate - rate) / area}
    return {
        "JUMP": jump,
        "LEVEL_DRIFT": priors.level_drift * rate**2 / area,
        "SLOPE_DRIFT": priors.slope_drift * rate**4 / area,
        "DAMPING": priors.damping * math.sqrt(rate),
    }


def correction_pool(stage: Stage, shape: Shape, n_terms: int) -> PoolPlan:
    def describe(expert: Regression, frame_sides: list[float]) -> list[float]:
        means = [0.0] * n_terms
        if expert.start is not None:
            means[expert.start] = 1
        inherits, learns = expert.level != WHOLE, expert.variance > 0
        rows = _rows(WEIGHT=expert.weight, INHERITS=inherits, LEARNS=learns)
        return rows + [expert.variance] * n_terms + means

    return PoolPlan(*_lay_out(stage, shape, describe), stage, (), 0, n_terms)


def _rows(**named: float) -> list[float]:
    """The first rows of a prior, by their names in the kernels' `PriorRow`. The others are zero."""
    places = _kernels.rounds.PriorRow.__members__
    rows = [0.0] * places["N_PRIOR_ROWS"]
    for name, value in named.items():
        rows[places[name]] = value
    return rows


def _lay_out(
    stage: Stage, shape: Shape, describe: Callable[[Any, list[float]], list[float]]
) -> tuple[Layout, Floats]:
    # Copies of the first expert, with no weight, fill the last vector.
    n_spare = -len(stage.experts) % _kernels.rounds.N_LANES
    experts = stage.experts + stage.experts[:1] * n_spare
    layers = [(_level_of(expert), _shift_of(expert)) for expert in stage.experts]
    leading = AxisIntervals(shape[0], (*layers, *[(WHOLE, 0)] * n_spare))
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


def _frame_axis(side: int, stage: Stage) -> AxisIntervals:
    top = (side - 1).bit_length()
    layers = {
        (level, int(2**level * phase / stage.frame_phases)) if level < top else (top, 0)
        for level in stage.frame_levels
        for phase in np.arange(stage.frame_phases) + stage.frame_shift
    }
    return AxisIntervals(side, tuple(sorted(layers)))
