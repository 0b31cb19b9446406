"""Which variables of a Dataset are fields, and how results go back."""

from collections.abc import Hashable, Iterable

import pandas as pd
import xarray as xr

from omadre._labels.ahead import extended, padded
from omadre._labels.axes import time_among
from omadre._labels.links import holds_flags, linked_names, may_be_field


def field_names(dataset: xr.Dataset, dims: Iterable[Hashable] = ()) -> list[Hashable]:
    """The numeric variables that have all of `dims`, but for those that describe others.

    Without `dims`, a variable that stands still on a part of another's grid, such as the
    elevation under some weather, describes that grid.
    """
    grids, dims = _grids(dataset), set(dims)
    if dims:
        return [name for name, grid in grids.items() if dims <= grid]
    time = time_among(dataset, dataset.dims)
    return [
        name
        for name, grid in grids.items()
        if time in grid or not any(grid < other for other in grids.values())
    ]


def standing_still(dataset: xr.Dataset) -> list[Hashable]:
    """The variables that are fields only if `dims` says so."""
    fields = field_names(dataset)
    return [name for name in _grids(dataset) if name not in fields]


def _grids(dataset: xr.Dataset) -> dict[Hashable, set[Hashable]]:
    describing = linked_names(dataset.variables.values())
    return {
        name: set(variable.dims)
        for name, variable in dataset.data_vars.variables.items()
        if variable.dtype.kind in "iuf"
        and name not in describing
        and may_be_field(name, variable)
        and not holds_flags(variable)
    }


def into_dataset(results: dict[Hashable, xr.DataArray], dataset: xr.Dataset) -> xr.Dataset:
    """`dataset` with the results in place of its fields, as long as they are."""
    first, rest = next(iter(results.values())), dataset.drop_vars(list(results))
    for dim in dataset.dims:
        if (ahead := first.sizes.get(dim, 0) - dataset.sizes[dim]) <= 0:
            continue
        if isinstance(first.indexes.get(dim), pd.MultiIndex):
            along = {k: padded(v.variable, dim, ahead) for k, v in rest.items() if dim in v.dims}
            rest = rest.drop_dims([dim]).assign(along).assign_coords(first.coords)
        else:
            rest = extended(rest, dim, ahead)
    if "quantile" in first.dims and "quantile" not in dataset.dims:
        rest = rest.assign_coords(quantile=first["quantile"].variable)
    whole = rest.assign({name: result.variable for name, result in results.items()})
    ordered = xr.Dataset({k: whole.variables[k] for k in dataset.data_vars}, whole.coords)
    return ordered.assign_attrs(dataset.attrs)
