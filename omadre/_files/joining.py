"""Several files that follow each other in time."""

from pathlib import Path

import xarray as xr

from omadre._files.axes import steps, time_dim, time_labels, with_time_dim
from omadre._files.source import Source, in_chunks


def join_along_time(sources: list[Source], paths: list[Path]) -> Source:
    """Join lazily, oldest first, whatever the order of the names."""
    parts = [with_time_dim(in_chunks(source.data)) for source in sources]
    if time_dim(parts[0]) is None:
        raise ValueError(f"several files are joined along time, but {paths[0]} has no times")
    dim = str(time_dim(parts[0]))
    for part, path in zip(parts[1:], paths[1:], strict=True):
        difference = _difference(parts[0], part, dim)
        if difference:
            raise ValueError(f"{path} cannot follow {paths[0]}: their {difference} differ")
    try:
        order = sorted(range(len(parts)), key=lambda i: time_labels(parts[i], dim).values[0])
    except TypeError as error:
        raise ValueError(f"the files' calendars differ along {dim}") from error
    data = xr.concat(
        [parts[i] for i in order],
        dim,
        coords="minimal",
        compat="override",
        join="override",
        combine_attrs="override",
    )
    backward = steps(time_labels(data, dim)) <= 0
    if backward.any() and dim in data.coords:
        stamp = time_labels(data, dim).values[backward.argmax() + 1]
        raise ValueError(f"the files overlap or run backwards at {dim} {stamp}; leave one out")
    first = sources[order[0]]
    return Source(data, _join_contexts([sources[i].context for i in order], dim), first.style)


def _difference(first: xr.DataArray, other: xr.DataArray, dim: str) -> str | None:
    if first.name != other.name:
        return f"variables ({first.name}, {other.name})"
    if first.dims != other.dims or set(first.coords) != set(other.coords):
        return "dimensions or coordinates"
    if first.attrs.get("units") != other.attrs.get("units"):
        return f"units ({first.attrs.get('units')}, {other.attrs.get('units')})"
    for name in first.dims:
        if name != dim and not first[name].variable.equals(other[name].variable):
            return f"coordinates along {name}"
    return None


def _join_contexts(contexts: list[xr.Dataset], dim: str) -> xr.Dataset:
    """Of what varies in time, only bounds are wanted, and only they are small."""
    first = contexts[0]
    if dim not in first.dims:
        return first
    bounds = {variable.attrs.get("bounds") for variable in first.variables.values()}
    kept = [
        name
        for name, variable in first.data_vars.items()
        if (dim not in variable.dims or name in bounds) and all(name in c for c in contexts)
    ]
    return xr.concat(
        [context[[*kept, *first.coords]] for context in contexts],
        dim,
        data_vars="minimal",
        coords="minimal",
        compat="override",
        join="override",
        combine_attrs="override",
    )
