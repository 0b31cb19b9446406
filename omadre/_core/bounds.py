"""Limits that the values cannot pass, such as no rain or full cover."""

import math
from typing import Any, NamedTuple

import numpy as np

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
    low = _as_side(low, -math.inf, "The lower bound")
    high = _as_side(high, math.inf, "The upper bound")
    if low >= high:
        raise ValueError(f"bounds must be (low, high) with low below high, not {bounds!r}.")
    return Bounds(low, high)


def _as_side(side: Any, open_side: float, name: str) -> float:
    is_open = side is None or (np.ndim(side) == 0 and side == open_side)
    return open_side if is_open else as_finite(side, name)
