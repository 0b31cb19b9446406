"""The kinds of thing that a recipe lists. Variances are in units of the noise's."""

from dataclasses import dataclass

# A level whose one block holds any axis. Nothing depends on the leading axis's length, so that
# a stream and a whole array give the same answer.
WHOLE = 62

Offset = tuple[int, int, int]
# The number of seasons to average over, or 0 for none, and the offsets to average.
Neighbourhood = tuple[int, tuple[Offset, ...]]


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
    """Regressions on the neighbours, on blocks of 2^level cells of the leading axis."""

    level: int
    variance: float  # Of each coefficient. Zero keeps them where they start.
    weight: float
    start: int | None = None  # The term whose coefficient starts at 1.
    inherits: bool = False  # Whether the coefficients start from the aggregate's.


@dataclass(frozen=True)
class Tuning:
    slowest_rate: float  # In units of 1 / (2 scale²).
    squarings: int  # Each further rate is 2^squarings times the one before.
    floor: float  # Added to a weight each round, as a share of its prior, so that none dies.
    scale_window: float  # In cells.
    patience: float  # After this many errors of another order in a row, the scale starts again.
    blend_rate: float  # Of the exponential weights over the rates.
    blend_memory: float  # The share of the rates' losses that is kept from round to round.
    outlier: float = 0.0  # If not zero, residuals beyond this many scales lose their influence.


@dataclass(frozen=True)
class Stage:
    """One pool: each of `experts` on each rectangle of the other axes."""

    experts: tuple[Fit | Filter | Regression, ...]
    frame_levels: tuple[int, ...]
    area_exponent: float  # The prior weight grows as this power of a rectangle's area.
    tuning: Tuning
    frame_phases: int = 1
