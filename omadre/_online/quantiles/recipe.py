"""The experts that follow errors, and their rates. benchmarks/tuning/intervals.py checks them.

A checkpoint's state follows this recipe, so a change here needs a new checkpoint version.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

WHOLE = 62  # log₂ of a side that no grid reaches.


class Layer(NamedTuple):
    """A partition of the grid into dyadic rectangles, each of which is an expert."""

    leading: int  # log₂ of the side along the leading axis,
    others: int  # and along the others.
    parent: int  # The layer whose scale it starts from, or -1 for the pool's prior,
    prior_count: float = 2  # and the number of errors that this counts for.
    memory: float = math.inf  # In values. In a run by frames, this and that are in frames.
    weight: float = 1
    step: float = 0  # Of its corrections to the quantiles, at a miss.
    period: float = 0  # If given, the leading axis is cut by the phase of this season,
    bins: int = 0  # into this many parts.


class PoolTuning(NamedTuple):
    """The kernel's struct of this name."""

    share: float = 0.005  # Of the awake experts' weight, dealt out by their priors in each round.
    tails: float = 0.33  # The likelihood falls to a sixteenth for an error of 1 / this scales.
    pull: float = 6  # No parent counts as more than this many times the expert's own mean.
    reach: float = 6  # No expert's scale counts as more than this many times the leader's,
    floor: float = 1e-6  # or is less than this share of the whole grid's.
    cap: float = 10  # No error counts as more scales.
    doubt: float = 1  # After n errors the quantiles are wider by this / n.
    rounding: float = 2e-14  # An error below this share of the value is none.
    fading: float = 0.5  # Of log(present / usual scale), this^√(lead - 1) is left at a lead.
    phase_power: float = 0.6  # Longer leads start from this power of the first's seasonal pattern.


class SizeTuning(NamedTuple):
    """The kernel's struct of this name, for one cell's mean absolute error."""

    window: float = 200
    recency: float = 1.5  # Until the window is full, the nth error counts as n^(this - 1).
    cap: float = 10
    doubt: float = 3


class GrowthTuning(NamedTuple):
    """The kernel's struct of this name: factors on the parts of the variance at a longer lead."""

    wander: float = 5  # Over one length of the record, whatever the filters say.
    level: float = 1.5
    slope: float = 0.3
    disagreement: float = 0.8
    power: float = 0.5  # Errors of positive data grow as this power of the forecast,
    least_ratio: float = 0.2  # which counts as no less than this share of the usual one.
    most: float = 0.6  # No size is above this × range × √(1 + lead / count), as for a random walk.


Layers = tuple[Layer, ...]

# In every list the first layer is the whole grid, and the kernel takes the scale of layer 3 for
# the usual one of a cell. Even blocks forget, since in random order the early errors are larger.
_ROOT = Layer(WHOLE, WHOLE, -1, 0, step=0.01)
SERIES = (
    _ROOT._replace(step=0.015),
    Layer(11, WHOLE, 0, memory=100, step=0.005),
    Layer(8, WHOLE, 1, memory=40, step=0.02),
    Layer(WHOLE, WHOLE, 0, memory=100),
    Layer(WHOLE, WHOLE, 3, memory=20),
    Layer(WHOLE, WHOLE, 4, memory=3),
    Layer(6, WHOLE, 2, memory=20, step=0.01),
    Layer(4, WHOLE, 6, weight=0.3),
)
IMAGE = (
    _ROOT,
    Layer(7, 7, 0, step=0.01),
    Layer(5, 5, 1, 4, step=0.015),
    Layer(4, 4, 2, weight=2, step=0.01),
    Layer(3, 3, 3, 4, weight=2),
    Layer(2, 2, 4, weight=2),
    Layer(WHOLE, 3, 2, memory=64),
    Layer(WHOLE, 1, 6, memory=4),
    Layer(WHOLE, 0, 6, memory=16, step=0.01),
    Layer(WHOLE, WHOLE, 6, memory=8),
)
VOLUME = (
    _ROOT,
    Layer(5, 5, 0, memory=500, step=0.005),
    Layer(3, 3, 1, memory=60, step=0.04),
    Layer(2, 2, 2, memory=20, weight=2, step=0.02),
    Layer(WHOLE, 2, 1, memory=200, step=0.01),
    Layer(WHOLE, 0, 4, memory=30, weight=2),
    Layer(0, WHOLE, 0),
    Layer(0, 3, 2),
    Layer(0, 2, 7),
    Layer(WHOLE, WHOLE, 7, memory=4),
    Layer(1, 1, 3, 1),
)
FRAMES = (
    _ROOT,
    Layer(WHOLE, 4, 0, memory=30, step=0.01),
    Layer(WHOLE, 2, 1, memory=30, step=0.01),
    Layer(WHOLE, 0, 2, memory=100, step=0.015),
    Layer(WHOLE, 2, 2, 3, memory=3),
    Layer(WHOLE, 0, 3, memory=8),
    Layer(6, 3, 1, step=0.01),
)
# Errors at longer leads overlap and come late, so a short memory would only seem to foresee them.
LATER_SERIES = (Layer(WHOLE, WHOLE, -1, 30, memory=500, step=0.015),)
LATER_FRAMES = (
    Layer(WHOLE, WHOLE, -1, 200, memory=500, step=0.005),
    Layer(WHOLE, 1, 0, 40, memory=500),
)


@dataclass(frozen=True)
class QuantileRecipe:
    by_cells: tuple[Layers, ...] = SERIES, IMAGE, VOLUME  # By the number of axes.
    by_frames: tuple[Layers, ...] = SERIES, FRAMES, FRAMES
    later: tuple[Layers, ...] = LATER_SERIES, LATER_FRAMES, LATER_FRAMES
    tuning: PoolTuning = field(default_factory=PoolTuning)
    size: SizeTuning = field(default_factory=SizeTuning)
    growth: GrowthTuning = field(default_factory=GrowthTuning)
    # The layers of a season. Their memory is in values of each phase.
    phases: Layer = Layer(WHOLE, WHOLE, 0, 5, memory=40, weight=0.5, step=0.02)  # noqa: RUF009
    later_phases: Layer = Layer(WHOLE, WHOLE, 0, 5, memory=60, weight=0.5)  # noqa: RUF009
    later_field_phases: Layer = Layer(WHOLE, WHOLE, 0, 40, memory=60, weight=0.5)  # noqa: RUF009
    coarse_bins: int = 6
    most_bins: int = 168
    most_seasons: int = 3
    phase_side: int = 2  # log₂, of the rectangles that have a first season of their own.
    freedom: float = 6  # The quantiles start as those of Student's t with these degrees of it.
    # The errors of a frame go together, so n of them count as n^this, up to a limit.
    independence: float = 0.3
    most_independent: float = 6
    held_leads: tuple[int, ...] = 2, 5, 11, 23, 47, 97  # Primes, so out of step with seasons.
    held_power: float = 0.25


RECIPE = QuantileRecipe()
