"""Tell a jump in time, as from a mistyped year, from a pause."""

from typing import Any

import numpy as np
import pandas as pd

from omadre._labels.dates import as_times, is_dated
from omadre._labels.steps import usual_gap

# A jump is longer than both numbers of one pair: so many usual steps, and so many days.
_JUMPS = ((200, 14), (20, 300))


def first_jump(labels: pd.Index, start: int = 1) -> int | None:
    """The place of the first label, from `start` on, that lies far beyond the one before it.

    The labels increase. A pause like one before `start`, such as a winter, is no jump.
    """
    times: Any = as_times(labels)
    if times is None or len(times) < 3:
        return None
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    gaps, start = np.asarray(times[1:] - times[:-1]), max(start, 1)
    if in_days := is_dated(times) or gaps.dtype.kind == "m":
        gaps = gaps / np.timedelta64(1, "D")
    step = usual_gap(gaps)
    least = min(max(n * step, days) for n, days in _JUMPS) if in_days else _JUMPS[0][0] * step
    far = np.flatnonzero(gaps[start - 1 :] > max(least, 2 * gaps[: start - 1].max(initial=0)))
    return start + int(far[0]) if len(far) else None
