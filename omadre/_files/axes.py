"""What the dimensions of a file's variable stand for."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from omadre._labels.axes import time_among
from omadre._labels.dates import is_dated

Y_NAMES = frozenset({"y", "row", "lat", "latitude", "grid_latitude", "northing"})
X_NAMES = frozenset({"x", "col", "column", "lon", "long", "longitude", "grid_longitude", "easting"})


def holds_dates(values: xr.DataArray) -> bool:
    if values.dtype.kind == "O" and values.size:
        return hasattr(values.values.flat[0], "calendar")  # cftime
    return values.dtype.kind == "M"


def holds_names(values: xr.DataArray) -> bool:
    """Text labels (colours, stations) have no order, so they index separate fields."""
    return values.dtype.kind in "OSUT" and not is_dated(pd.Index(values.values.ravel()))


def time_dim(data: xr.DataArray) -> str | None:
    dim = time_among(data, data.dims)
    return None if dim is None else str(dim)


def with_time_dim(data: xr.DataArray) -> xr.DataArray:
    """A file of one frame may hold its time as a scalar."""
    stamps = [name for name, c in data.coords.items() if c.ndim == 0 and holds_dates(c)]
    if time_dim(data) is not None or not stamps:
        return data
    return data.expand_dims("time" if "time" in stamps else stamps[0])


def time_labels(data: xr.DataArray, dim: str) -> xr.DataArray:
    """The dates along `dim`, which some models keep beside a mere counter."""
    along = [data[dim], *(c for c in data.coords.values() if c.dims == (dim,))]
    return next((labels for labels in along if holds_dates(labels)), data[dim])


def steps(labels: xr.DataArray) -> np.ndarray:
    """Differences between neighbouring labels, in seconds for dates."""
    if not holds_dates(labels):
        return np.diff(labels.values.astype(float))
    return np.diff(labels.values).astype("timedelta64[us]") / np.timedelta64(1, "s")


def is_uneven(labels: xr.DataArray) -> bool:
    if labels.size < 3 or not (holds_dates(labels) or labels.dtype.kind in "iuf"):
        return False
    differences = steps(labels)
    if "degree" in str(labels.attrs.get("units")):
        differences = (differences + 180) % 360 - 180  # longitudes wrap
    typical = np.median(differences)
    # Months differ by a tenth, and count as even.
    return bool(np.abs(differences - typical).max() > 0.12 * abs(typical))


def even_step(labels: np.ndarray) -> float | None:
    """The step of labels that keep to one, give or take rounding."""
    if len(labels) < 2:
        return None
    step = float(labels[-1] - labels[0]) / (len(labels) - 1)
    drift = np.abs(labels - labels[0] - step * np.arange(len(labels))).max()
    return step if drift < 0.01 * abs(step) else None


def is_image_row(labels: xr.DataArray) -> bool:
    """Whether `labels` count down from an image's corner, and so name no place on the ground."""
    return labels.name == "y" and labels.attrs.get("positive") == "down" and bool(labels[0] == 0)


def is_pixel_numbers(labels: xr.DataArray) -> bool:
    return labels.dtype.kind == "i" and np.array_equal(labels, np.arange(labels.size))


def map_dims(data: xr.DataArray) -> tuple[Hashable, Hashable] | None:
    """The dimensions that run north and east, if there are such."""

    def along(axis: str, names: frozenset[str]) -> Hashable | None:
        for dim in reversed(data.dims):
            attrs = data[dim].attrs
            said = {str(dim).lower(), str(attrs.get("axis")).lower(), attrs.get("standard_name")}
            if said & {*names, f"projection_{axis}_coordinate"}:
                return dim
        return None

    rows, columns = along("y", Y_NAMES), along("x", X_NAMES)
    return None if rows is None or columns is None else (rows, columns)
