"""Limits that the values cannot pass, such as no rain or full cover."""

import math
from typing import Any, NamedTuple

from omadre._core.checks import as_finite


class Bounds(NamedTuple):
    low: float = -math.inf
    high: float = math.inf


def as_bounds(bounds: Any) -> Bounds | None:
    """None leaves it to the model, which may find bounds in the data."""
    if bounds is None:
        return None
    try:
        low, high = bounds
    except (TypeError, ValueError):
        raise TypeError(
            f"bounds must be a pair (low, high), not {bounds!r}. Give None for an open side."
        ) from None
    low = -math.inf if low is None or low == -math.inf else as_finite(low, "The lower bound")
    high = math.inf if high is None or high == math.inf else as_finite(high, "The upper bound")
    if low >= high:
        raise ValueError(f"bounds must be (low, high) with low below high, not {bounds!r}.")
    return Bounds(low, high)
