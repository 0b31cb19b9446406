"""One wrapper by which a function of one field takes a Dataset or a DataFrame too."""

import functools
import inspect
from collections.abc import Callable, Hashable, Mapping
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
import pandas as pd
import xarray as xr

from omadre._core.checks import as_list, require_free
from omadre._core.warn import warn
from omadre._labels.axes import forecast_dim
from omadre._labels.containers import as_dataarray, dim_names
from omadre._labels.dataframes import column_fields, field_columns, into_table
from omadre._labels.datasets import field_names, into_dataset, standing_still
from omadre._labels.stacks import Call, call_apart, call_together

Function = TypeVar("Function", bound=Callable[..., Any])
Container: TypeAlias = xr.Dataset | pd.DataFrame
# These may be given by field. Features and regions are shared, and their keys name no fields.
_BY_FIELD = ("fill", "noise", "bounds", "reference", "weights")


def estimates_each_field(function: Function) -> Function:
    """The results take the places of their fields, and all else passes through."""
    return _for_each_field(function, _estimated_fields, call_together, _in_place)


def scores_each_field(function: Function) -> Function:
    """The fields' scores lie along a new first dimension, `variable`."""
    return _for_each_field(function, _scored_fields, call_apart, _side_by_side)


def _for_each_field(function: Function, split: Any, run: Any, join: Any) -> Function:
    signature = inspect.signature(function)
    first = next(iter(signature.parameters))

    @functools.wraps(function)
    def wrapper(*args: Any, **options: Any) -> Any:
        data = args[0] if args else options.get(first)
        if not isinstance(data, Container):
            return function(*args, **options)
        call = signature.bind(*args, **options)
        call.apply_defaults()
        if (fields := split(data, call.arguments)) is None:
            return function(*args, **options)
        if not fields:
            raise ValueError(
                f"The {type(data).__name__} has no numeric field on the grid, among "
                f"{list(map(str, data.keys()))}. Convert one to numbers, or name other `dims`."
            )
        calls: list[Call] = []
        for name, field in fields.items():
            own = {k: _own(v, k, name, data) for k, v in call.arguments.items() if k in _BY_FIELD}
            # The columns of a table share their labels.
            pattern = len(calls) if isinstance(data, xr.Dataset) else None
            calls.append(Call(name, own | {first: field}, pattern))
        results = run(function, call.arguments, calls)
        return join(dict(zip(fields, results, strict=True)), data)

    return cast(Function, wrapper)


def _own(value: Any, argument: str, name: Hashable, data: Container) -> Any:
    """A field's part of an argument. A Series such as ``table.std()`` has one for each column."""
    if isinstance(value, np.ndarray) and value.ndim == 2 and isinstance(data, pd.DataFrame):
        names = list(data) if value.shape[1] == data.shape[1] else field_columns(data)
        if value.shape != (len(data), len(names)):
            raise ValueError(
                f"`{argument}` has shape {value.shape}, but the table's numbers have shape "
                f"{(len(data), len(names))}. Give it that shape, or pass a DataFrame."
            )
        return value[:, names.index(name)]
    by_column = isinstance(value, pd.Series) and isinstance(data, pd.DataFrame)
    by_column = by_column and not value.index.equals(data.index) and name in value.index
    if not (by_column or isinstance(value, Mapping | pd.DataFrame)):
        return value
    if name not in value:
        raise ValueError(
            f"`{argument}` has nothing for the field {name!r}, only for {list(value.keys())}. "
            "Add it there, or select the other fields first."
        )
    return value[name]


def _grid_names(dataset: xr.Dataset, dims: Any) -> tuple[Hashable, ...]:
    """The variables differ in their axes, so that numbers would mean nothing."""
    if dims is None:
        return ()
    listed = as_list(dims)
    if any(dim not in dataset.dims and not isinstance(dim, str) for dim in listed):
        raise TypeError(f"The dimensions of a Dataset go by name, from {list(dataset.dims)}.")
    rows = [dataset[dim].dims[0] if _is_level(dataset, dim) else dim for dim in listed]
    blank = xr.Variable((), 0).set_dims(dataset.sizes)
    return dim_names(xr.DataArray(blank), list(dict.fromkeys(rows)))


def _is_level(dataset: xr.Dataset, name: Hashable) -> bool:
    return isinstance(dataset.indexes.get(name), pd.MultiIndex)


def _estimated_fields(data: Container, arguments: dict[str, Any]) -> dict[Hashable, Any]:
    if isinstance(data, pd.DataFrame):
        return column_fields(data, arguments)
    grid = _grid_names(data, arguments["dims"])
    if "dim" in arguments:
        grid += _grid_names(data, [forecast_dim(data, arguments["dim"])])
    elif not grid and (still := standing_still(data)):
        warn(
            f"The variables {still} have only some of the grid's dimensions, and pass through "
            "unchanged. Name the grid with `dims` to choose, or make them coordinates."
        )
    return {name: data[name] for name in field_names(data, grid)}


def _in_place(results: dict[Hashable, Any], data: Container) -> Container:
    return (
        into_dataset(results, data) if isinstance(data, xr.Dataset) else into_table(results, data)
    )


def _scored_fields(data: Container, arguments: dict[str, Any]) -> dict[Hashable, Any] | None:
    """None for a table of one field's quantiles."""
    if isinstance(data, xr.Dataset):
        names = field_names(data, _grid_names(data, arguments["dims"]))
        return {name: data[name] for name in names}
    if "quantiles" not in arguments:
        return column_fields(data, arguments)
    if "quantile" not in data.columns.names or data.columns.nlevels == 1:
        return None
    levels = data.columns.get_level_values("quantile")
    names, fields = data.columns.droplevel("quantile"), {}
    for name in names[levels != ""].unique():
        own = [each == name for each in names]
        fields[name] = data.loc[:, own].set_axis(levels[own].astype(float), axis=1)
    return fields


def as_one_array(data: Container, dims: Any) -> tuple[xr.DataArray, Any]:
    """The fields along a last dimension, `variable`, and the grid's dimensions."""
    fields = _scored_fields(data, {"dims": dims}) or {}
    arrays = [as_dataarray(field) for field in fields.values()]
    shapes = {frozenset(array.dims) for array in arrays}
    if len(shapes) != 1 or "variable" in arrays[0].dims:
        raise ValueError(
            f"The {type(data).__name__} needs numeric fields with the same dimensions, none named "
            f"'variable'. Select one or several from {list(map(str, data.keys()))}."
        )
    names = pd.Index(list(map(str, fields)), name="variable")
    whole = xr.concat(
        arrays, names, coords="minimal", compat="override", join="exact",
        combine_attrs="drop_conflicts",
    )  # fmt: skip
    return whole.transpose(..., "variable").rename(None), arrays[0].dims if dims is None else dims


def _side_by_side(results: dict[Hashable, xr.Dataset], data: Container) -> xr.Dataset:
    first = next(iter(results.values()))
    require_free(first.dims, "variable")
    for name, scores in results.items():
        if dict(scores.sizes) != dict(first.sizes):
            raise ValueError(
                f"The scores of {name!r} lie along {list(scores.dims)}, and others along "
                f"{list(first.dims)}. Select fields on one grid, or average over more `dims`."
            )
    names = [name if isinstance(name, str | int | float) else str(name) for name in results]
    whole = xr.concat(
        list(results.values()), pd.Index(names, name="variable"), data_vars="all",
        coords="minimal", compat="override", join="exact", combine_attrs="drop_conflicts",
    )  # fmt: skip
    return whole
