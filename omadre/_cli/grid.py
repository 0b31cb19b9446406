"""The grid of a command's input: its dimensions, and its cell areas."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from omadre._core.grid import MAX_DIMS
from omadre._core.warn import warn
from omadre._files.axes import holds_names, is_uneven
from omadre._files.choosing import listed, match_name
from omadre._labels.axes import time_among
from omadre._labels.names import IDENTIFIER


def cosine_of_latitude(data: xr.DataArray) -> xr.DataArray:
    """Weights in proportion to the cell areas of a regular latitude-longitude grid."""
    for name, coordinate in data.coords.items():
        said = (
            str(name).lower(),
            coordinate.attrs.get("standard_name"),
            coordinate.attrs.get("units"),
        )
        if {"lat", "latitude", "grid_latitude", "degrees_north"} & set(said):
            return coordinate.copy(data=np.cos(np.radians(coordinate.values.astype(float))).clip(0))
    raise ValueError(f"the weights coslat need a latitude, but {data.name} has no such coordinate")


def find_dims(data: xr.DataArray, wanted: Sequence[str]) -> list[str]:
    """Dimensions by name, or by axis number."""
    axes = {str(number): str(dim) for number, dim in enumerate(data.dims)}
    return [axes.get(name) or match_name(name, data.dims, "dimension") for name in wanted]


def default_grid(data: xr.DataArray) -> list[str]:
    """Every dimension along which cells have neighbours."""
    ordered = [str(dim) for dim in data.dims if not holds_names(data[dim]) and dim != "quantile"]
    return [dim for dim in ordered if data.sizes[dim] > 1] or ordered[-1:] or [str(data.dims[-1])]


def choose_grid(data: xr.DataArray, wanted: Sequence[str] | None, first: str = "") -> list[str]:
    """The grid's dimensions, led by `first` if it is given."""
    grid = default_grid(data) if wanted is None else find_dims(data, wanted)
    if first:
        grid = [first, *(dim for dim in grid if dim != first)]
    if not 0 < len(grid) <= MAX_DIMS:
        example = grid[-2:] if first else grid[-MAX_DIMS:] or default_grid(data)[-1:]
        raise ValueError(
            f"a grid has 1 to {MAX_DIMS} dimensions, not {len(grid)} ({listed(grid)}); choose "
            f"with --dims, as in --dims {','.join(example)}, and the others index separate fields"
        )
    time = first or time_among(data, grid)  # The functions see to that themselves.
    uneven = [dim for dim in grid if dim != time and dim in data.coords and is_uneven(data[dim])]
    if uneven:
        warn(f"the spacing along {listed(uneven)} is uneven; cells are treated as evenly spaced")
    stations = [dim for dim in grid if IDENTIFIER.fullmatch(dim.lower()) and dim != first]
    if wanted is None and stations and (rest := [dim for dim in grid if dim not in stations]):
        warn(f"cells along {stations[0]} count as neighbours; --dims {','.join(rest)} parts them")
    if "mesh" in data.attrs:
        warn(f"{data.name} lies on an unstructured mesh; cells are taken in their stored order")
    return grid
