"""Zarr stores in folders, formats 2 and 3."""

import base64
import json
import os
import struct
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import xarray as xr

from omadre._files import cf
from omadre._files.ome_zarr import finest_image
from omadre._files.optional import require
from omadre._files.options import EVERY, ReadOptions
from omadre._files.source import Source, on_demand

METADATA = ("zarr.json", ".zgroup", ".zarray")
# A store that was converted from netCDF may hold these, which no measurement does.
_NETCDF_FILLS = {"f4": 9.969209968386869e36, "f8": 9.969209968386869e36, "i4": -2147483647}


def read(path: Path, options: ReadOptions) -> list[Source]:
    """`path` may lie inside a store, whose coordinates then apply."""
    if not any((path / name).is_file() for name in METADATA):
        raise ValueError("it is a folder, but no Zarr store; name the files in it")
    require("zarr", "Zarr stores")
    root = path = Path(os.path.abspath(path))
    while root != root.parent and _is_group(root.parent):
        root = root.parent
    for folder in _nodes(root):
        _metadata(folder)  # refuses pickles
    if not _is_group(root):
        return cf.decode({"/": xr.Dataset({"value": _bare(root)})}, None, _NETCDF_FILLS)
    image = finest_image(_attributes(path), lambda name: _bare(path / name))
    if image is not None and options.var in (None, EVERY):
        return cf.decode({"/": image}, None, _NETCDF_FILLS)
    groups = {
        "/".join(("", *folder.relative_to(root).parts)) or "/": _open_group(folder)
        for folder in _nodes(root)
        if _is_group(folder)
    }
    inside = "/".join(path.relative_to(root).parts)
    if _is_group(path):
        return cf.decode(groups, options.var, _NETCDF_FILLS, f"/{inside}")
    return cf.decode(groups, inside, _NETCDF_FILLS)


def _open_group(folder: Path) -> xr.Dataset:
    try:
        # Consolidated metadata could disagree with what was checked.
        return xr.open_dataset(folder, engine="zarr", consolidated=False, **cf.RAW)
    except KeyError:  # xarray wants the dimensions of every array named
        arrays = [each for each in _nodes(folder) if each.parent == folder and not _is_group(each)]
    dataset = xr.Dataset()
    for array in arrays:
        variable = _bare(array)
        if any(dataset.sizes.get(dim, n) != n for dim, n in variable.sizes.items()):
            variable.dims = tuple(f"{dim}_{array.name}" for dim in variable.dims)
        dataset[array.name] = variable
    return dataset


def _attributes(folder: Path) -> dict[str, Any]:
    import zarr

    return dict(zarr.open(folder, mode="r").attrs)


def _bare(folder: Path) -> xr.Variable:
    """An array on its own. Its fill value is 0 unless it was set, and 0 is a value."""
    import zarr

    array = zarr.open_array(folder, mode="r")
    attrs: dict[str, Any] = dict(array.attrs)
    dims = attrs.pop("_ARRAY_DIMENSIONS", None) or getattr(array.metadata, "dimension_names", None)
    if not dims or not all(dims):
        dims = [f"dim_{i}" for i in range(array.ndim)]
    if isinstance(text := attrs.get("_FillValue"), str) and text.endswith("="):
        attrs["_FillValue"] = struct.unpack("<d", base64.b64decode(text))[0]  # as xarray writes it
    elif array.metadata.zarr_format == 2 and array.fill_value:
        attrs.setdefault("_FillValue", array.fill_value)
    return xr.Variable(dims, on_demand(array.__getitem__, array.shape, array.dtype), attrs)


def write(dataset: xr.Dataset, path: Path, sources: list[Source]) -> set[str]:
    for name, variable in list(dataset.variables.items()):
        if variable.chunks and name in dataset.coords:
            variable.load()
        elif variable.chunks:
            # Zarr needs even chunks, which tiles and forecasts do not leave.
            dataset[name] = variable.chunk({d: max(c) for d, c in variable.chunksizes.items()})
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="zarr")  # about its own specification's future
        dataset.to_zarr(path, mode="w")
    return cf.KEPT


def _nodes(folder: Path) -> Iterator[Path]:
    """The folders of a group, and of all the groups and arrays in it."""
    yield folder
    for child in sorted(folder.iterdir()) if _is_group(folder) else ():
        if any((child / name).is_file() for name in METADATA):
            yield from _nodes(child)


def _is_group(folder: Path) -> bool:
    found = _metadata(folder)
    return ".zgroup" in found or found.get("zarr.json", {}).get("node_type") == "group"


def _metadata(folder: Path) -> dict[str, Any]:
    """Zarr lets a store name pickle as its codec, and reading would then run its code."""

    def check(entry: dict[str, object]) -> dict[str, object]:
        if entry.get("id") == "pickle" or entry.get("name") == "numcodecs.pickle":
            raise ValueError("it holds pickled data, which omadre never loads; save plain numbers")
        return entry

    files = [folder / name for name in METADATA if (folder / name).is_file()]
    return {file.name: json.loads(file.read_bytes(), object_hook=check) for file in files}
