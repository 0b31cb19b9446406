"""Reading by the CF conventions, for netCDF and Zarr alike."""

import re
import warnings
from typing import Any

import numpy as np
import xarray as xr

from omadre._core.memory import require_memory
from omadre._files.options import choose_only, match_name
from omadre._files.source import Source, in_chunks

# Attributes whose words name other variables, in CF and in UGRID.
_LINK = re.compile(
    "bounds|climatology|grid_mapping|cell_measures|formula_terms|ancillary_variables"
    "|mesh|((node|edge|face)_)?coordinates|.*_connectivity"
)
_BOUNDS_ENDINGS = ("_bnds", "_bounds")
# Cells that were never written hold this, whether or not the file says so.
_NETCDF_FILL = {"f4": 9.969209968386869e36, "f8": 9.969209968386869e36, "i4": -2147483647}
RANGES = ("valid_range", "valid_min", "valid_max", "actual_range")
# Open without decoding or loading anything: the sizes that a file declares are checked first.
RAW: dict[str, Any] = {"decode_cf": False, "create_default_indexes": False, "cache": False}


def decode(raw: xr.Dataset, var: str | None) -> Source:
    """Choose a variable of an undecoded dataset, and decode it without loading it."""
    if var is None:
        name = choose_only(_data_variables(raw), "data variable")
    else:
        known = var in raw.variables or var.lower() in (str(n).lower() for n in raw.variables)
        name = match_name(var, raw.variables if known else _data_variables(raw), "variable")
    labels = sum(8 * raw[dim].size for dim in raw.dims if dim in raw.variables)
    require_memory(4 * labels, "reading the coordinates", "Split the file.")

    stored = raw.variables[name]
    fill = _NETCDF_FILL.get(stored.dtype.str[1:])
    if fill is not None and not {"_FillValue", "missing_value"} & set(stored.attrs):
        stored.attrs["_FillValue"] = stored.dtype.type(fill)
    limits = _valid_limits(stored)

    dataset = _decode_all(raw)
    data = dataset[name]
    if data.dtype.kind not in "biuf":
        raise TypeError(f"{name} holds {data.dtype}, not real numbers; choose another with --var")
    if limits is not None:
        data = in_chunks(data)
        data = data.where((data >= limits[0]) & (data <= limits[1])).assign_attrs(data.attrs)
    return Source(data, dataset.drop_vars(name))


def links(variable: xr.Variable) -> dict[str, list[str]]:
    """The variables named in each attribute such as ``formula_terms = "a: height b: sigma"``."""
    return {
        key: [word for word in str(value).split() if not word.endswith(":")]
        for key, value in variable.attrs.items()
        if _LINK.fullmatch(key)
    }


def _data_variables(raw: xr.Dataset) -> list[str]:
    """Leave out what only describes other variables, and what cannot be a field."""
    describing = {n for v in raw.variables.values() for names in links(v).values() for n in names}
    return [
        str(name)
        for name, variable in raw.variables.items()
        if variable.ndim > 0
        and variable.dtype.kind in "biuf"
        and name not in describing
        and name not in raw.dims
        and not str(name).endswith(_BOUNDS_ENDINGS)
        and "cf_role" not in variable.attrs
        and " since " not in str(variable.attrs.get("units"))
    ]


def _decode_all(raw: xr.Dataset) -> xr.Dataset:
    with warnings.catch_warnings():
        # These announce what we want: every fill value masked, cftime for far dates.
        warnings.simplefilter("ignore", xr.SerializationWarning)
        try:
            return xr.decode_cf(raw, decode_timedelta=False)
        except (ValueError, OverflowError):
            # Units such as "months since 1960" name no instant. The numbers still label the cells.
            return xr.decode_cf(raw, decode_times=False, decode_timedelta=False)


def _valid_limits(stored: xr.Variable) -> tuple[float, float] | None:
    """The declared range of valid values, in the units of the unpacked data."""
    attrs = stored.attrs
    declared = np.ravel(attrs.get("valid_range", []))
    if declared.size != 2:
        declared = np.array([attrs.get("valid_min", -np.inf), attrs.get("valid_max", np.inf)])
    if (
        declared.dtype.kind not in "iuf"
        or not declared[0] < declared[1]
        or np.isinf(declared).all()
    ):
        return None
    given = [attrs[key] for key in RANGES[:3] if key in attrs]
    packed = stored.dtype.kind in "iu"
    # CF wants packed limits, but many files give real numbers beside packed data.
    in_packed_units = not packed or np.asarray(given[0]).dtype.kind in "iu"
    scale = float(np.ravel(attrs.get("scale_factor", 1))[0])
    offset = float(np.ravel(attrs.get("add_offset", 0))[0])
    ends = declared.astype(float)
    if in_packed_units:
        ends = ends * scale + offset
    slack = abs(scale) / 2 if packed else 0.0  # unpacking in float32 rounds
    return ends.min() - slack, ends.max() + slack
