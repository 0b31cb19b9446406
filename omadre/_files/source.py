"""What a reader returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from xarray.core import indexing

Key = tuple[slice | int, ...]
_LARGEST_COPIED = 2**22  # cells


@dataclass(frozen=True)
class Source:
    """One variable of a file, with what its results should inherit.

    `data` may still be on disk. `context` holds the file's other variables (bounds, grid
    mappings) and attributes, and `passing` names those that go into the result unchanged.
    `style` holds what only a writer of the same kind understands, such as an image's bit depth.
    `extras` names what else the file holds, for the note on what a result cannot keep.
    """

    data: xr.DataArray
    context: xr.Dataset = field(default_factory=xr.Dataset)
    style: dict[str, Any] = field(default_factory=dict)
    passing: tuple[str, ...] = ()
    extras: tuple[str, ...] = ()


def in_chunks(data: xr.DataArray, chunks: Any = "auto") -> xr.DataArray:
    """`data` as a dask array. `DataArray.chunk` would chunk coordinates too, and fail on cftime."""
    return data.copy(deep=False, data=data.variable.chunk(chunks).data)


def lazily(variable: xr.Variable) -> xr.Variable:
    """In chunks if it is large."""
    is_large = variable.dtype.kind in "biuf" and variable.size > _LARGEST_COPIED
    return variable.chunk("auto") if is_large and not variable.chunks else variable


def on_demand(read: Callable[[Key], Any], shape: tuple[int, ...], dtype: Any) -> Any:
    """Values for a Variable, of which `read` fetches only the parts that are used."""
    return indexing.LazilyIndexedArray(_OnDemand(read, shape, np.dtype(dtype)))


def mapped(variable: xr.Variable, function: Callable[[np.ndarray], np.ndarray], dtype: Any) -> Any:
    """The values of `variable` after an elementwise `function`, without reading them yet."""
    return on_demand(_Mapping(variable, function), variable.shape, dtype)


@dataclass(eq=False)
class _Mapping:
    variable: xr.Variable
    function: Callable[[np.ndarray], np.ndarray]

    def __call__(self, key: Key) -> np.ndarray:
        return self.function(self.variable[key].values)


class _OnDemand(xr.backends.BackendArray):
    def __init__(self, read: Callable[[Key], Any], shape: tuple[int, ...], dtype: np.dtype) -> None:
        self.read, self.shape, self.dtype = read, shape, dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self.read)
