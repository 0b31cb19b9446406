"""What a reader returns."""

from dataclasses import dataclass, field
from typing import Any

import xarray as xr


@dataclass(frozen=True)
class Source:
    """One variable of a file, with what its results should inherit.

    `data` may still be on disk. `context` holds the file's other variables (bounds, grid
    mappings) and attributes. `style` holds what only a writer of the same kind understands,
    such as an image's bit depth.
    """

    data: xr.DataArray
    context: xr.Dataset = field(default_factory=xr.Dataset)
    style: dict[str, Any] = field(default_factory=dict)


def in_chunks(data: xr.DataArray, chunks: Any = "auto") -> xr.DataArray:
    """`data` as a dask array. `DataArray.chunk` would chunk coordinates too, and fail on cftime."""
    return data.copy(deep=False, data=data.variable.chunk(chunks).data)
