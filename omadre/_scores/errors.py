"""Errors between two fields, on the coordinates that they share."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from omadre._core.checks import as_list
from omadre._core.duck_arrays import elementwise
from omadre._core.memory import require_memory
from omadre._core.warn import warn
from omadre._labels.alignment import is_labelled, on_grid_of
from omadre._labels.containers import as_dataarray, grid_links, with_levels
from omadre._labels.units import in_units, mse_attributes


def squared_errors(prediction: Any, reference: Any, dims: Any = None) -> xr.DataArray:
    errors = differences(prediction, reference, dims)
    squares = errors.copy(deep=False, data=errors.data**2)
    squares.attrs = mse_attributes(errors.attrs)
    return squares


def differences(prediction: Any, reference: Any, dims: Any = None) -> xr.DataArray:
    """Return float64 prediction - reference: NaN where either is unobserved, lazy if either is.

    The one with more dimensions gives the result its dimensions, coordinates and name. If `dims`
    names a level of a MultiIndex, its levels become dimensions.
    """
    ours = _as_field(prediction)
    theirs = _as_field(in_units(reference, ours.attrs.get("units"), "The reference"))
    fields = {"The prediction": ours, "The reference": theirs}
    _warn_of_other_units(*fields.values())

    def extent(what: str) -> tuple[int, int, bool]:
        return fields[what].ndim, fields[what].size, is_labelled(fields[what])

    larger, smaller = sorted(fields, key=extent, reverse=True)
    frame, other = fields[larger], fields[smaller]
    # A Series is matched by its index, whatever that index is called.
    stacked = any(isinstance(i, pd.MultiIndex) for f in (frame, other) for i in f.indexes.values())
    is_series = pd.Series in (type(prediction), type(reference)) and not stacked
    if other.ndim == frame.ndim == 1 and is_series:
        other = other.rename({other.dims[0]: frame.dims[0]})
    placed = on_grid_of(frame, other if is_labelled(other) else other.data, smaller)

    if frame.chunks is None and placed.chunks is None:
        require_memory(26 * frame.size, "Scoring", "Pass dask arrays, as from data.chunk('auto').")
    pair = frame.data, placed.variable.set_dims(frame.dims).data
    difference = elementwise(_difference, *(pair if larger == "The prediction" else pair[::-1]))
    errors = xr.DataArray(difference, frame.coords, frame.dims).rename(frame.name)
    lent = {dim: other[dim].variable for dim in placed.dims if dim in other.indexes and not stacked}
    errors = errors.assign_coords({dim: lent[dim] for dim in lent if dim not in frame.indexes})
    units = [field.attrs["units"] for field in fields.values() if "units" in field.attrs]
    errors.attrs = {"units": units[0]} if units else {}
    if stacked and any(
        name in errors.indexes and name not in errors.dims for name in as_list(dims)
    ):
        errors = errors.unstack()
    errors.encoding = grid_links(frame)
    return errors


def _as_field(data: Any) -> xr.DataArray:
    if isinstance(data, pd.Series) and isinstance(data.index, pd.MultiIndex):
        return with_levels(as_dataarray(data), data.index)
    return as_dataarray(data)


def _difference(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        difference = np.subtract(first, second, dtype=float)
    return np.where(np.isfinite(first) & np.isfinite(second), difference, np.nan)


def _warn_of_other_units(prediction: xr.DataArray, reference: xr.DataArray) -> None:
    ours, theirs = prediction.attrs.get("units"), reference.attrs.get("units")
    if ours and theirs and ours != theirs:
        warn(f"The prediction is in {ours!r} and the reference in {theirs!r}. Convert one.")
