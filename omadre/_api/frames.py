"""The time dimension of a forecast: which one it is, and how it goes on past the data."""

import dataclasses
from collections.abc import Hashable
from functools import partial
from typing import Any

import dask.array
import numpy as np
import xarray as xr

from omadre._api.companions import split_features
from omadre._api.inputs import Inputs
from omadre._core.duck_arrays import namespace
from omadre._labels.ahead import extended
from omadre._labels.alignment import is_labelled
from omadre._labels.axes import forecast_dim
from omadre._labels.containers import dim_name, dim_names, grid_dims, with_metadata
from omadre._labels.time_axis import TimeAxis


def frame_dims(array: xr.DataArray, dim: Hashable, dims: Any) -> tuple[Hashable, ...]:
    """The grid's dimensions, time first."""
    found = 0 if dim == "time" and not is_labelled(array) else forecast_dim(array, dim)
    if found == "time" and found not in array.dims:
        raise ValueError(
            f"The data have no dimension 'time', and none of {list(array.dims)} holds times. "
            "Name the one to forecast along with dim=."
        )
    time = dim_name(array, found)
    return grid_dims(array, [time, *(d for d in dim_names(array, dims) if d != time)])


def forecast_inputs(inputs: Inputs, features: Any, ahead: int) -> tuple[Inputs, Any]:
    """The inputs with `ahead` more frames, and the features on that longer grid."""
    if not ahead or (axis := inputs.axis) is None:
        return inputs, inputs.by_field(inputs.features, features)
    source = _extended(inputs.source, axis, ahead)
    longer = dataclasses.replace(inputs, source=source, known_axis=axis.extended(ahead))
    return longer, inputs.by_field(partial(_features_ahead, inputs, longer, ahead), features)


def _features_ahead(inputs: Inputs, longer: Inputs, ahead: int, features: Any) -> Any:
    columns = []
    for column in split_features(features, inputs.source):
        try:
            columns.append(longer.features([column]))
        except ValueError:
            known = inputs.features([column])
            shape, time = list(known.shape), -1 - len(inputs.dims)
            shape[time] = ahead
            arrays = namespace(known)
            columns.append(arrays.concatenate([known, arrays.full(shape, np.nan)], axis=time))
    if not columns:
        return longer.features(None)
    return namespace(*columns).concatenate(columns, axis=-1)


def _extended(source: xr.DataArray, axis: TimeAxis, ahead: int) -> xr.DataArray:
    """A stand-in for the data with more frames. Only its labels and its chunks mean anything."""
    coords = extended(source.coords.to_dataset(), axis.dim, ahead, axis).coords
    shape = [size + ahead * (dim == axis.dim) for dim, size in source.sizes.items()]
    blank: Any = np.broadcast_to(np.nan, shape)
    if source.chunks is not None:
        blank = dask.array.empty(shape, chunks=tuple(map(max, source.chunks)))
    return with_metadata(xr.DataArray(blank, coords, source.dims), source)
