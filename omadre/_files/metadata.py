"""The CF metadata that a result inherits from its source."""

import re
from datetime import UTC, datetime
from typing import Any

import numpy as np
import xarray as xr

from omadre._files.inheriting import attach_linked
from omadre._files.source import Source
from omadre._labels.links import renamed
from omadre._labels.packing import LIMITS, PACKING
from omadre._version import __version__


def describe(dataset: xr.Dataset, source: Source | None) -> xr.Dataset:
    """A copy fit for netCDF and Zarr: bounds and grid mapping in, packing out."""
    dataset, context = dataset.copy(), source.context if source else xr.Dataset()
    estimates = set(dataset.data_vars) - set(source.passing if source else ())
    dataset.attrs = {**context.attrs, **dataset.attrs}
    attach_linked(dataset, context)
    for name, variable in dataset.variables.items():
        dropped = (*PACKING, *LIMITS, "actual_range") if name in estimates else ()
        variable.attrs = _storable({k: v for k, v in variable.attrs.items() if k not in dropped})
        original = context.variables.get(name)
        variable.encoding = {} if name in estimates else _encoding(variable, original)
    _share_units_with_bounds(dataset)
    dataset.attrs, dataset.encoding = _storable(dataset.attrs), {}
    return _with_legal_names(dataset)


def with_history(dataset: xr.Dataset, command: str | None) -> xr.Dataset:
    entry = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}: {command or 'written'} (omadre {__version__})"
    return dataset.assign_attrs(history=f"{entry}\n{dataset.attrs.get('history', '')}".strip())


def _encoding(variable: xr.Variable, original: xr.Variable | None) -> dict[str, Any]:
    """Of a coordinate, or of a variable that is copied."""
    stored = {} if original is None else original.encoding
    if " since " in stored.get("units", ""):
        # Forecast times need not be whole numbers of the unit.
        kept = {k: v for k, v in stored.items() if k in ("units", "calendar")}
        return kept | {"dtype": "float64", "_FillValue": None}
    if variable.dtype.kind != "f":
        return {}
    if "_FillValue" in stored and np.dtype(stored.get("dtype", float)).kind in "iu":
        return {
            k: v for k, v in stored.items() if k in ("dtype", *PACKING) and k != "missing_value"
        }
    # CF forbids missing values in coordinates, and xarray would declare one.
    return {} if variable.chunks or variable.isnull().any() else {"_FillValue": None}


def _share_units_with_bounds(dataset: xr.Dataset) -> None:
    for variable in dataset.variables.values():
        if "bounds" in variable.attrs:
            bounds = dataset.variables[variable.attrs["bounds"]]
            if shared := [each.encoding for each in (variable, bounds) if "units" in each.encoding]:
                variable.encoding, bounds.encoding = dict(shared[0]), dict(shared[0])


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
    renames: dict[Any, str] = {}
    for name in dict.fromkeys((*dataset.variables, *dataset.dims)):
        legal = re.sub(r"^\W|[/\\\x00-\x1f]|\s$", "_", str(name))
        if legal != name:
            while legal in dataset.variables or legal in renames.values():
                legal += "_"
            renames[name] = legal
            if name in dataset.variables:
                dataset.variables[name].attrs.setdefault("long_name", str(name))
    return renamed(dataset, renames)
