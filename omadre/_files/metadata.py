"""The CF metadata that a result inherits from its source."""

import re
from datetime import UTC, datetime
from typing import Any

import numpy as np
import xarray as xr

from omadre._files.cf import RANGES, links
from omadre._files.source import Source
from omadre._version import __version__

_PACKING = ("scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned")


def describe(result: xr.Dataset, source: Source | None, history: str | None) -> xr.Dataset:
    """A copy fit for netCDF and Zarr: bounds, grid mapping and history in, packing out."""
    dataset = result.copy()
    context = source.context if source else xr.Dataset()
    _attach_linked(dataset, context)
    for name, variable in dataset.variables.items():
        dropped = (*_PACKING, *RANGES) if name in result.data_vars else ()
        variable.attrs = _storable({k: v for k, v in variable.attrs.items() if k not in dropped})
        variable.encoding = {}
        if name in dataset.coords or name not in result.variables:
            variable.encoding = _label_encoding(variable, context.variables.get(name))
    _share_units_with_bounds(dataset)
    dataset.attrs = _storable({**context.attrs, **result.attrs})
    dataset.encoding = {}
    entry = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}: {history or 'written'} (omadre {__version__})"
    dataset.attrs["history"] = f"{entry}\n{dataset.attrs.get('history', '')}".strip()
    return _with_legal_names(dataset)


def _attach_linked(dataset: xr.Dataset, context: xr.Dataset) -> None:
    """Copy the variables that attributes point to, or drop attributes that would dangle."""
    pending = list(dataset.variables)
    while pending:
        name = pending.pop()
        for key, linked in links(dataset.variables[name]).items():
            # Ancillary variables (errors, flags) describe the input's values, not ours.
            if key == "ancillary_variables":
                del dataset.variables[name].attrs[key]
                continue
            copies = {n: _cut_to(dataset, context, n) for n in linked if n not in dataset.variables}
            if any(copy is None for copy in copies.values()):
                del dataset.variables[name].attrs[key]
            else:
                dataset.update(copies)
                pending += copies


def _cut_to(dataset: xr.Dataset, context: xr.Dataset, name: str) -> xr.Variable | None:
    """The context's variable on the result's cells, or None if it does not cover them."""
    if name not in context.variables:
        return None
    variable = context.variables[name].copy(deep=False)
    for dim in set(variable.dims) & set(dataset.dims):
        ours, theirs = dataset.indexes.get(dim), context.indexes.get(dim)
        if ours is not None and theirs is not None and theirs.is_unique:
            positions = theirs.get_indexer(ours)
            if (positions < 0).any():
                return None
            variable = variable.isel({dim: positions})
        elif variable.sizes[dim] != dataset.sizes[dim]:
            return None
    return variable.compute()


def _label_encoding(variable: xr.Variable, original: xr.Variable | None) -> dict[str, Any]:
    # CF forbids missing values in coordinates, and xarray would declare one.
    encoding: dict[str, Any] = {"_FillValue": None} if variable.dtype.kind == "f" else {}
    if original is not None and " since " in original.encoding.get("units", ""):
        encoding = {k: v for k, v in original.encoding.items() if k in ("units", "calendar")}
        # Forecast times need not be whole numbers of the unit.
        encoding |= {"dtype": "float64", "_FillValue": None}
    elif original is not None and "cf_role" in original.attrs:  # a mesh's tables hold integers
        encoding = {k: v for k, v in original.encoding.items() if k in ("dtype", "_FillValue")}
    return encoding


def _share_units_with_bounds(dataset: xr.Dataset) -> None:
    for variable in dataset.variables.values():
        if "units" in variable.encoding and "bounds" in variable.attrs:
            dataset.variables[variable.attrs["bounds"]].encoding = dict(variable.encoding)


def _storable(attrs: dict[Any, Any]) -> dict[Any, Any]:
    """netCDF attributes hold text, numbers and flat lists of either."""

    def convert(value: Any) -> Any:
        if isinstance(value, bool | np.bool_):
            return int(value)
        if isinstance(value, str | int | float | np.number | np.ndarray):
            return value
        flat = isinstance(value, list | tuple) and len({type(item) for item in value}) == 1
        return value if flat and isinstance(value[0], str | int | float) else str(value)

    return {key: convert(value) for key, value in attrs.items() if value is not None}


def _with_legal_names(dataset: xr.Dataset) -> xr.Dataset:
    """A column heading such as ``speed (m/s)`` is no legal variable name."""
    renames = {}
    for name in {*dataset.variables, *dataset.dims}:
        legal = re.sub(r"^\W|[/\\\x00-\x1f]|\s$", "_", str(name))
        if legal != name:
            renames[name] = legal
            if name in dataset.variables:
                dataset.variables[name].attrs.setdefault("long_name", str(name))
    return dataset.rename(renames)
