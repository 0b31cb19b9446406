"""The candidates of a forecast, and how they are weighed. benchmarks/tuning/ checks the numbers.

A checkpoint's state follows this recipe, so a change here needs a new checkpoint version.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from omadre._core.options import Options

# Up to this many cells in a frame, each gets the bank of a series.
_FEW_CELLS = 16
_ROBUST_OUTLIER, _ROBUST_PATIENCE = 3.0, 2


class Filter(NamedTuple):
    """Exponential smoothing. Its rates start at 1 / count where that is more."""

    level_rate: float
    drift_share: float = 0.0  # Of the slope of a line through the whole record.
    slope_rate: float = 0.0
    damping: float = 0.0  # The share of the slope that is left after a step.
    anomaly_share: float = 0.0  # Of the last value's distance from the level,
    memory: float = 0.0  # and the share of that which is left after a step.
    log_prior: float = 0.0


class Cycle(NamedTuple):
    """A way to learn seasonal patterns. At a rate of 1 it repeats the last cycle."""

    rate: float
    shrinkage: float  # The number of cycles at which the pattern counts for half.
    log_prior: float
    multiplies: bool = False


class BankTuning(NamedTuple):
    """The kernel's struct of this name. Errors are in units of the mixture's own at that lead."""

    rate: float = 0.7  # A log weight falls by this times √count times the mean loss.
    first_rate: float = 0.3  # It also falls by this for each unit of loss at the first lead,
    first_count: float = 8  # over at most this many errors.
    diversity: float = 0.85  # This share of a candidate's distance from the mixture is forgiven,
    diversity_count: float = 35  # and half of that after this many errors.
    taper: float = 1.5  # How fast the influence of a large error levels off.
    loss_window: float = 500
    loss_recency: float = 1.5  # Until the window is full, the nth loss counts as n^(this - 1).
    error_window: float = 100
    # After a storm the losses would be too small to tell the candidates apart. So their unit is
    # at most `calm_ratio` times the root mean square of the last few errors.
    recent_window: float = 8
    calm_ratio: float = 3
    cap: float = 10  # No candidate counts as further from the mixture.
    drift_recency: float = 1  # Like `loss_recency`, for the values that the drift is fitted to.
    drift_count: float = 1.5  # The drift counts for half after this many steps,
    drift_misfit: float = 0.05  # or sooner where a line leaves less of the variance than this.
    drift_reach: float = 2  # Noise's drift goes on for this many lengths of the record.
    trust_window: float = 100  # The errors over which the regression earns its share,
    trust_count: float = 16  # and how many its prior share counts for.
    trust_cap: float = 5  # No departure of the regression counts as larger.
    outlier: float = 10  # A larger error is clipped,
    patience: float = 1  # but for no more than this many in a row.
    step: float = 10  # Two errors beyond this that agree are a step,
    edge_slack: float = 0.02  # unless it comes again at its phase, to this share of a cycle.
    warm_up: float = 8  # The errors that it takes to know their size.
    margin: float = 0.45  # Forecasts stay within this share of the range from the range,
    trend_fit: float = 0.8  # unless a line explains this share of the variance,
    trend_chance: float = 1e-3  # which noise would do with less than this probability.
    least_factor: float = 0.3  # No seasonal factor that is divided by is smaller.
    false_start: float = 300  # A record starts again if its changes soon shrink by this factor.
    resolution: float = 1e-7  # Errors below this share of the first change are rounding.
    slope_cap: float = 0.7  # A slope learns from no larger an error.
    # Visits after a knot's first cycle count for this much less, so that it forgets that cycle,
    # in which a trend passes for a pattern.
    knot_discount: float = 0.35


@dataclass(frozen=True)
class BankRecipe:
    filters: tuple[Filter, ...]  # A multiple of the widest vector.
    cycles: tuple[Cycle, ...]
    tuning: BankTuning
    n_bands: int
    n_pending: int  # Forecasts that wait for their values, in each band.
    most_knots: float  # In the table of a season that nobody asked for.
    base_rate: float = 1.5  # Per cycle, of the level that patterns are measured from.
    sharing: float = 0.7  # A band's evidence falls by exp(-this) for each doubling of the lead.
    band_discount: float = 0.92  # Each band counts for this share of the one before.
    seasonal_prior: float = 0.12  # A factor on the prior of every candidate with a season.
    prior_trust: float = 0.3  # The regression's share of the next frame, before any evidence.
    # The same with covariates, which the regression weighs afresh in each place and frame.
    prior_trust_with_features: float = 0.9
    pooling: float = 1.0  # What a rectangle's evidence counts for, beside a cell's.
    independence: float = 0.1  # The prior probability that a rectangle differs from its parent.


SERIES = BankRecipe(
    filters=(
        *(
            Filter(rate, share, log_prior=-0.7 * (not share))
            for rate in (0.05, 0.15, 0.3, 0.5, 0.75, 1)
            for share in ((0, 1) if rate < 0.2 else (0, 0.5, 1))
        ),
        Filter(0.12, 0, 0.005, 0.999, log_prior=-1),
        Filter(0.35, 0, 0.04, 0.998, log_prior=-1),
        Filter(0.2, 1, 0.02, 0.98),
        Filter(0.4, 1, 0.06, 0.95),
        Filter(0.7, 1, 0.15, 0.9),
        Filter(1, 1, 0.25, 0.9),
        Filter(1, 1, 0.7, 0.7),
        Filter(1, 0, 0.5, 0.99),
        *(
            Filter(0.002, anomaly_share=1, memory=m, log_prior=-1)
            for m in (0, 0.7, 0.9, 0.97, 0.99)
        ),
        Filter(0.02, anomaly_share=0.8, memory=0.6, log_prior=-1),
        Filter(0.02, anomaly_share=1, memory=0.9, log_prior=-1),
        Filter(0.1, anomaly_share=0.8, memory=0.7, log_prior=-1),
    ),
    cycles=(
        Cycle(0.03, 1, 0),
        Cycle(0.5, 0.02, 0),
        Cycle(1, 0.001, -1),
        Cycle(0.03, 1, 0, multiplies=True),
        Cycle(0.2, 0.02, 0, multiplies=True),
    ),
    tuning=BankTuning(),
    n_bands=10,
    n_pending=4,
    most_knots=4096,
)

FIELD = BankRecipe(
    filters=(
        Filter(1, 0.5),
        Filter(0.25, 1, 0.01, 0.98),
        Filter(0.08, 1, 0.003, 0.99),
        Filter(1, 0, 0.7, 0.75),
        Filter(0.003, anomaly_share=1, memory=0.65),
        Filter(0.003, anomaly_share=1, memory=0.92),
        Filter(0.01, log_prior=1.5),
        Filter(0.04, 1, anomaly_share=1, memory=0.85),
    ),
    cycles=(Cycle(0.05, 0.05, 0), Cycle(0.6, 0.01, -2.5)),
    tuning=BankTuning(
        rate=0.35,
        first_rate=0.05,
        trust_count=30,
        drift_count=8,
        loss_recency=2.5,
        drift_recency=1.5,
    ),
    n_bands=5,
    n_pending=2,
    most_knots=168,
    prior_trust=0.5,
    seasonal_prior=8.0,
    pooling=2.0,
)


def bank_recipe(model: Options, frame_size: int) -> BankRecipe:
    recipe = SERIES if frame_size <= _FEW_CELLS else FIELD
    if model.periods:
        recipe = replace(recipe, most_knots=math.inf)
    if model.degree == 0:
        flat = (f._replace(drift_share=0, slope_rate=0) for f in recipe.filters)
        recipe = replace(recipe, filters=tuple(flat))
    if model.robust:
        tuning = recipe.tuning._replace(outlier=_ROBUST_OUTLIER, patience=_ROBUST_PATIENCE)
        recipe = replace(recipe, tuning=tuning)
    return recipe
