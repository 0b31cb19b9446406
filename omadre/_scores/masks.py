"""Read every accepted spelling of `regions` as named masks, or as one map of labels."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from omadre._labels.alignment import on_grid_of


@dataclass(frozen=True)
class Masks:
    """Regions that may overlap: each mask holds every cell's share, from 0 to 1."""

    names: list[Any]
    arrays: list[xr.DataArray]
    details: dict[Hashable, np.ndarray] = field(default_factory=dict)


@dataclass(frozen=True)
class LabelMap:
    """Disjoint regions: `positions` holds each cell's place in `names`, or -1."""

    names: list[Any]
    positions: xr.DataArray


def read_regions(regions: Any, data: xr.DataArray, grid: xr.DataArray) -> Masks | LabelMap:
    """Interpret `regions`. `grid` is `data` without the dimensions that are kept apart."""
    if regions is None:
        return Masks(["all"], [xr.DataArray(True)])
    if isinstance(regions, list | tuple):
        of_arrays = all(getattr(mask, "ndim", 0) for mask in regions)
        regions = dict(enumerate(regions)) if of_arrays else np.asarray(regions)
    if isinstance(regions, Mapping | pd.DataFrame):
        return _named_masks(dict(regions.items()), data, grid)
    if isinstance(regions, xr.DataArray) and "region" in regions.dims:
        return _stack(regions, data, grid)
    if not hasattr(regions, "shape"):
        raise TypeError(
            "regions must be a boolean mask, a dict of masks, a stack of masks or a map of labels, "
            f"not {type(regions).__name__}. From regionmask, pass the result of .mask_3D(data)."
        )
    if _is_plain_stack(regions, data, grid):
        return _named_masks(dict(enumerate(regions)), data, grid)
    array = place(regions, data, grid, "The mask")
    if array.dtype.kind == "b":
        name = regions.name if isinstance(regions, xr.DataArray | pd.Series) else None
        # A mask such as `sst > 300` inherits the name of the data, which says nothing about it.
        useful = isinstance(name, str) and name != data.name and name not in data.coords
        return Masks([name if useful else "mask"], [array])
    if "flag_masks" in array.attrs:
        return _bit_flags(array)
    return _label_map(array)


def place(other: Any, data: xr.DataArray, grid: xr.DataArray, what: str) -> xr.DataArray:
    """Align `other` in memory. The axes of a plain array are the grid's, unless it has more."""
    is_named = isinstance(other, pd.Series) and set(other.index.names) <= set(data.coords)
    on_data = is_named or isinstance(other, xr.DataArray) or np.ndim(other) > grid.ndim
    return on_grid_of(data if on_data else grid, other, what).compute()


def _is_plain_stack(regions: Any, data: xr.DataArray, grid: xr.DataArray) -> bool:
    if isinstance(regions, xr.DataArray) or np.shape(regions)[1:] != grid.shape:
        return False
    if np.shape(regions) != data.shape:
        return True
    if np.asarray(regions).dtype.kind == "b":
        raise ValueError(
            f"A mask of shape {data.shape} could be a stack of regions or one region that changes "
            "from field to field. Pass a dict of masks instead."
        )
    return False


def _named_masks(masks: dict[Any, Any], data: xr.DataArray, grid: xr.DataArray) -> Masks:
    if not masks:
        raise ValueError("regions holds no mask. Pass None to score the whole grid.")
    arrays = []
    for name, mask in masks.items():
        what = f"The mask {name!r}"
        array = place(mask, data, grid, what)
        if array.dtype.kind not in "biuf":
            raise TypeError(f"{what} must be boolean or hold shares, not {array.dtype} values.")
        if array.dtype.kind != "b" and ((array < 0) | (array > 1 + 1e-6)).any():
            raise ValueError(
                f"{what} must be boolean or hold shares from 0 to 1. Pass a map of labels as "
                "`regions` itself, and areas as `weights`."
            )
        arrays.append(array)
    return Masks(list(masks), arrays)


