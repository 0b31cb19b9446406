"""Move between users' containers, labelled grids and plain arrays."""

import difflib
import numbers
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from omadre._core.checks import as_values, require_real
from omadre._core.grid import MAX_DIMS

# These describe the input's values or packing, and would be wrong on an estimate.
_STALE_ATTRIBUTES = {
    "actual_range", "valid_range", "valid_min", "valid_max", "_FillValue", "missing_value",
    "scale_factor", "add_offset", "_Unsigned", "flag_values", "flag_masks", "flag_meanings",
    "noise_kind", "noise_sigma",
}  # fmt: skip


def as_dataarray(data: Any) -> xr.DataArray:
    """An array, masked array, dask array, Series or DataArray as a DataArray of real numbers."""
    if isinstance(data, xr.Dataset | pd.DataFrame):
        raise TypeError(
            f"Got a {type(data).__name__}. Select one variable, as in data[name], "
            f"from {list(map(str, data.keys()))}."
        )
    if isinstance(data, pd.Series):
        numeric = data.dtype.kind in "biuf"
        values = data.to_numpy(dtype=float, na_value=float("nan")) if numeric else data.to_numpy()
        dim = data.index.name or "dim_0"
        coords = {} if isinstance(data.index, pd.MultiIndex) else {dim: data.index}
        return xr.DataArray(as_values(values), coords, [dim], data.name, data.attrs)
    if not isinstance(data, xr.DataArray):
        # Real numbers keep their type, so that a job is weighed before they are copied.
        is_ready = hasattr(data, "dask") or (type(data) is np.ndarray and data.dtype.kind in "biuf")
        data = xr.DataArray(data if is_ready else as_values(data)).rename(None)
    if data.chunks and isinstance(data.data._meta, np.ma.MaskedArray):  # Older xarray keeps masks.
        data = data.copy(data=data.data.map_blocks(as_values, meta=np.empty((0,) * data.ndim)))
    if data.dtype.kind == "O":
        data = data.copy(data=as_values(data.values))
    require_real(data.dtype)
    return data


def grid_dims(array: xr.DataArray, dims: Any) -> tuple[Hashable, ...]:
    """The one to three grid dimensions, from names or axis numbers. None means all."""
    names = dim_names(array, dims)
    if not 1 <= len(names) <= MAX_DIMS:
        raise ValueError(
            f"A grid has 1 to {MAX_DIMS} dimensions, not {len(names)}: {list(names)}. Name the "
            "grid's own with `dims`; the others then index independent fields."
        )
    return names


def dim_names(array: xr.DataArray, dims: Any) -> tuple[Hashable, ...]:
    """From one name or axis number, several, or None for all."""
    if dims is None:
        dims = array.dims
    elif isinstance(dims, str) or not isinstance(dims, Iterable):
        dims = [dims]
    names = tuple(dim_name(array, dim) for dim in dims)
    if len(set(names)) < len(names):
        raise ValueError(f"dims={list(names)} names a dimension twice. Name each once.")
    return names


def dim_name(array: xr.DataArray, dim: Any) -> Hashable:
    if dim in array.dims:
        return dim
    if isinstance(dim, numbers.Integral) and -array.ndim <= int(dim) < array.ndim:
        return array.dims[int(dim)]
    close = difflib.get_close_matches(str(dim), list(map(str, array.dims)), n=1)
    raise ValueError(
        f"The data have no dimension {dim!r}. Choose from {list(array.dims)}, or give an axis "
        f"number below {array.ndim}." + (f" Did you mean {close[0]!r}?" if close else "")
    )


def with_metadata(result: xr.DataArray, source: xr.DataArray) -> xr.DataArray:
    """`result` with the name and the attributes of `source` that still hold, and no encoding."""
    result.name = source.name
    result.attrs = {k: v for k, v in source.attrs.items() if k not in _STALE_ATTRIBUTES}
    result.encoding = {}
    return result


def like_input(result: xr.DataArray, data: Any) -> Any:
    """`result` in the kind of container that `data` came in."""
    if isinstance(data, xr.DataArray):
        return result
    if isinstance(data, pd.Series):
        same_rows = result.shape[-1] == len(data)
        index = data.index if same_rows else result.get_index(result.dims[-1])
        index = index.set_names(data.index.names)
        table: Any = (
            pd.Series(result.values, index, name=data.name)
            if result.ndim == 1
            else pd.DataFrame(result.values.T, index, result.get_index("quantile"))
        )
        table.attrs = result.attrs
        return table
    return result.data
