"""Put a mask, a weight or a second field on the coordinates of the data."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

# Coordinates that went through float32 still match: this share of the finest spacing is allowed.
_SPACING_TOLERANCE = 1e-2


def on_grid_of(data: xr.DataArray, other: Any, what: str) -> xr.DataArray:
    """Return `other` along some of the dimensions of `data`, its cells in the same order.

    Labelled objects are matched by label and plain arrays by NumPy's broadcasting rule. The
    result has no coordinates. `what` names `other` in error messages.
    """
    if isinstance(other, pd.Series):
        other = _series_as_dataarray(other, data)
    if isinstance(other, xr.DataArray) and (
        set(other.dims) <= set(data.dims) or (is_labelled(data) and is_labelled(other))
    ):
        return _by_label(data, other, what)
    return _by_position(data, other, what)


def is_labelled(data: xr.DataArray) -> bool:
    """Whether `data` is more than a wrapped NumPy array."""
    return bool(data.coords) or not all(str(dim).startswith("dim_") for dim in data.dims)


def _series_as_dataarray(series: pd.Series, data: xr.DataArray) -> xr.DataArray:
    dim = data.dims[0] if data.ndim == 1 else series.index.name or "dim_0"
    if pd.api.types.infer_dtype(series) == "boolean":
        values = series.astype("boolean").to_numpy(bool, na_value=False)
    elif series.dtype.kind in "iuf":
        values = series.to_numpy(float, na_value=np.nan)
    else:
        values = series.to_numpy()
    return xr.DataArray(values, {dim: series.index.to_flat_index()}, [dim], attrs=series.attrs)


def _by_position(data: xr.DataArray, other: Any, what: str) -> xr.DataArray:
    values = other.data if isinstance(other, xr.DataArray) else other
    if np.ma.isMaskedArray(values) and values.dtype.kind == "b":
        values = values.filled(False)
    array = xr.DataArray(values if hasattr(values, "shape") else np.asarray(values))
    tail = data.shape[max(data.ndim - array.ndim, 0) :]
    if array.ndim > data.ndim or any(
        n not in (1, m) for n, m in zip(array.shape, tail, strict=True)
    ):
        raise ValueError(
            f"{what} has shape {array.shape}, which does not fit the grid of shape {data.shape}. "
            "Give it that shape, or pass a DataArray with named dimensions."
        )
    array = xr.DataArray(
        array.data, dims=data.dims[data.ndim - array.ndim :], attrs=getattr(other, "attrs", None)
    )
    return array.squeeze([dim for dim in array.dims if array.sizes[dim] != data.sizes[dim]])


def _by_label(data: xr.DataArray, other: xr.DataArray, what: str) -> xr.DataArray:
    foreign = [dim for dim in other.dims if dim not in data.dims]
    if any(other.sizes[dim] != 1 for dim in foreign):
        raise ValueError(
            f"{what} has the dimensions {foreign}, which are not among {list(data.dims)}. "
            "Rename them, or select one value along them."
        )
    other = other.squeeze(foreign, drop=True)
    for dim in other.dims:
        if other.sizes[dim] != data.sizes[dim]:
            raise _other_coordinates(
                what, dim, f"{other.sizes[dim]} values against {data.sizes[dim]}"
            )
        if dim in other.indexes and dim in data.indexes:
            wanted, held = data.indexes[dim], other.indexes[dim]
            if not held.equals(wanted):
                other = other.isel({dim: _positions(wanted, held, what, dim)})
    _check_curvilinear(data, other, what)
    return xr.DataArray(other.variable, attrs=other.attrs)


def _positions(wanted: pd.Index, held: pd.Index, what: str, dim: object) -> np.ndarray:
    """Where each wanted label stands among the held ones."""
    if not (wanted.is_unique and held.is_unique):
        raise _other_coordinates(what, dim, "labels that differ and repeat")
    if wanted.dtype.kind == held.dtype.kind == "f" and len(wanted) > 1:
        ranks = held.argsort()
        tolerance = _SPACING_TOLERANCE * np.diff(np.sort(wanted)).min()
        found = held[ranks].astype(float).get_indexer(wanted, "nearest", tolerance=tolerance)
        positions = np.where(found < 0, -1, ranks[found])
    else:
        positions = held.get_indexer(wanted)
    if (positions < 0).any():
        raise _other_coordinates(what, dim, f"it lacks {wanted[positions < 0][0]}")
    return positions


def _check_curvilinear(data: xr.DataArray, other: xr.DataArray, what: str) -> None:
    """Where dimensions have no labels, coordinates such as a 2D latitude must agree instead."""
    for name in set(other.coords) & set(data.coords):
        ours, theirs = data[name].variable, other[name].variable
        unlabelled = any(dim not in data.indexes or dim not in other.indexes for dim in ours.dims)
        comparable = set(ours.dims) == set(theirs.dims) and ours.dtype.kind == theirs.dtype.kind
        if unlabelled and comparable and ours.dtype.kind in "iuf":
            theirs = theirs.transpose(*ours.dims)
            if not np.allclose(ours.values, theirs.values, rtol=1e-6, atol=0, equal_nan=True):
                raise _other_coordinates(what, name, "its values differ")


def _other_coordinates(what: str, name: object, detail: str) -> ValueError:
    return ValueError(
        f"{what} is on other coordinates than the data along {name!r} ({detail}). "
        "Bring both to the same coordinates first, with .sel or .reindex_like."
    )
