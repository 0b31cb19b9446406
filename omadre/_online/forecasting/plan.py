"""Lay a recipe out for a set of seasons, as the kernel's arrays."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from omadre import _kernels
from omadre._core.arrays import Floats, Indices, Shape
from omadre._online.forecasting.recipe import BankRecipe

_FEWEST_KNOTS = 12  # For a season of a fractional length.
_SMOOTH_KNOTS = 32  # A long season gets a smooth table too, which it learns in fewer cycles.
_LONG_SEASON = 96
_NEGLIGIBLE_SHARE = 0.02  # A band that counts for less at a lead is left out, for speed.


@dataclass(frozen=True)
class BankPlan:
    """The arrays are those of the kernel's `Plan`. A candidate is a filter on a decomposition."""

    recipe: BankRecipe
    filters: Floats
    decompositions: Floats
    tables: Floats
    table_rates: Floats
    sharing: Floats
    log_prior: Floats  # Of each candidate.
    prior_trust: float
    slot_bands: Indices  # The band of each pending forecast,
    slot_starts: Indices  # and the frame before its first, so that they come in turn.
    shapes: dict[str, Shape]  # Of a cell's arrays, in the order of the kernel's `Cell`.

    @functools.cached_property
    def offsets(self) -> Indices:
        return np.cumsum([0, *map(math.prod, self.shapes.values())])


# Planning takes as long as a short series does, and a stack of fields repeats it.
@functools.lru_cache(maxsize=32)
def bank_plan(recipe: BankRecipe, seasons: tuple[float, ...], has_features: bool) -> BankPlan:
    knots = _knots(sorted(seasons), recipe.most_knots)
    firsts = np.cumsum([0, *(count for _, count in knots)])
    tables = [
        (period, first, n, 1 / n, max(period / n, 1))
        for (period, n), first in zip(knots, firsts, strict=False)
    ]
    rows = _decompositions(recipe, [period for period, _ in knots], has_features)
    level, drift, slope, damping, anomaly, memory, log_prior = np.array(recipe.filters, float).T
    log_damping, log_memory = np.log(np.maximum([damping, memory], 1e-100))
    slots = [
        (band, k * 2**band // count if band else -1)
        for band in range(recipe.n_bands)
        for count in [min(recipe.n_pending, 2**band)]
        for k in range(count)
    ]
    slot_bands, slot_starts = np.array(slots).T.copy()
    widths, n_candidates = _kernels.bank.WIDTHS, len(rows) * len(level)
    shapes = {
        "record": (widths["record"],),
        "adjusted": (len(rows), widths["adjusted"]),
        "states": (len(rows), 3, len(level)),
        "knots": (int(firsts[-1]), 1 + len(rows)),
        "totals": (len(tables), len(rows)),
        "pending": (len(slots), widths["pending"]),
        "candidates": (len(slots), n_candidates),
        "bands": (recipe.n_bands, widths["band"]),
        "losses": (recipe.n_bands, n_candidates),
        "trust": (recipe.n_bands + 1, widths["trust"]),
    }
    return BankPlan(
        recipe,
        np.array([level, slope, log_damping, drift, log_memory, anomaly]),
        rows[:, :4].copy(),
        np.array(tables, float).reshape(-1, 5),
        rows[:, 5:].copy(),
        _sharing(recipe),
        (rows[:, 4, None] + log_prior).ravel(),
        recipe.prior_trust_with_features if has_features else recipe.prior_trust,
        slot_bands,
        slot_starts,
        shapes,
    )


def _knots(seasons: list[float], most: float) -> list[tuple[float, int]]:
    """The period and the number of knots of each table."""
    tables = []
    for number, period in enumerate(seasons):
        fine = int(period) if period == int(period) else max(math.ceil(period), _FEWEST_KNOTS)
        # A week of hours is as sharp as its days, and no smooth table would fit it.
        nests = any(period % shorter == 0 for shorter in seasons[:number])
        if fine > most or (period >= _LONG_SEASON and not nests):
            tables.append((period, _SMOOTH_KNOTS))
        if fine <= most:
            tables.append((period, fine))
    return tables


def _decompositions(recipe: BankRecipe, periods: list[float], has_features: bool) -> Floats:
    """Rows of the kernel's `Decomposition`, a log prior, and a rate for each table.

    The first has no season. The others take the first table, the first two, and so on.
    """
    rows = [[0, 0, 0, 0, -math.log(recipe.seasonal_prior)] + [0] * len(periods)]
    for count, period in enumerate(periods, 1):
        for cycle in recipe.cycles:
            rates = [cycle.rate] * count + [0] * (len(periods) - count)
            if cycle.rate == 1:  # The longest cycle alone is repeated.
                rates[: count - 1] = [0] * (count - 1)
            base_rate = min(recipe.base_rate / period, 1)
            rows.append([cycle.multiplies, 0, base_rate, cycle.shrinkage, cycle.log_prior, *rates])
    rows.sort(key=lambda row: row[0])
    if has_features:  # An effect is a difference, which a factor would distort.
        rows = [[0, share, *row[2:]] for share in (0, 1) for row in rows if not row[0]]
    return np.array(rows, float)


def _sharing(recipe: BankRecipe) -> Floats:
    bands = np.arange(recipe.n_bands)
    middles = np.log2(1.5 * 2.0**bands - 0.5)
    shares = np.exp(-recipe.sharing * abs(np.arange(recipe.n_bands + 1)[:, None] - middles))
    return np.where(shares > _NEGLIGIBLE_SHARE, shares * recipe.band_discount**bands, 0)
