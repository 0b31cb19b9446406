"""Several files that follow each other in time."""

from collections.abc import Hashable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from omadre._files.axes import holds_dates, steps, time_dim, time_labels, with_time_dim
from omadre._files.source import Source, in_chunks
from omadre._labels.links import linked_to, links

_CONCAT: dict[str, Any] = {
    "coords": "minimal", "compat": "override", "join": "override", "combine_attrs": "override"
}  # fmt: skip
_FLOAT32_ROUNDING = 2e-7


def join_along_time(files: list[list[Source]], paths: list[Path]) -> list[Source]:
    """Join each variable lazily, oldest first, whatever the order of the names."""
    by_name = [{source.data.name: source for source in file} for file in files]
    for sources, path in zip(by_name, paths, strict=True):
        if odd := sorted(map(str, sources.keys() ^ by_name[0].keys())):
            difference = f"variables ({', '.join(odd)})"
            raise ValueError(f"{path} cannot follow {paths[0]}: their {difference} differ")
    if all(time_dim(with_time_dim(source.data)) is None for source in files[0]):
        raise ValueError(f"several files are joined along time, but {paths[0]} has no times")
    return [_join([sources[name] for sources in by_name], paths) for name in by_name[0]]


def _join(sources: list[Source], paths: list[Path]) -> Source:
    dim = time_dim(with_time_dim(sources[0].data))
    parts = [_as_dataset(source, dim) for source in sources]
    for part, path in zip(parts[1:], paths[1:], strict=True):
        if difference := _difference(parts[0], part, dim):
            raise ValueError(f"{path} cannot follow {paths[0]}: their {difference} differ")
    if dim is None:
        return sources[0]
    name = sources[0].data.name
    order = sorted(range(len(parts)), key=lambda i: time_labels(parts[i][name], dim).values[0])
    shared = [key for key in parts[0].data_vars if all(key in part for part in parts)]
    whole = xr.concat(
        [parts[i].drop_vars(set(parts[i].data_vars) - set(shared)) for i in order],
        dim,
        data_vars="minimal",
        **_CONCAT,
    )
    labels = time_labels(whole[name], dim)
    backward = steps(labels) <= 0
    if backward.any() and labels.name in whole.coords:
        stamp = labels.values[backward.argmax() + 1]
        raise ValueError(f"the files overlap or run backwards at {dim} {stamp}; leave one out")
    data = whole[name].drop_vars(set(whole[name].coords) - set(sources[0].data.coords))
    first = sources[order[0]]
    return replace(
        first, data=data, style=first.style | {"rows": None}, context=whole.drop_vars([name])
    )


def _as_dataset(source: Source, dim: str | None) -> xr.Dataset:
    """The variable, oldest first, beside all that its result will inherit."""
    data, context = source.data, source.context
    starts = [data.variable, *(c.variable for c in data.coords.values())]
    kept = {key: context.variables[key] for key in (*linked_to(starts, context), *source.passing)}
    dataset = in_chunks(data).to_dataset().assign_attrs(context.attrs)
    dataset = dataset.assign({key: x for key, x in kept.items() if key not in dataset.variables})
    if dim is None or (dim not in data.dims and dim not in data.coords):
        return dataset
    # What dates a file, such as the start of its forecast, dates each of its frames.
    scalars = [key for key, c in data.coords.items() if not c.ndim and _is_temporal(c)]
    bounds = [key for each in scalars for key in links(data[each].attrs).get("bounds", [])]
    if dim not in data.dims:
        dataset = _with_one_frame(dataset, data.name, dim)
    for key in (*scalars, *bounds):
        if key in dataset.variables and dim not in dataset[key].dims:
            variable = dataset.variables[key]
            dataset[key] = variable.set_dims({dim: dataset.sizes[dim], **variable.sizes}).copy()
    for key, variable in list(dataset.variables.items()):
        if dim in variable.dims and key in dataset.data_vars and variable.dtype.kind in "biuf":
            dataset[key] = variable if variable.chunks else variable.chunk("auto")
    labels = time_labels(dataset[data.name], dim)
    return dataset.isel({dim: labels.values.argsort()}) if (steps(labels) < 0).any() else dataset


def _with_one_frame(dataset: xr.Dataset, name: Hashable, dim: str) -> xr.Dataset:
    frame, stamp = dataset.variables[name], dataset.variables[dim]
    dataset = dataset.drop_vars([name, dim]).assign_coords({dim: stamp.set_dims(dim)})
    return dataset.assign({name: frame.set_dims((dim, *frame.dims))})


def _is_temporal(coordinate: xr.DataArray) -> bool:
    said = {coordinate.name, coordinate.attrs.get("standard_name")}
    return holds_dates(coordinate) or bool(said & {"forecast_period", "step"})


def _difference(first: xr.Dataset, other: xr.Dataset, dim: str | None) -> str | None:
    sizes = [{d: n for d, n in each.sizes.items() if d != dim} for each in (first, other)]
    if set(first.coords) != set(other.coords) or sizes[0].keys() != sizes[1].keys():
        return "dimensions or coordinates"
    for name, size in sizes[0].items():
        if size != sizes[1][name]:
            return f"coordinates along {name}"
    for name in (key for key in first.variables if key in other.variables):
        ours, theirs = first.variables[name], other.variables[name]
        units = ours.attrs.get("units"), theirs.attrs.get("units")
        calendars = _calendar(first[name]), _calendar(other[name])
        if set(ours.dims) != set(theirs.dims):
            return f"dimensions of {name}"
        if units[0] != units[1]:
            return f"units of {name} ({units[0]}, {units[1]})"
        if calendars[0] != calendars[1]:
            return f"calendars of {name} ({calendars[0]}, {calendars[1]})"
        if {"grid_mapping_name", "crs_wkt", "spatial_ref"} & {*ours.attrs, *theirs.attrs}:
            keys = (ours.attrs.keys() & theirs.attrs.keys()) - {"long_name", "comment", "history"}
            if not all(_agree(ours.attrs[key], theirs.attrs[key]) for key in keys):
                return f"grid mappings ({name})"
        elif dim not in ours.dims and not _agree(ours.values, theirs.transpose(*ours.dims).values):
            return f"coordinates along {name}" if name in first.dims else f"values of {name}"
    return None


def _calendar(labels: xr.DataArray) -> str:
    if not holds_dates(labels):
        return str(labels.attrs.get("calendar", "none"))
    return "standard" if labels.dtype.kind == "M" else f"{labels.values.flat[0].calendar} of cftime"


def _agree(ours: Any, theirs: Any) -> bool:
    ours, theirs = np.asarray(ours), np.asarray(theirs)
    if ours.shape == theirs.shape and ours.dtype.kind == theirs.dtype.kind == "f":
        return bool(np.allclose(ours, theirs, rtol=_FLOAT32_ROUNDING, atol=0, equal_nan=True))
    return bool(xr.DataArray(ours).equals(xr.DataArray(theirs)))
