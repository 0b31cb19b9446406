"""Bringing a file's other variables onto the cells of a result."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from omadre._core.warn import warn
from omadre._files.axes import holds_dates
from omadre._files.choosing import listed
from omadre._files.source import Source, lazily
from omadre._labels.ahead import extended, padded
from omadre._labels.links import links
from omadre._labels.timeline import Timeline

_BOUNDS = ("bounds", "climatology")
_RECENT = 25  # stamps, which tell the pace


def with_passing(result: xr.Dataset, source: Source | None) -> xr.Dataset:
    """The result, and the variables that go into it unchanged."""
    if source is None or not source.passing:
        return result
    context = source.context
    bounds = {v.attrs.get(key) for v in context.variables.values() for key in _BOUNDS}
    names = [name for name in source.passing if name not in bounds]
    dims = set(result.dims)
    coords = {k: c.variable for k, c in context[names].coords.items() if dims.isdisjoint(c.dims)}
    copies = {name: _on_cells_of(result, context, name) for name in names}
    kept = {name: copy for name, copy in copies.items() if copy is not None}
    if misfits := [name for name in names if name not in kept]:
        warn(f"left out, as they do not cover the result: {listed(misfits)}")
    return result.assign_coords(coords).assign(kept)


def with_stamps_ahead(result: xr.Dataset) -> xr.Dataset:
    """Rows that stand as they are carry their stamps as text. ISO stamps can go on all the same."""
    for name, labels in result.coords.items():
        if labels.dims == ("dim_0",) and labels.dtype.kind in "OU" and "" in labels.values[-1:]:
            known = labels.values[labels.values != ""]
            last = pd.to_datetime(known[-_RECENT:], format="ISO8601", errors="coerce", utc=True)
            timeline = Timeline.of(last) if last.is_monotonic_increasing else None
            if timeline and timeline.regular and timeline.step and all(labels.values[: len(known)]):
                new = timeline.following(labels.size - len(known)).values
                text = np.concatenate([known, np.datetime_as_string(new, "s")])
                result = result.assign_coords({name: labels.variable.copy(data=text)})
    return result


def attach_linked(dataset: xr.Dataset, context: xr.Dataset) -> None:
    """Copy the variables that attributes point to, or drop attributes that would dangle."""
    pending = list(dataset.variables)
    while pending:
        name = pending.pop()
        # Ancillary variables (errors, flags) describe the input's values, not ours.
        dataset.variables[name].attrs.pop("ancillary_variables", None)
        for key, linked in links(dataset.variables[name].attrs).items():
            new = [n for n in linked if n not in dataset.variables]
            absent = [n for n in new if n not in context.variables]
            copies = {
                n: _on_cells_of(dataset, context, n, are_bounds=key in _BOUNDS)
                for n in new
                if n not in absent
            }
            if key == "cell_measures" and absent:  # CF lets these lie in another file
                external = [*str(dataset.attrs.get("external_variables", "")).split(), *absent]
                dataset.attrs["external_variables"] = " ".join(dict.fromkeys(external))
            elif absent and (key != "grid_mapping" or linked[0] in absent):
                del dataset.variables[name].attrs[key]
                continue
            if misfits := [n for n, copy in copies.items() if copy is None]:
                warn(f"{misfits[0]} ({key} of {name}) does not cover the result, and is left out")
                del dataset.variables[name].attrs[key]
            else:
                dataset.update(copies)
                pending += copies


def _on_cells_of(
    dataset: xr.Dataset, context: xr.Dataset, name: str, are_bounds: bool = False
) -> xr.Variable | None:
    """The context's variable on the result's cells, or None if it cannot be placed."""
    variable = context.variables[name].copy(deep=False)
    variable = variable.compute() if are_bounds else lazily(variable)
    for dim in set(variable.dims) & set(dataset.dims):
        ours, theirs = _labels(dataset, context, dim)
        if ours is None or theirs is None or not theirs.is_unique:
            ahead = dataset.sizes[dim] - variable.sizes[dim]
            if ahead < 0 or (ahead and are_bounds):
                return None
            variable = padded(variable, dim, ahead) if ahead else variable
        elif not ours.equals(theirs):
            own = xr.Dataset({name: variable}, {dim: theirs})
            try:
                own = extended(own, dim, int((~ours.isin(theirs)).sum()))
            except ValueError:  # the labels show no step
                return None
            positions = own.indexes[dim].get_indexer(ours)
            if (positions < 0).any() or (are_bounds and own[name].isnull().any()):
                return None
            variable = own.variables[name].isel({dim: positions})
    return variable


def _labels(
    dataset: xr.Dataset, context: xr.Dataset, dim: Hashable
) -> tuple[pd.Index | None, pd.Index | None]:
    """Dates come first: some models keep them beside a mere counter."""
    along = [k for k, c in dataset.coords.items() if c.dims == (dim,) and k in context.coords]
    along = [k for k in along if context[k].dims == (dim,)]
    for name in sorted(along, key=lambda k: (not holds_dates(context[k]), k != dim)):
        if name == dim or (holds_dates(context[name]) and context[name].to_index().is_unique):
            return dataset[name].to_index(), context[name].to_index()
    return None, None