def _stack(stack: xr.DataArray, data: xr.DataArray, grid: xr.DataArray) -> Masks:
    details = {
        name: coord.values
        for name, coord in stack.coords.items()
        if coord.dims == ("region",) and name != "region"
    }
    names = stack["region"].values.tolist()
    # regionmask numbers its regions, and keeps their names beside the numbers.
    if stack["region"].dtype.kind in "iu" and len(set(details.get("names", ()))) == len(names) > 0:
        details["number"] = stack["region"].values
        names = details["names"].tolist()
    _check_unique(names)
    stack = stack.compute()
    masks = {name: stack.isel(region=place, drop=True) for place, name in enumerate(names)}
    return Masks(names, _named_masks(masks, data, grid).arrays, details)


def _label_map(array: xr.DataArray) -> LabelMap:
    if array.dtype.kind not in "iufOUST":
        raise TypeError(f"A map of labels must hold integers or text, not {array.dtype} values.")
    labels = array.values.astype(str) if array.dtype.kind == "S" else array.values
    labels = labels.astype(labels.dtype.newbyteorder("=")) if not labels.dtype.isnative else labels
    codes, values = pd.factorize(labels.ravel(), sort=True)
    if values.dtype.kind == "f":
        if not (np.isfinite(values) & (values == np.round(values))).all():
            raise ValueError(
                "A map of labels must hold whole numbers, and NaN outside every region. Pass a "
                "fractional mask in a dict, as {'name': mask}."
            )
        values = values.astype(np.int64)
    if "flag_values" in array.attrs and "flag_meanings" in array.attrs:
        listed = _flag_numbers(array, "flag_values").tolist()
        names = _flag_meanings(array, len(listed))
    else:
        names = listed = [v for v in values.tolist() if v != array.attrs.get("_FillValue")]
    if not names:
        raise ValueError("The map of labels holds no label. Pass None to score the whole grid.")
    places = {value: place for place, value in enumerate(listed)}
    # The last entry serves the code -1, which marks a missing label.
    lookup = np.array([places.get(value, -1) for value in values.tolist()] + [-1])
    return LabelMap(names, xr.DataArray(lookup[codes].reshape(array.shape), dims=array.dims))


def _bit_flags(array: xr.DataArray) -> Masks:
    """CF `flag_masks`: conditions packed into the bits of one integer."""
    bits = _flag_numbers(array, "flag_masks")
    known, packed = array.notnull(), array.fillna(0).astype(np.int64)
    if "flag_values" in array.attrs:
        pairs = zip(bits, _flag_numbers(array, "flag_values"), strict=True)
        masks = [known & (packed & bit == value) for bit, value in pairs]
    else:
        masks = [packed & bit != 0 for bit in bits]
    return Masks(_flag_meanings(array, len(bits)), masks)


def _flag_numbers(array: xr.DataArray, attribute: str) -> np.ndarray:
    numbers = array.attrs[attribute]
    if isinstance(numbers, str):
        numbers = numbers.replace(",", " ").split()
    return np.atleast_1d(numbers).astype(np.int64)


def _flag_meanings(array: xr.DataArray, n_flags: int) -> list[str]:
    meanings = array.attrs.get("flag_meanings", "")
    names = meanings.split() if isinstance(meanings, str) else [str(name) for name in meanings]
    if len(names) != n_flags:
        raise ValueError(
            f"The map of labels has {n_flags} flags but {len(names)} words in flag_meanings. "
            "Give one word for each flag, with underscores for blanks."
        )
    _check_unique(names)
    return names


def _check_unique(names: list[Any]) -> None:
    if len(set(names)) < len(names):
        repeated = next(name for name in names if names.count(name) > 1)
        raise ValueError(f"Two regions are both named {repeated!r}. Give each its own name.")
