"""Bringing a file's other variables onto the cells of a result."""

import warnings
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from omadre._files.axes import holds_dates
from omadre._files.links import links, renamed
from omadre._files.source import Source, lazily
from omadre._labels.dates import joined
from omadre._labels.timeline import Timeline

_BOUNDS = ("bounds", "climatology")


def with_passing(result: xr.Dataset, source: Source | None) -> xr.Dataset:
    """The result, and the variables that go into it unchanged. They are empty at new labels."""
    if source is None or not source.passing:
        return result
    context = source.context
    bounds = {v.attrs.get(key) for v in context.variables.values() for key in _BOUNDS}
    names = [name for name in source.passing if name not in bounds]
    dims = set(result.dims)
    coords = {k: c.variable for k, c in context[names].coords.items() if dims.isdisjoint(c.dims)}
    copies = {name: _on_cells_of(result, context, name) for name in names}
    kept = {name: copy for name, copy in copies.items() if copy is not None}
    return result.assign_coords(coords).assign(kept)


def attach_linked(dataset: xr.Dataset, context: xr.Dataset) -> None:
    """Copy the variables that attributes point to, or drop attributes that would dangle."""
    pending = list(dataset.variables)
    while pending:
        name = pending.pop()
        # Ancillary variables (errors, flags) describe the input's values, not ours.
        dataset.variables[name].attrs.pop("ancillary_variables", None)
        for key, linked in links(dataset.variables[name]).items():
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
                message = (
                    f"{misfits[0]} ({key} of {name}) does not cover the result, and is left out"
                )
                warnings.warn(message, stacklevel=2)
                del dataset.variables[name].attrs[key]
            else:
                dataset.update(copies)
                pending += copies


def merged(parts: Sequence[xr.Dataset]) -> xr.Dataset:
    """One dataset. Scenes and groups may use one name for different things: `x` and `x_2`."""
    whole = parts[0]
    for number, part in enumerate(parts[1:], start=2):
        for names in (part.dims, set(part.variables) - set(part.dims)):
            clashes = [name for name in names if _differs(whole, part, name)]
            part = renamed(part, {name: _unused(name, number, whole) for name in clashes})
        new = {k: v for k, v in part.variables.items() if k not in whole.variables}
        whole = whole.assign_coords({k: v for k, v in new.items() if k in part.coords})
        whole = whole.assign({k: v for k, v in new.items() if k not in part.coords})
        whole.attrs = part.attrs | whole.attrs
    return whole


def _unused(name: Hashable, number: int, whole: xr.Dataset) -> str:
    while f"{name}_{number}" in (*whole.variables, *whole.dims):
        number += 1
    return f"{name}_{number}"


def _differs(whole: xr.Dataset, part: xr.Dataset, name: Hashable) -> bool:
    if name in whole.dims and name in part.dims and whole.sizes[name] != part.sizes[name]:
        return True
    if name not in whole.variables or name not in part.variables:
        return False
    ours, theirs = whole.variables[name], part.variables[name]
    return not (ours.equals(theirs) if ours.ndim else ours.identical(theirs))


def _on_cells_of(
    dataset: xr.Dataset, context: xr.Dataset, name: str, are_bounds: bool = False
) -> xr.Variable | None:
    """The context's variable on the result's cells, or None if it cannot be placed."""
    variable = context.variables[name].copy(deep=False)
    variable = variable.compute() if are_bounds else lazily(variable)
    for dim in set(variable.dims) & set(dataset.dims):
        ours, theirs = _labels(dataset, context, dim)
        if ours is None or theirs is None or not theirs.is_unique:
            if variable.sizes[dim] != dataset.sizes[dim]:
                return None
        elif not ours.equals(theirs):
            positions = theirs.get_indexer(ours)
            if (positions >= 0).all():
                variable = variable.isel({dim: positions})
            elif are_bounds:
                return _bounds_ahead(variable, theirs, ours)
            else:
                known = xr.Variable(dim, positions >= 0)
                copy = variable.isel({dim: positions.clip(0)})
                is_text = variable.dtype.kind in "OSUT" and not holds_dates(xr.DataArray(copy))
                copy = copy.where(known, variable.dtype.type("")) if is_text else copy.where(known)
                variable = xr.Variable(copy.dims, copy.data, variable.attrs)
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


def _bounds_ahead(bounds: xr.Variable, known: pd.Index, wanted: pd.Index) -> xr.Variable | None:
    """Each side goes on at its own pace. That is believed if the sides enclose the new labels."""
    new = wanted[~wanted.isin(known)]
    if bounds.ndim != 2 or bounds.shape[0] != len(known) or len(known) < 2:
        return None
    sides, order = [], known.argsort()
    for side in bounds.values.T:
        times = xr.Variable("time", side[order]).to_index()
        timeline = Timeline.of(times)
        if timeline is None or not timeline.regular or not timeline.step:
            return None
        sides.append(np.asarray(joined(times, timeline.following(len(new)))))
    values, labels = np.stack(sides, axis=1), np.asarray(new)
    ahead = values[len(known) :]
    if not ((ahead.min(axis=1) <= labels) & (labels <= ahead.max(axis=1))).all():
        return None
    rows = joined(known[order], new).get_indexer(wanted)
    return xr.Variable(bounds.dims, values[rows], bounds.attrs)
