"""Move between users' containers, labelled grids and plain arrays."""

import difflib
import numbers
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from omadre._core.checks import as_list, as_values, require_real
from omadre._core.grid import MAX_DIMS
from omadre._core.memory import require_memory
from omadre._labels.packing import LIMITS, PACKING, Packing, is_packed
from omadre._labels.stacks import first_of
from omadre._labels.units import quantity_of

# These describe the input's values or packing, and would be wrong on an estimate.
_STALE_ATTRIBUTES = {
    *PACKING, *LIMITS, "nodata", "actual_range", "flag_values", "flag_masks", "flag_meanings",
    "noise_kind", "noise_sigma",
}  # fmt: skip
# With decode_coords="all", xarray moves these from the attributes to the encoding.
_GRID_LINKS = ("grid_mapping", "cell_measures", "geometry")


def as_dataarray(data: Any) -> xr.DataArray:
    """An array, masked array, dask array, Series or DataArray as a DataArray of real numbers.

    Packed numbers are unpacked, and the units of a quantity become an attribute.
    """
    data = first_of(data)
    if isinstance(data, xr.Dataset | pd.DataFrame):
        raise TypeError(
            f"Got a {type(data).__name__}. Select one variable, as in data[name], "
            f"from {list(map(str, data.keys()))}."
        )
    if (quantity := quantity_of(data)) is not None:
        return _magnitude(data, quantity)
    if isinstance(data, pd.Series):
        numeric = data.dtype.kind in "biuf"
        values = data.to_numpy(dtype=float, na_value=float("nan")) if numeric else data.to_numpy()
        dim = row_dim(data.index)
        coords = {} if isinstance(data.index, pd.MultiIndex) else {dim: data.index.rename(dim)}
        if numeric and isinstance(data.dtype, np.dtype) and is_packed(data.attrs):
            return unpacked(xr.DataArray(data.to_numpy(), coords, [dim], data.name, data.attrs))
        data = xr.DataArray(as_values(values), coords, [dim], data.name, data.attrs)
    if not isinstance(data, xr.DataArray):
        # Real numbers keep their type, so that a job is weighed before they are copied.
        is_ready = hasattr(data, "__dask_graph__") or (
            type(data) is np.ndarray and data.dtype.kind in "biuf"
        )
        data = xr.DataArray(data if is_ready else as_values(data)).rename(None)
    if data.chunks and isinstance(data.data._meta, np.ma.MaskedArray):  # Older xarray keeps masks.
        data = data.copy(data=data.data.map_blocks(as_values, meta=np.empty((0,) * data.ndim)))
    if data.dtype.kind == "O":
        data = data.copy(data=as_values(data.values))
    require_real(data.dtype)
    return unpacked(data)


def row_dim(index: pd.Index) -> str:
    """xarray needs text, but pandas names the index of a table without a header by a number."""
    return index.name if isinstance(index.name, str) and index.name else "dim_0"


def _magnitude(data: Any, quantity: Any) -> xr.DataArray:
    plain = quantity.magnitude
    if isinstance(data, pd.Series):
        plain = pd.Series(plain, data.index, name=data.name)
    elif isinstance(data, xr.DataArray):
        plain = data.copy(deep=False, data=plain)
    return as_dataarray(plain).assign_attrs(units=str(quantity.units))


def unpacked(data: xr.DataArray) -> xr.DataArray:
    """Physical values and gaps, where the attributes show that nothing has decoded them yet."""
    if not is_packed(data.attrs) or data.dtype.kind not in "iuf":
        return data
    attrs = {"_FillValue": data.attrs.get("nodata")} | data.attrs
    corner = (slice(256),) * data.ndim
    packing = Packing.of(attrs, data.dtype, lambda: data.variable[corner].values)
    if data.chunks:
        values = data.data.map_blocks(
            packing.unpack, meta=np.empty((0,) * data.ndim, packing.dtype)
        )
    else:
        require_memory(packing.dtype.itemsize * data.size, "Unpacking", "Pass a dask array.")
        values = packing.unpack(data.values)
    result = data.copy(deep=False, data=values)
    result.attrs = {k: v for k, v in data.attrs.items() if k not in (*PACKING, "nodata", *LIMITS)}
    return result


def with_levels(array: xr.DataArray, index: pd.MultiIndex, dim: Hashable = "dim_0") -> xr.DataArray:
    """`array` with `index` along `dim`. xarray names the levels that have no name."""
    index = index.set_names([name if isinstance(name, str) else None for name in index.names])
    if len(set(index.names) - {None}) < sum(name is not None for name in index.names):
        raise ValueError(f"Two levels have one name, in {list(index.names)}. Rename one.")
    return array.assign_coords(xr.Coordinates.from_pandas_multiindex(index, dim))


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
    names = tuple(dim_name(array, dim) for dim in as_list(array.dims if dims is None else dims))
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
    """`result` with the name and the attributes of `source` that still hold, and no packing."""
    result.name = source.name
    result.attrs = {k: v for k, v in source.attrs.items() if k not in _STALE_ATTRIBUTES}
    result.encoding = {key: source.encoding[key] for key in _GRID_LINKS if key in source.encoding}
    return result


def grid_links(source: xr.DataArray) -> dict[str, str]:
    """For the encoding of another quantity on this grid: the links to coordinates that it has."""
    given = source.encoding | source.attrs
    links = {key: str(given[key]) for key in _GRID_LINKS if key in given}
    return {k: text for k, text in links.items() if text.rpartition(" ")[2] in source.coords}


def like_input(result: xr.DataArray, data: Any) -> Any:
    """`result` in the kind of container that `data` came in."""
    quantity = quantity_of(data)
    if quantity is not None and not isinstance(data, pd.Series):
        result = result.copy(deep=False, data=type(quantity)(result.data, quantity.units))
        result.attrs.pop("units", None)
    if isinstance(data, xr.DataArray):
        return result
    if isinstance(data, pd.Series):
        same_rows = result.shape[-1] == len(data)
        index = data.index if same_rows else result.get_index(result.dims[-1])
        if data.index.dtype == object and isinstance(index, pd.DatetimeIndex):
            index = index.astype(object)
        index = index.set_names(data.index.names)
        table: Any = (
            pd.Series(result.values, index, name=data.name)
            if result.ndim == 1
            else pd.DataFrame(result.values.T, index, result.get_index("quantile"))
        )
        table = table if quantity is None else table.astype(f"pint[{quantity.units}]")
        table.attrs = result.attrs
        return table
    return result.data
