"""Split labelled data into independent fields, and remember how to label their scores."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from omadre._core.checks import as_values
from omadre._core.memory import require_memory
from omadre._labels.containers import as_dataarray, grid_dims
from omadre._labels.units import mse_attributes
from omadre._scores.regions import Regions, resolve_regions
from omadre._studies.plan import AXES

_RESERVED = (*AXES, "region", "mse", "count", "status", "baseline")


@dataclass(frozen=True, eq=False)
class Labelling:
    """What the client keeps of the data's labels.

    Attributes
    ----------
    grid
        One field, for its dimensions and coordinates.
    extra
        The sizes of the dimensions that index fields.
    coords
        The coordinates along `extra` and `region`.
    """

    grid: xr.DataArray
    extra: dict[Hashable, int]
    coords: dict[Hashable, Any]
    mse_attrs: dict
    observed: bool

    def field_labels(self, field: int) -> dict[str, str]:
        """A field's place along each extra dimension, as text."""
        positions = np.unravel_index(field, tuple(self.extra.values()))
        return {
            str(dim): str(self.coords[dim].values[k] if dim in self.coords else k)
            for dim, k in zip(self.extra, positions, strict=True)
        }


def split_fields(
    data: Any, dims: Any, regions: Any, weights: Any, *, observed: bool
) -> tuple[np.ndarray, Regions, Labelling]:
    """Return the values as (fields, *grid) with NaN where unobserved, the regions and labels."""
    array = as_dataarray(data)
    grid = {dim: array.sizes[dim] for dim in grid_dims(array, dims)}
    extra = {dim: size for dim, size in array.sizes.items() if dim not in grid}
    if not array.size:
        raise ValueError(f"The data hold no cells: their sizes are {dict(array.sizes)}.")
    for dim in set(extra) & set(_RESERVED):
        raise ValueError(
            f"The result needs the name {dim!r} for itself: rename that dimension of the data."
        )
    require_memory(
        24 * array.size,
        "A study, which holds its data whole,",
        "Select a part of the data, or score a lazy `predict` with `local_mse`.",
    )
    stacked = [dim for dim in extra if isinstance(array.indexes.get(dim), pd.MultiIndex)]
    array = array.reset_index(stacked).transpose(*extra, *grid)
    field = array.isel(dict.fromkeys(extra, 0), drop=True)
    resolved = resolve_regions(regions, weights, field)
    values = as_values(array.values).reshape(math.prod(extra.values()), *grid.values())
    coords = {
        name: xr.Variable(coord.dims, coord.values, _without_bounds(coord.attrs))
        for name, coord in array.coords.items()
        if set(coord.dims) <= set(extra) and name not in _RESERVED
    }
    labelling = Labelling(
        field, extra, coords | resolved.coords, mse_attributes(array.attrs), observed
    )
    return np.ascontiguousarray(np.where(np.isfinite(values), values, np.nan)), resolved, labelling


def _without_bounds(attrs: dict) -> dict:
    """Bounds variables do not follow their coordinate into the result."""
    return {name: value for name, value in attrs.items() if name != "bounds"}
