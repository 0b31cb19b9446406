"""Which variables of a Dataset, or columns of a DataFrame, are fields, and how results go back."""

from collections.abc import Hashable, Iterable
from typing import Any

import pandas as pd
import xarray as xr

from omadre._labels.ahead import extended, padded, values_ahead, with_missing
from omadre._labels.axes import time_among
from omadre._labels.containers import as_dataarray, like_input, row_dim
from omadre._labels.dates import TIME_NAMES, as_times, in_kind_of, is_dated, joined
from omadre._labels.links import holds_flags, links, may_be_field
from omadre._labels.time_axis import TimeAxis


def field_names(dataset: xr.Dataset, dims: Iterable[Hashable] = ()) -> list[Hashable]:
    """The numeric variables that have all of `dims`, but for those that describe others.

    Without `dims`, a variable that stands still on a part of another's grid, such as the
    elevation under some weather, describes that grid.
    """
    every, dims = dataset.variables.values(), set(dims)
    describing = {
        name
        for each in every
        for names in links(each.encoding | each.attrs).values()
        for name in names
    }
    grids = {
        name: set(variable.dims)
        for name, variable in dataset.data_vars.variables.items()
        if variable.dtype.kind in "iuf"
        and name not in describing
        and may_be_field(name, variable)
        and not holds_flags(variable)
    }
    if dims:
        return [name for name, grid in grids.items() if dims <= grid]
    time = time_among(dataset, dataset.dims)
    return [
        name
        for name, grid in grids.items()
        if time in grid or not any(grid < other for other in grids.values())
    ]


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


def numeric_columns(table: pd.DataFrame) -> list[Hashable]:
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise ValueError(f"Two columns are both named {twice!r}. Give each its own name.")
    return [name for name, column in table.items() if _is_numeric(column)]


def column_fields(table: pd.DataFrame) -> dict[Hashable, Any]:
    """Each numeric column as a Series, or as a DataArray where another column holds the times."""
    fields = {name: table[name] for name in numeric_columns(table)}
    time = time_column(table)
    _require_one_series(table, table.index if time is None else pd.Index(table[time]))
    if time is None:
        return dict(fields)
    stamps = as_times(pd.Index(table[time]))
    arrays = {name: as_dataarray(column) for name, column in fields.items()}
    return {k: v.assign_coords(time=(v.dims[0], stamps)) for k, v in arrays.items()}


def _is_numeric(column: pd.Series) -> bool:
    if column.dtype == object:
        return pd.api.types.infer_dtype(column) in ("floating", "integer", "mixed-integer-float")
    return column.dtype.kind in "iuf"


def time_column(table: pd.DataFrame) -> Hashable | None:
    """Of a table whose index only numbers its rows."""
    index = table.index
    if index.dtype.kind not in "iu" or str(index.name).lower() in TIME_NAMES:
        return None
    others = {k: pd.Index(v) for k, v in table.items() if not _is_numeric(v)}
    dated = [name for name, labels in others.items() if is_dated(labels)]
    named = [name for name in dated if str(name).lower() in TIME_NAMES]
    if not named and len(dated) != 1:
        return None
    return (named or dated)[0]


def _require_one_series(table: pd.DataFrame, times: pd.Index) -> None:
    """Several stations in one long table must not be averaged."""
    if times.duplicated().sum() <= len(times) / 4 or not is_dated(times):
        return
    for name, column in table.items():
        is_key = column.dtype.kind not in "fM" and 2 * column.nunique() <= len(column)
        if is_key and not pd.MultiIndex.from_arrays([column, times]).has_duplicates:
            keys = f"{name!r}, append=True" if times is table.index else [name, times.name]
            raise ValueError(
                f"The table repeats its times for each {name!r}. Tell the series apart with "
                f"data.set_index({keys})."
            )


def into_table(results: dict[Hashable, Any], table: pd.DataFrame) -> pd.DataFrame:
    """`table` with the results in place of its fields. Quantiles add a last level of columns."""
    time, first = time_column(table), next(iter(results.values()))
    labels = first
    if time is not None:
        results = {name: like_input(result, table[name]) for name, result in results.items()}
        first = next(iter(results.values()))
    columns = {}
    ahead, rest = len(first) - len(table), [name for name in table if name not in results]
    added = _rows_ahead(table, rest, time, ahead) if ahead and rest else {}
    for name, column in table.items():
        column = results.get(name, added.get(name, column)).set_axis(first.index)
        if name == time and ahead:
            given = pd.Index(table[name])
            new = in_kind_of(as_times(labels["time"].variable.to_index()[-ahead:]), given)
            column = pd.Series(joined(given, new), first.index)
        columns[name] = column.to_frame("") if first.ndim > column.ndim else column
    whole = pd.concat(list(columns.values()), axis=1, keys=table.columns)
    if first.ndim == 1:
        whole.columns = table.columns
    else:
        whole.columns.names = [*table.columns.names, "quantile"]
    whole.attrs = {k: v for k, v in table.attrs.items() if k in first.attrs}
    return whole


def _rows_ahead(
    table: pd.DataFrame, names: list[Any], time: Hashable | None, ahead: int
) -> dict[Hashable, pd.Series]:
    """The columns that are no fields, with `ahead` more rows."""
    columns = {name: pd.Index(table[name], tupleize_cols=False) for name in names}
    longer = {name: with_missing(values, ahead) for name, values in columns.items()}
    index = table.index if time is None else columns[time]
    if isinstance(index, pd.MultiIndex):
        return longer
    axis = TimeAxis.of_labels(index, row_dim(index))
    for name, values in columns.items():
        if (new := values_ahead(values, name, axis, axis.following(ahead))) is not None:
            longer[name] = pd.Series(values.append(new))
    return longer
