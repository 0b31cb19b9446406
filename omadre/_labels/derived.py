"""The rules by which a coordinate or a column follows from the time, and so can go on."""

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from omadre._labels.dates import as_times, in_kind_of, is_dated, joined
from omadre._labels.time_axis import TimeAxis
from omadre._labels.timeline import Timeline

_SEASONS = np.array(["DJF", "MAM", "JJA", "SON"])
_OTHER_NAMES = {"doy": "dayofyear", "weekday": "dayofweek", "month_number": "month"}


def values_ahead(
    values: pd.Index, name: Hashable, axis: TimeAxis, future: pd.Index
) -> pd.Index | None:
    """What a column holds at the `future` times, if all rules that fit it so far agree on that."""
    rows = np.flatnonzero(axis.rows.cells >= 0)
    cells, firsts = np.unique(axis.rows.cells[rows], return_index=True)
    values, times = values[rows[firsts]], axis.times[rows[firsts]]
    if not len(values) or values.hasnans:
        return None
    both = joined(times, future)
    parts = _calendar_parts(both) if is_dated(times) else {}
    known = np.asarray(values, object)
    fitting = {
        key: pd.Index(part[len(values) :])
        for key, part in parts.items()
        if values.dtype.kind != "b" and (part[: len(values)].astype(object) == known).all()
    }
    word = str(name).lower()
    if (named := _OTHER_NAMES.get(word, word)) in fitting:
        return fitting[named]
    if (dates := as_times(values)) is not None and is_dated(dates):
        new = _dates_ahead(dates, cells, times, future)
        return None if new is None else in_kind_of(new, values)
    if times.dtype.kind in "iuf" and values.dtype.kind in "iuf" and len(values) > 2:
        # The upper bounds of times that have not been decoded are the next times.
        neighbours = np.diff(cells) == 1
        if neighbours.any() and (values[:-1] == times[1:])[neighbours].all():
            return axis.following(len(future) + 1)[1:]
    guesses = [*fitting.values()] or [*_cycles(values, parts)]
    if len(values) > 1 and values.nunique() == 1:
        guesses.append(values[np.zeros(len(future), int)])
    elif isinstance(values.dtype, np.dtype) and values.dtype.kind in "iufm":
        guesses += _lines(values.to_numpy(), cells, both)
    agree = guesses and all(np.array_equal(guess, guesses[0]) for guess in guesses)
    return guesses[0] if agree else None


def _calendar_parts(times: Any) -> dict[str, np.ndarray]:
    names = ("year", "month", "day", "hour", "minute", "dayofyear", "dayofweek", "days_in_month")
    spelled = {"dayofyear": "day_of_year", "dayofweek": "day_of_week"}
    spelled = {} if isinstance(times, xr.CFTimeIndex) else spelled
    parts = {name: np.asarray(getattr(times, spelled.get(name, name))) for name in names}
    parts["quarter"], parts["season"] = (
        (parts["month"] + 2) // 3,
        _SEASONS[parts["month"] % 12 // 3],
    )
    if isinstance(times, pd.DatetimeIndex):
        parts["week"] = times.isocalendar().week.to_numpy(int)
    return parts


def _cycles(values: pd.Index, parts: dict[str, np.ndarray]) -> Iterator[pd.Index]:
    """A column that has followed the month, weekday or hour through two cycles, such as a name."""
    codes = pd.factorize(values)[0]
    for part in (parts[key] for key in ("month", "dayofweek", "hour") if key in parts):
        past, rows = part[: len(values)], np.full(24, -1)
        rows[past] = np.arange(len(past))
        returned = np.count_nonzero(np.diff(past)) >= 2 * len(np.unique(past)) - 1
        coming = rows[part[len(values) :]]
        if returned and (codes[rows[past]] == codes).all() and (coming >= 0).all():
            yield values[coming]


def _lines(values: np.ndarray, cells: np.ndarray, times: Any) -> Iterator[pd.Index]:
    """A count of the frames, or of the time that has passed."""
    count = len(values)
    numbers = (values - values[0]).astype(float) if values.dtype.kind == "m" else values * 1.0
    times = times.to_timestamp() if isinstance(times, pd.PeriodIndex) else times
    passed = np.asarray(times - times[0])
    steps = np.concatenate([cells, cells[-1] + 1 + np.arange(len(times) - count)]) - cells[0]
    for along in (passed / passed[-1], steps / steps[-1]) if count > 2 else ():
        line = numbers[0] + (numbers[-1] - numbers[0]) * along.astype(float) / along[count - 1]
        if np.abs(line[:count] - numbers).max() <= 1e-6 * np.ptp(numbers):
            new = line[count:] if values.dtype.kind == "f" else np.rint(line[count:]).astype(int)
            yield pd.Index(values[0] + new if values.dtype.kind == "m" else new)
            return


def _dates_ahead(dates: Any, cells: np.ndarray, times: Any, future: Any) -> pd.Index | None:
    """Dates that stand still, or move with the frames, as their bounds do."""
    if len(dates) > 1 and dates.nunique() == 1:
        return dates[np.zeros(len(future), int)]
    own = Timeline.of(dates) if dates.is_monotonic_increasing and len(dates) > 1 else None
    if own is not None and own.regular and np.array_equal(own.positions, cells - cells[0]):
        return own.following(len(future))
    try:
        offsets = dates - times
    except (TypeError, ValueError):  # Of another kind or calendar.
        return None
    return future + offsets[0] if offsets.nunique() == 1 else None
