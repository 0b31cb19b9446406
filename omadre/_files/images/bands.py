"""Variables and further dimensions as one row of named bands: ``sst quantile=0.05``."""

import itertools
import math
import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from omadre._files.choosing import choose, match_name_or_number
from omadre._files.options import Wanted
from omadre._files.source import Source

_NAME = re.compile(r"(.*?)((?: ?\b\w+=\S+)+)")


def folded(dataset: xr.Dataset, kept: Sequence[Hashable]) -> xr.DataArray:
    """An array along `channel` and the `kept` dimensions, with `band_units` beside the names."""
    planes, names, units = [], [], []
    for name, array in dataset.data_vars.items():
        if not set(kept) <= set(array.dims):
            raise ValueError(
                f"{name} lies on another grid, so it is no band; write .nc or .ome.tif"
            )
        array = array.transpose(..., *kept)
        outer = array.dims[: array.ndim - len(kept)]
        title = "" if name == "value" or ("channel" in outer and len(dataset) == 1) else str(name)
        if "channel" in array.coords and not array["channel"].ndim:
            title = str(array["channel"].item())
        unit = array.coords.get("band_units", xr.DataArray(array.attrs.get("units", "")))
        for place in itertools.product(*(range(array.sizes[dim]) for dim in outer)):
            at = dict(zip(outer, place, strict=True))
            labels = {dim: _spelled(array[dim].values[k]) for dim, k in at.items()}
            words = [title, labels.pop("channel", "")]
            words += [f"{_word(dim)}={_word(label)}" for dim, label in labels.items()]
            names.append(" ".join(filter(None, words)))
            units.append(str(unit.isel(at, missing_dims="ignore").item()))
        planes.append(array.values.reshape(-1, *array.shape[len(outer) :]))
    coords: dict[Hashable, Any] = {dim: dataset[dim] for dim in kept if dim in dataset.coords}
    coords = {dim: labels.variable for dim, labels in coords.items()}
    coords |= {"channel": names, "band_units": ("channel", units)}
    return xr.DataArray(np.concatenate(planes), coords, ["channel", *kept])


def unfolded(data: xr.DataArray) -> xr.DataArray:
    """The inverse of `folded`, if the names of the channels form a full lattice."""
    names = list(data["channel"].values.flat) if "channel" in data.coords else []
    matches = [match for name in names if (match := _NAME.fullmatch(str(name)))]
    if not matches or len(matches) < len(names):
        return data
    rows = [dict(w.split("=", 1) for w in m[2].split()) | {"channel": m[1]} for m in matches]
    table = pd.DataFrame(rows)
    codes, labels = zip(*(pd.factorize(table[dim]) for dim in table), strict=True)
    shape = [len(each) for each in labels]
    clash = not set(data.dims).isdisjoint(table.columns[:-1])
    if (
        clash
        or table.isna().any(axis=None)
        or table.duplicated().any()
        or math.prod(shape) != len(rows)
    ):
        return data
    data = data.transpose("channel", ...) if "channel" in data.dims else data.expand_dims("channel")
    order = np.argsort(np.ravel_multi_index(codes, shape))
    coords = {k: c.variable for k, c in data.coords.items() if "channel" not in c.dims}
    coords |= {dim: _parsed(each) for dim, each in zip(table, labels, strict=True)}
    coords["channel"] = list(labels[-1])
    if "band_units" in data.coords:
        coords["band_units"] = xr.Variable("channel", data["band_units"].values[order][: shape[-1]])
    values = data.values[order].reshape(*shape, *data.shape[1:])
    result = xr.DataArray(values, coords, [*table, *data.dims[1:]], data.name, data.attrs)
    return result if shape[-1] > 1 else result.squeeze("channel", drop=not labels[-1][0])


def chosen_bands(source: Source, var: Wanted) -> Source:
    """`var` names bands or colours, or numbers them from 1."""
    data = source.data
    if "channel" in data.dims and isinstance(var, str | tuple) and var != data.name:
        names = list(map(str, data["channel"].values))
        find = partial(match_name_or_number, names=names, kind="band")
        chosen = choose(var, names, "band", find)
        data = data.sel(channel=chosen if len(chosen) > 1 else chosen[0])
    if "band_units" in data.coords and len(units := np.unique(data["band_units"])) == 1:
        data = data.drop_vars("band_units").assign_attrs(
            {"units": str(units[0])} if units[0] else {}
        )
    return replace(source, data=data)


def _spelled(label: Any) -> str:
    if isinstance(label, np.datetime64):
        label = pd.Timestamp(label)
    return str(label.isoformat() if hasattr(label, "isoformat") else label)


def _word(text: Hashable) -> str:
    return re.sub(r"\s", "_", str(text))


def _parsed(labels: pd.Index) -> Any:
    try:
        return np.asarray(pd.to_numeric(labels))
    except ValueError:
        dates = pd.to_datetime(labels, format="ISO8601", errors="coerce", utc=True)
        return list(labels) if dates.hasnans else dates.tz_localize(None).values
