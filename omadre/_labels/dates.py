"""The many kinds of index that hold times, as a few that can be computed with."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from omadre._labels.compact import COMPACT, from_compact
from omadre._labels.names import is_time_name

_ISO = re.compile(r"\d{4}-\d\d(-\d\d([T ]\d\d:\d\d(:[\d.]+)?(Z|[+-]\d\d:?\d\d)?)?)?")
_SPELLED = re.compile(r"\d{1,4}([-/.])(\d\d?|[A-Za-z]{3})\1\d{1,4}\b")
_DATED = pd.DatetimeIndex | pd.PeriodIndex | xr.CFTimeIndex


def is_dated(index: pd.Index) -> bool:
    return isinstance(as_times(index), _DATED)


def unread_dates(labels: pd.Index) -> tuple[str, ...]:
    """A note, for labels that are no times but look like dates."""
    if not (len(labels) and isinstance(labels[0], str) and _SPELLED.match(labels[0])):
        return ()
    return (
        f"Labels such as {labels[0]!r} are not read as dates, so the rows are taken as they "
        "stand. Convert them with pandas.to_datetime.",
    )


def as_times(index: pd.Index) -> Any:
    """A DatetimeIndex, PeriodIndex, TimedeltaIndex, CFTimeIndex or index of numbers, or None."""
    if isinstance(index, _DATED | pd.TimedeltaIndex):
        return index
    if isinstance(index, pd.MultiIndex):
        return None
    if isinstance(index, pd.IntervalIndex):
        return as_times(index.left)
    if isinstance(index, pd.CategoricalIndex):
        return as_times(pd.Index(np.asarray(index), name=index.name))
    if index.dtype.kind in "iuf":
        if not isinstance(index.dtype, np.dtype):
            index = index.astype(float if index.hasnans else index.dtype.numpy_dtype)
        index = index.where(np.isfinite(index)) if index.dtype.kind == "f" else index
        return index if (dates := _from_compact(index)) is None else dates
    return _from_objects(index)


def _from_objects(index: pd.Index) -> Any:
    first = next((label for label in index[:100] if label is not None and label is not pd.NaT), 0)
    try:
        if index.dtype.kind == "m" or isinstance(first, datetime.timedelta):
            return pd.TimedeltaIndex(list(index))
        if isinstance(first, str):
            return _from_text(index) if _ISO.fullmatch(first) else _from_compact(index)
        if hasattr(first, "calendar"):
            return xr.CFTimeIndex(index)
        if isinstance(first, pd.Period):
            return pd.PeriodIndex(index)
        if index.dtype.kind == "M" or isinstance(first, datetime.date | np.datetime64):
            if (zone := getattr(first, "tzinfo", None)) is None:
                return pd.DatetimeIndex(index)
            # Offsets may differ from row to row. The last row's is the one that goes on.
            return pd.to_datetime(index.astype(object), utc=True).tz_convert(
                getattr(index[-1], "tzinfo", None) or zone
            )
    except (TypeError, ValueError):  # Times among other things.
        pass
    return None


def _from_text(index: pd.Index) -> pd.Index:
    """ISO 8601 alone: in other spellings, the day and the month could be either way round."""
    zone = pd.Timestamp(index.dropna()[-1]).tzinfo
    times = pd.to_datetime(index.astype(object), format="ISO8601", utc=zone is not None)
    return times if zone is None else times.tz_convert(zone)


def _as_text(times: pd.DatetimeIndex, model: str) -> pd.Index:
    texts = [time.isoformat(model[10:11] or "T") for time in times]
    if times.tz is None:
        return pd.Index([text[: len(model)] for text in texts])
    return pd.Index([text.replace("+00:00", "Z") if "Z" in model else text for text in texts])


def _from_compact(index: pd.Index) -> pd.Index | None:
    if not is_time_name(index.name) or not index.notna().any():
        return None
    for part in index[:100], index:
        dates = from_compact(part.to_numpy(float, na_value=np.nan))
        if (np.isnat(dates) & part.notna()).any():
            return None
    return pd.DatetimeIndex(dates, name=index.name)


def in_kind_of(times: pd.Index, index: pd.Index) -> pd.Index:
    """The inverse of `as_times`: `times`, as the kind of labels that `index` holds."""
    if isinstance(index, pd.DatetimeIndex) and getattr(times, "tz", None) is not None:
        return times.tz_convert(index.tz)
    if isinstance(index, _DATED | pd.TimedeltaIndex) or not len(index):
        return times
    if isinstance(index, pd.IntervalIndex):
        left, right = index[-1].left, index[-1].right
        width = right - left
        if isinstance(left, pd.Timestamp) and left.is_month_start and right.is_month_start:
            width = pd.DateOffset(months=round(width.days / 30.4))
        ends = times[1:].append(times[-1:] + width)
        return pd.IntervalIndex.from_arrays(times, ends, closed=index.closed)
    if isinstance(index, pd.CategoricalIndex):
        return in_kind_of(times, index.categories)
    if isinstance(times, pd.DatetimeIndex):
        model = index.dropna()[-1]
        if index.dtype.kind in "iuf" or str(model).isdigit():
            times = times.strftime(COMPACT[len(str(int(model)))])
            times = times if isinstance(model, str) else times.astype(np.int64)
        elif isinstance(model, str):
            times = _as_text(times, model)
        elif type(model) is datetime.date:
            times = pd.Index(times.date)
    if isinstance(index.dtype, np.dtype) and index.dtype.kind in "iu":
        return times  # A small type may not hold later labels.
    return times.astype(index.dtype)


def joined(first: pd.Index, second: pd.Index) -> pd.Index:
    """As `append`, which would turn dates of other calendars into plain objects."""
    if not len(second):
        return first
    if not len(first):
        return second
    both = first.append(second)
    return xr.CFTimeIndex(both) if isinstance(first, xr.CFTimeIndex) else both
