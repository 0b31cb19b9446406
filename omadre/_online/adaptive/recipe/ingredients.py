"""The kinds of thing that a recipe lists. Variances are in units of the noise's."""

from dataclasses import KW_ONLY, dataclass

# A level whose one block holds any axis. Nothing depends on the leading axis's length, so that
# a stream and a whole array give the same answer.
WHOLE = 62

Offset = tuple[int, int, int]
# The fields of a struct of the kernels, whose declaration says what each one does.
Struct = dict[str, float]


@dataclass(frozen=True)
class Fit:
    """Polynomials on blocks of 2^level cells of the leading axis, shifted by a share of that."""

    level: int
    degree: int
    weight: float
    phase: float = 0.0


@dataclass(frozen=True)
class Filter:
    """A level, or a level and a damped slope, that forgets at `rate` along the leading axis.

    Blocks alone are slow to follow a smooth signal, as each new one must earn its weight.
    """

    rate: float
    degree: int
    weight: float
    jumps: bool = False  # Whether it starts afresh at a large residual.


@dataclass(frozen=True)
class Regression:
    """Regressions on the neighbours, on blocks of 2^level cells of the leading axis.

    Where blocks end, each new one starts from the aggregate's coefficients.
    """

    level: int = WHOLE
    _: KW_ONLY
    variance: float  # Of each coefficient. Zero keeps them where they start.
    weight: float
    start: int | None = None  # The term whose coefficient starts at 1.


@dataclass(frozen=True)
class LevelPriors:
    """What turns a `Fit` or a `Filter` into a prior."""

    whole_level: int  # The level that WHOLE counts as, where a prior needs a length.
    intercept: float  # Its variance.
    fit_rise: float  # The variance of a slope's or a curve's rise across its own rectangle,
    filter_rise: float  # which for a filter is
    filter_lengths: tuple[float, float]  # this many times 1 / rate long, by its degree.
    # The experts that never end find a covariate's effect, and the others start from theirs.
    lasting_effect: float
    passing_effect: float
    jump: float  # In scales.
    fastest_rate: float  # A level alone drifts by rate² / (this - rate).
    level_drift: float  # With a slope, it drifts by this times rate²,
    slope_drift: float  # and the slope by this times rate⁴,
    damping: float  # while it fades at this times the root of the rate.


@dataclass(frozen=True)
class Stage:
    """One pool: each of `experts` on each rectangle of the other axes."""

    experts: tuple[Fit | Filter | Regression, ...]
    tuning: Struct  # A PoolTuning.
    scale: Struct  # A ScaleTuning.
    frame_levels: tuple[int, ...] = (0,)
    area_exponent: float = 0  # The prior weight grows as this power of a rectangle's area.
    frame_phases: int = 1
    frame_shift: float = 0  # As a share of a phase. At a half, no two levels end together.


@dataclass(frozen=True)
class Recipe:
    """All the numbers for one model on one kind of grid."""

    level: Stage
    correction: Stage
    priors: LevelPriors
    guards: Struct
    season: Struct  # A SeasonTuning,
    season_scale: Struct  # and the ScaleTuning of its changes.
    # A term of the correction: the number of past seasons to average over, or 0 for none, and the
    # offsets to average, of which all terms have equally many.
    neighbourhoods: tuple[tuple[int, tuple[Offset, ...]], ...]
    smoothing: tuple[float, ...]  # Rates of exponential averages of a cell's past: more terms.
    history: int  # How many frames a sweep keeps: a power of two.
    finds_bounds: bool = False
