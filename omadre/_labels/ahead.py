"""Carry labels past the last frame: the times, and whatever is derived from them."""

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from omadre._core.duck_arrays import namespace
from omadre._labels.axes import time_coordinate, time_index
from omadre._labels.dates import as_times, in_kind_of, is_dated, joined
from omadre._labels.time_axis import TimeAxis
from omadre._labels.timeline import Timeline

_SEASONS = np.array(["DJF", "MAM", "JJA", "SON"])
_OTHER_NAMES = {"doy": "dayofyear", "weekday": "dayofweek", "month_number": "month"}
_MOST_BOUNDS = 4  # values for each frame, in a variable that is continued column by column


def extended(
    labels: xr.Dataset, dim: Hashable, ahead: int, axis: TimeAxis | None = None
) -> xr.Dataset:
    """`labels` with `ahead` more frames. What cannot be known of these is missing."""
    if not ahead or dim not in labels.dims:
        return labels
    axis, time = axis or TimeAxis.of(labels, dim), time_coordinate(labels, dim)
    future = None if time is None else axis.following(ahead)
    variables = {}
    for name, old in labels.variables.items():
        if dim not in old.dims:
            continue
        if name == time:
            index: Any = time_index(labels, dim)
            new = xr.Variable([dim], joined(index, in_kind_of(future, index)))
        elif name in labels.indexes:
            new = xr.Variable([dim], counted_on(labels.indexes[name], ahead))
        elif future is None:
            new = padded(old, dim, ahead)
        else:
            new = _continued(old, name, axis, future)
        # Later values need not fit the type in which the earlier ones were stored.
        kept = ("calendar", "units", "bounds", "grid_mapping", "cell_measures")
        new.attrs, new.encoding = old.attrs, {k: old.encoding[k] for k in kept if k in old.encoding}
        variables[name] = new
    coords = {name: variables.pop(name) for name in labels.coords if name in variables}
    longer = labels.drop_dims([dim]).assign_coords(coords)
    return longer.assign(variables) if variables else longer


def counted_on(counter: pd.Index, ahead: int) -> pd.Index:
    """Row numbers, with the next ones. Rows that have names get no more."""
    if counter.dtype.kind not in "iu":
        return pd.Index(with_missing(counter, ahead), name=counter.name)
    timeline = Timeline.of(counter.unique().sort_values())
    step = timeline.step if timeline is not None and timeline.step and timeline.regular else 1
    more = (counter.max() if len(counter) else -1) + step * np.arange(1, ahead + 1)
    return counter.append(pd.Index(more, name=counter.name))


def padded(old: xr.Variable, dim: Hashable, ahead: int) -> xr.Variable:
    if old.ndim == 1 and not isinstance(old.dtype, np.dtype):
        return xr.Variable(old.dims, with_missing(old.to_index(), ahead))
    is_text = old.dtype.kind in "SUT" or (
        old.dtype.kind == "O" and not old.chunks and isinstance(next(old.values.flat, 0), str)
    )
    old = old.astype(float) if old.dtype.kind in "biu" else old
    blank, arrays = (
        "" if is_text else "NaT" if old.dtype.kind in "mM" else np.nan,
        namespace(old.data),
    )
    shape = [ahead if name == dim else size for name, size in old.sizes.items()]
    missing = np.broadcast_to(np.array(blank, old.dtype), shape)
    return xr.Variable(
        old.dims, arrays.concatenate([old.data, missing], old.dims.index(dim)), old.attrs
    )


def with_missing(values: pd.Index, ahead: int) -> Any:
    return pd.Series(values).reindex(range(len(values) + ahead))


def _continued(old: xr.Variable, name: Hashable, axis: TimeAxis, future: pd.Index) -> xr.Variable:
    dim, ahead = axis.dim, len(future)
    if not isinstance(old.dtype, np.dtype):
        new = values_ahead(old.to_index(), name, axis, future)
        return (
            padded(old, dim, ahead)
            if new is None
            else xr.Variable([dim], old.to_index().append(new))
        )
    frames = old.transpose(dim, ...)
    if not old.size or (old.chunks and old.size > _MOST_BOUNDS * len(frames)):
        return padded(old, dim, ahead)
    if old.chunks:
        stand_in = padded(old, dim, ahead)

        def whole(values: np.ndarray) -> np.ndarray:
            longer = _continued(xr.Variable(old.dims, values), name, axis, future)
            return longer.values.astype(stand_in.dtype)

        chunks, meta = [(n,) for n in stand_in.shape], np.empty((0,) * old.ndim, stand_in.dtype)
        values = old.data.rechunk(old.shape).map_blocks(whole, chunks=tuple(chunks), meta=meta)
        return xr.Variable(old.dims, values)
    table = frames.values.reshape(len(frames), -1)
    if table.shape[1] <= _MOST_BOUNDS:
        columns = [values_ahead(pd.Index(column), name, axis, future) for column in table.T]
        if any(column is None for column in columns):
            return padded(old, dim, ahead)
        rows = np.column_stack([np.asarray(column) for column in columns])
        if old.dtype.kind in "SU":
            rows = rows.astype(old.dtype.kind)
        elif old.dtype.kind not in "iu" or (rows.astype(old.dtype) == rows).all():
            rows = rows.astype(old.dtype)
    elif len(table) > 1 and (table == table[0]).all():
        rows = np.repeat(table[:1], ahead, axis=0)
    else:
        return padded(old, dim, ahead)
    longer = np.concatenate([table, rows]).reshape(-1, *frames.shape[1:])
    return xr.Variable(frames.dims, longer).transpose(*old.dims)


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
