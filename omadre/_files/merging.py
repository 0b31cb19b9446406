"""The results of several variables as one Dataset."""

from collections.abc import Hashable, Sequence

import xarray as xr

from omadre._labels.links import renamed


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
