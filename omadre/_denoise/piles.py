"""An extreme at which the data pile up, such as no rain or full cover, is taken for a bound."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from omadre._core.arrays import Floats
from omadre._core.bounds import Bounds

FEWEST_PILED, _LEAST_SHARE = 5, 0.02


class Extremes(NamedTuple):
    """The least and the greatest of `total` values, and how many lie at each."""

    low: Any
    at_low: Any
    high: Any
    at_high: Any
    total: Any

    @classmethod
    def of(cls, values: Floats, axis: int | None = None) -> "Extremes":
        """Of all `values`, or of each line along an `axis`."""
        known = np.isfinite(values)
        low = values.min(axis, keepdims=True, initial=math.inf, where=known)
        high = values.max(axis, keepdims=True, initial=-math.inf, where=known)
        at_low, at_high = (np.sum(known & (values == each), axis) for each in (low, high))
        return cls(low.squeeze(axis), at_low, high.squeeze(axis), at_high, known.sum(axis))


def piled_bounds(parts: Iterable[Extremes]) -> Bounds:
    """Of a field, or of each of several, from the extremes of some of its parts."""
    lows, at_lows, highs, at_highs, counts = np.array(list(parts), float).swapaxes(0, 1)
    enough = np.maximum(FEWEST_PILED, _LEAST_SHARE * counts.sum(axis=0))
    low, high = lows.min(axis=0), highs.max(axis=0)
    sides: Any = (
        np.where(at_lows.sum(axis=0, where=lows == low) >= enough, low, -math.inf),
        np.where(at_highs.sum(axis=0, where=highs == high) >= enough, high, math.inf),
    )
    return Bounds(*(side[()] for side in sides))
