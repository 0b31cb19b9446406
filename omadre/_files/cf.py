"""Reading by the CF conventions, for netCDF and Zarr alike."""

import posixpath
import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from omadre._core.memory import require_memory
from omadre._core.warn import warn
from omadre._files.choosing import choose, listed, match_name
from omadre._files.groups import flattened
from omadre._files.keeping import BAND_NAMES, LABELS, TAGS
from omadre._files.options import EVERY, Wanted
from omadre._files.source import Source, mapped
from omadre._labels.links import holds_flags, linked_names, may_be_field
from omadre._labels.packing import LIMITS, PACKING, Packing

KEPT = {*LABELS, BAND_NAMES, TAGS}
_SAMPLED_CELLS = 2**16
# Open without decoding or loading anything: the sizes that a file declares are checked first.
RAW: dict[str, Any] = dict.fromkeys(
    (
        *("mask_and_scale", "decode_times", "decode_timedelta", "concat_characters"),
        *("decode_coords", "create_default_indexes", "cache"),
    ),
    False,
)


def decode(
    groups: Mapping[str, xr.Dataset], var: Wanted, fills: Mapping[str, Any], top: str = "/"
) -> list[Source]:
    """Choose from the group `top` and those below it, and decode without loading.

    `fills` holds, by type, the value of the cells that were never written.
    """
    flat = {path: flattened(groups, path) for path in groups}
    describing = {name for raw in flat.values() for name in _describing(raw)}
    places = {
        posixpath.relpath(posixpath.join(path, str(name)), top): (path, str(name))
        for path, raw in groups.items()
        for name in raw.variables
        if posixpath.commonpath([path, top]) == top
    }
    fields = [
        key
        for key, (path, name) in places.items()
        if name not in describing and _is_field(name, groups[path].variables[name], var)
    ]
    chosen = [places[key] for key in _choose(var, fields, list(places))]
    bare, sources = [name for _, name in chosen], []
    decoded: dict[str, xr.Dataset] = {}
    for path, name in chosen:
        passing: tuple[str, ...] = ()
        if path not in decoded:
            decoded[path] = _decode_all(flat[path], fills)
            others = (str(n) for n in decoded[path].data_vars if (path, n) not in chosen)
            passing = tuple(others) if var is EVERY else ()
        data = _unpacked(decoded[path][name], flat[path].variables[name], fills)
        if bare.count(name) > 1:
            data.name = f"{path}/{name}".strip("/").replace("/", "_")
        sources.append(Source(data, decoded[path].drop_vars(name), passing=passing))
    return sources


def _choose(var: Wanted, fields: list[str], every: list[str]) -> list[str]:
    inside = [key for key in fields if "/" in key]
    if var is None and inside:
        fields = [key for key in fields if key not in inside]
        if not fields:
            raise ValueError(f"its variables are in groups; choose with --var: {listed(inside)}")
        if len(fields) == 1:
            warn(f"{fields[0]} is taken; --var also knows {listed(inside)}")

    def find(wanted: str) -> str:
        wanted = wanted.strip("/")
        known = wanted.casefold() in (key.casefold() for key in every)
        return match_name(wanted, every if known else fields, "variable")

    return choose(var, fields, "data variable", find)


def _describing(raw: xr.Dataset) -> set[str]:
    return linked_names(raw.variables.values()) | set(str(raw.attrs.get("coordinates", "")).split())


def _is_field(name: str, variable: xr.Variable, var: Wanted) -> bool:
    is_numeric = variable.dtype.kind in "biuf"
    return (
        is_numeric and may_be_field(name, variable) and not (var is EVERY and holds_flags(variable))
    )


def _decode_all(raw: xr.Dataset, fills: Mapping[str, Any]) -> xr.Dataset:
    labels = sum(8 * raw[dim].size for dim in raw.dims if dim in raw.variables)
    require_memory(4 * labels, "reading the coordinates", "Split the file.")
    raw = raw.copy()
    for name, variable in raw.variables.items():
        fill = fills.get(variable.dtype.str[1:])
        if name in raw.dims and fill is not None and (variable.values == fill).any():
            variable.attrs.setdefault("_FillValue", variable.dtype.type(fill))
        for key in ("scale_factor", "add_offset"):
            if isinstance(variable.attrs.get(key), str):  # xarray cannot multiply by text
                packing = Packing.of(variable.attrs, variable.dtype)
                variable.attrs.update(scale_factor=packing.scale, add_offset=packing.offset)
    with warnings.catch_warnings():
        # These announce what we want: every fill value masked, cftime for far dates.
        warnings.simplefilter("ignore", xr.SerializationWarning)
        try:
            return xr.decode_cf(raw, decode_timedelta=False)
        except (ValueError, OverflowError):
            # Units such as "months since 1960" name no instant. The numbers still label the cells.
            return xr.decode_cf(raw, decode_times=False, decode_timedelta=False)


def _unpacked(data: xr.DataArray, stored: xr.Variable, fills: Mapping[str, Any]) -> xr.DataArray:
    """xarray knows nothing of valid ranges and of cells that were never written."""
    if data.dtype.kind not in "biuf":
        message = f"{data.name} holds {data.dtype}, not real numbers; choose another with --var"
        raise TypeError(message)
    attrs = {"_FillValue": fills.get(stored.dtype.str[1:])} | stored.attrs
    packing = Packing.of(attrs, stored.dtype, partial(_sample, stored))
    kept = {k: v for k, v in data.attrs.items() if k not in (*LIMITS, *PACKING)}
    values = mapped(stored, packing.unpack, packing.dtype)
    result = xr.DataArray(xr.Variable(stored.dims, values, kept), data.coords, name=data.name)
    if packing.missing and not packing.is_scaled:
        result.encoding = {"dtype": packing.stored, "_FillValue": packing.missing[0]}
    return result


def _sample(stored: xr.Variable) -> np.ndarray:
    side = _SAMPLED_CELLS ** (1 / max(stored.ndim, 1))
    return stored[tuple(slice(None, None, max(int(n / side), 1)) for n in stored.shape)].values
