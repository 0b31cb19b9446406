"""Carry labels past the last frame: the times, and whatever is derived from them."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from omadre._core.duck_arrays import namespace
from omadre._labels.axes import time_coordinate, time_index
from omadre._labels.dates import in_kind_of, joined
from omadre._labels.derived import values_ahead
from omadre._labels.time_axis import TimeAxis
from omadre._labels.timeline import Timeline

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
