"""An extreme at which the data pile up, such as no rain or full cover, is taken for a bound."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from omadre._core.arrays import Floats
from omadre._core.bounds import Bounds

_FEWEST, _LEAST_SHARE = 5, 0.02


class Extremes(NamedTuple):
    """The least and the greatest of `total` values, and how many lie at each."""

    low: float
    at_low: int
    high: float
    at_high: int
    total: int

    @classmethod
    def of(cls, values: Floats) -> "Extremes":
        known = values[np.isfinite(values)]
        low, high = known.min(initial=math.inf), known.max(initial=-math.inf)
        return cls(low, np.sum(known == low), high, np.sum(known == high), known.size)


def piled_bounds(parts: Iterable[Extremes]) -> Bounds:
    """Of a field, from the extremes of some of its parts."""
    lows, at_lows, highs, at_highs, counts = np.array(list(parts), float).T
    enough = max(_FEWEST, _LEAST_SHARE * counts.sum())
    return Bounds(
        lows.min() if at_lows[lows == lows.min()].sum() >= enough else -math.inf,
        highs.max() if at_highs[highs == highs.max()].sum() >= enough else math.inf,
    )
