"""The time dimension of a forecast: which one it is, and how it goes on past the data."""

import dataclasses
from collections.abc import Hashable
from typing import Any

import dask.array
import numpy as np
import pandas as pd
import xarray as xr

from omadre._api.inputs import Inputs, split_features
from omadre._core.duck_arrays import namespace
from omadre._labels.alignment import is_labelled
from omadre._labels.containers import dim_name, dim_names, grid_dims

# Enough labels to tell a calendar's rhythm.
RECENT_LABELS = 25


def frame_dims(array: xr.DataArray, dim: Hashable, dims: Any) -> tuple[Hashable, ...]:
    """The grid's dimensions, time first."""
    if dim == "time" and dim not in array.dims and (array.ndim == 1 or not is_labelled(array)):
        dim = 0
    time = dim_name(array, dim)
    index: Any = array.indexes.get(time)
    dated = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | xr.CFTimeIndex)
    if dated and index.is_monotonic_decreasing and not index.is_monotonic_increasing:
        raise ValueError(
            f"Time runs backwards along {time!r}, so a forecast would see the future. "
            "Sort the data by time first."
        )
    return grid_dims(array, [time, *(d for d in dim_names(array, dims) if d != time)])


def forecast_inputs(
    inputs: Inputs, features: Any, ahead: int, earlier: pd.Index | None = None
) -> tuple[Inputs, Any]:
    """The inputs with `ahead` more frames, and the features on that longer grid.

    `earlier` holds labels from before the data, which help to tell the step.
    """
    if not ahead:
        return inputs, inputs.features(features)
    time, n_frames = inputs.dims[0], inputs.shape[0]
    longer = dataclasses.replace(inputs, source=_extended(inputs.source, time, ahead, earlier))
    columns = []
    for column in split_features(features, inputs.source):
        try:
            columns.append(longer.features([column]))
        except ValueError:
            known = inputs.features([column])
            shape, axis = list(known.shape), -1 - len(inputs.dims)
            shape[axis] = ahead
            arrays = namespace(known)
            columns.append(arrays.concatenate([known, arrays.full(shape, np.nan)], axis=axis))
    if not columns or not n_frames + ahead:
        return longer, longer.features(None)
    return longer, namespace(*columns).concatenate(columns, axis=-1)


def _extended(
    source: xr.DataArray, time: Hashable, ahead: int, earlier: pd.Index | None
) -> xr.DataArray:
    """A stand-in for the data with more frames. Only its labels and its chunks mean anything."""
    coords = {name: c.variable for name, c in source.coords.items() if time not in c.dims}
    if time in source.indexes:
        index = source.indexes[time]
        known = index if earlier is None else joined(earlier, index)
        labels = joined(known, future_labels(known, ahead))[len(known) - len(index) :]
        old = source[time]
        encoding = {key: old.encoding[key] for key in ("calendar",) if key in old.encoding}
        coords[time] = xr.IndexVariable(time, labels, old.attrs, encoding)
    shape = [size + ahead * (dim == time) for dim, size in source.sizes.items()]
    blank: Any = np.broadcast_to(np.nan, shape)
    if source.chunks is not None:
        blank = dask.array.empty(shape, chunks=tuple(map(max, source.chunks)))
    return xr.DataArray(blank, coords, source.dims, source.name, source.attrs)


def joined(first: pd.Index, second: pd.Index) -> pd.Index:
    """As `append`, which would turn dates of other calendars into plain objects."""
    if not len(second):
        return first
    both = first.append(second)
    return xr.CFTimeIndex(both) if isinstance(first, xr.CFTimeIndex) else both


def future_labels(index: pd.Index, count: int) -> pd.Index:
    """The `count` labels that follow `index`, at its own pace."""
    steps = np.arange(1, count + 1)
    if isinstance(index, pd.RangeIndex) and len(index):
        return pd.Index(index[-1] + index.step * steps)
    if isinstance(index, pd.PeriodIndex) and len(index):
        return pd.period_range(index[-1] + 1, periods=count)
    if isinstance(index, pd.DatetimeIndex) and len(index) and index.freq is not None:
        return pd.date_range(index[-1], periods=count + 1, freq=index.freq, unit=index.unit)[1:]
    recent = index[-RECENT_LABELS:]
    dated = isinstance(index, pd.DatetimeIndex | xr.CFTimeIndex)
    if len(recent) < 2 or not (dated or index.dtype.kind in "iufm"):
        raise ValueError(
            "Cannot tell which labels follow the last: `ahead` needs a time coordinate of at "
            "least two numbers or dates. Give more frames, or drop the coordinate."
        )
    if dated and (by_calendar := _by_calendar(recent, count)) is not None:
        return by_calendar
    gaps = sorted(recent[k] - recent[k - 1] for k in range(1, len(recent)))
    step = gaps[(len(gaps) - 1) // 2]
    if not step:
        raise ValueError(
            "The last times repeat, so `ahead` has no step to go on. Drop the repeats."
        )
    labels = [recent[-1] + step * k for k in steps.tolist()]
    return type(index)(labels) if dated else pd.Index(labels)


def _by_calendar(dates: Any, count: int) -> pd.Index | None:
    """Business days, months and years are regular, though their lengths are not."""
    standard = isinstance(dates, pd.DatetimeIndex)
    if standard and (offset := pd.DatetimeIndex(dates, freq="infer").freq) is not None:
        return pd.date_range(dates[-1], periods=count + 1, freq=offset, unit=dates.unit)[1:]
    if not standard and len(dates) > 2 and (frequency := xr.infer_freq(dates)) is not None:
        return xr.date_range(
            dates[-1], periods=count + 1, freq=frequency, calendar=dates.calendar, use_cftime=True
        )[1:]
    month_steps = set(np.diff(12 * np.asarray(dates.year) + np.asarray(dates.month)).tolist())
    if len(month_steps) > 1 or min(month_steps) < 1 or (dates[-1] - dates[-2]).days < 28:
        return None
    step, labels = month_steps.pop(), list(dates)
    for _ in range(count):
        year, month = divmod(12 * labels[-1].year + labels[-1].month - 1 + step, 12)
        # A mid-month stamp falls where it fell in that month of an earlier year.
        model = next((date for date in reversed(labels) if date.month == month + 1), labels[-1])
        first = model.replace(year=year, month=month + 1, day=1)
        labels.append(
            first.replace(
                day=min(model.day, first.days_in_month if standard else first.daysinmonth)
            )
        )
    return type(dates)(labels[len(dates) :])
