"""Put a mask, a weight or a second field on the coordinates of the data."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from omadre._core.warn import warn
from omadre._labels.containers import row_dim, with_levels
from omadre._labels.dates import as_times, is_dated

# Coordinates that went through float32 still match: this share of the finest spacing is allowed.
_SPACING_TOLERANCE = 1e-2


def on_grid_of(data: xr.DataArray, other: Any, what: str, *, crop: bool = False) -> xr.DataArray:
    """Return `other` along some of the dimensions of `data`, its cells in the same order.

    Labelled objects are matched by label and plain arrays by NumPy's broadcasting rule. The
    result has no coordinates. `what` names `other` in error messages. With `crop`, it may have
    more rows than a MultiIndex of the data.
    """
    if isinstance(other, pd.Series):
        other = _series_as_dataarray(other, data)
    if isinstance(other, pd.DataFrame) and {axis.name for axis in other.axes} <= set(data.dims):
        other = xr.DataArray(other)
    if isinstance(other, xr.DataArray):
        other = _by_levels(data, other, what, crop)
    if isinstance(other, xr.DataArray) and (
        set(other.dims) <= set(data.dims) or (is_labelled(data) and is_labelled(other))
    ):
        return _by_label(data, other, what)
    return _by_position(data, other, what)


def is_labelled(data: xr.DataArray) -> bool:
    """Whether `data` is more than a wrapped NumPy array."""
    return bool(data.coords) or not all(str(dim).startswith("dim_") for dim in data.dims)


def _series_as_dataarray(series: pd.Series, data: xr.DataArray) -> xr.DataArray:
    index = series.index
    dim = data.dims[0] if data.ndim == 1 else row_dim(index)
    for stacked in _stacked(data).values():
        alike = [level.name for level in stacked.levels if _kind(level) == _kind(index) != "other"]
        if index.name in stacked.names or (row_dim(index) == "dim_0" and len(alike) == 1):
            dim = index.name if index.name in stacked.names else alike[0]
    if pd.api.types.infer_dtype(series) == "boolean":
        values = series.astype("boolean").to_numpy(bool, na_value=False)
    elif series.dtype.kind in "iuf":
        values = series.to_numpy(float, na_value=np.nan)
    else:
        values = series.to_numpy()
    if not isinstance(index, pd.MultiIndex):
        return xr.DataArray(values, {dim: index.rename(dim)}, [dim], attrs=series.attrs)
    return with_levels(xr.DataArray(values, dims="rows of", attrs=series.attrs), index, "rows of")


def _kind(labels: pd.Index) -> str:
    """Enough to tell which level an index without a name stands for."""
    return "dates" if is_dated(labels) else "text" if labels.inferred_type == "string" else "other"


def _by_levels(data: xr.DataArray, other: xr.DataArray, what: str, crop: bool) -> xr.DataArray:
    """Match a MultiIndex on either side. What depends on some levels alone holds for the rest."""
    ours, theirs = _stacked(data), _stacked(other)
    for dim, held in theirs.items():
        if set(held.names) <= set(data.dims):
            other = other.unstack([dim], **{"fill_value": False} if other.dtype == bool else {})
    for dim, index in ours.items():
        if plain := [name for name in index.names if name in other.dims and name in other.indexes]:
            rows = {
                name: xr.Variable(
                    [dim], _among(index.get_level_values(name), other.indexes[name], what, name)
                )
                for name in plain
            }
            other = other.drop_vars(plain).isel(rows)
        for their_dim, held in _stacked(other).items():
            if set(held.names) <= set(index.names):
                wanted = pd.MultiIndex.from_arrays([index.get_level_values(n) for n in held.names])
            elif held.nlevels == index.nlevels and (their_dim == dim or data.ndim == 1):
                wanted = index
            else:
                continue
            if wanted.nlevels == index.nlevels and len(held) != len(index) and not crop:
                raise _other_coordinates(what, dim, f"{len(held)} values against {len(index)}")
            places = xr.Variable([dim], _among(wanted, held, what, dim))
            other = other.drop_vars([their_dim, *held.names]).isel({their_dim: places})
    if "rows of" in other.dims and data.ndim == 1:
        index = other.indexes["rows of"].to_flat_index()
        return xr.DataArray(other.data, {data.dims[0]: index}, data.dims, attrs=other.attrs)
    return other


def _stacked(array: xr.DataArray) -> dict[Any, Any]:
    indexes = {dim: array.indexes.get(dim) for dim in array.dims}
    return {dim: index for dim, index in indexes.items() if isinstance(index, pd.MultiIndex)}


def _among(wanted: pd.Index, held: pd.Index, what: str, dim: object) -> np.ndarray:
    """As `_positions`, for wanted labels that may repeat."""
    wanted, held = _alike(wanted, held)
    if held.equals(wanted):
        return np.arange(len(held))
    if isinstance(wanted, pd.MultiIndex):
        distinct = wanted.unique()
        return _positions(distinct, held, what, dim)[distinct.get_indexer(wanted)]
    codes, distinct = pd.factorize(wanted, use_na_sentinel=False)
    return _positions(distinct, held, what, dim)[codes]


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
            wanted, held = _alike(data.indexes[dim], other.indexes[dim])
            if not held.equals(wanted):
                other = other.isel({dim: _positions(wanted, held, what, dim)})
    _check_curvilinear(data, other, what)
    _check_projection(data, other, what)
    return xr.DataArray(other.variable, attrs=other.attrs)


def _alike(wanted: pd.Index, held: pd.Index) -> tuple[pd.Index, pd.Index]:
    """Dates match whatever kind of index holds them."""
    if wanted.dtype != held.dtype and is_dated(wanted) and is_dated(held):
        return as_times(wanted), as_times(held)
    return wanted, held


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


def _check_projection(data: xr.DataArray, other: xr.DataArray, what: str) -> None:
    """Tiles in two UTM zones may have the same numbers on their axes."""
    ours, theirs = (
        next(
            (c.attrs["crs_wkt"] for c in each.coords.variables.values() if "crs_wkt" in c.attrs),
            None,
        )
        for each in (data, other)
    )
    if ours and theirs and ours != theirs and other.ndim > 1:
        with suppress(ImportError, RuntimeError):  # pyproj is optional, and may not know them.
            from pyproj import CRS

            if not CRS(ours).equals(theirs, ignore_axis_order=True):
                warn(
                    f"{what} is in {CRS(theirs).name}, but the data are in "
                    f"{CRS(ours).name}. Reproject it."
                )


def _other_coordinates(what: str, name: object, detail: str) -> ValueError:
    return ValueError(
        f"{what} is on other coordinates than the data along {name!r} ({detail}). "
        "Bring both to the same coordinates first, with .sel or .reindex_like."
    )
