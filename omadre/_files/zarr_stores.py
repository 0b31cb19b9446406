"""Zarr stores in folders, formats 2 and 3."""

import json
import warnings
from pathlib import Path

import xarray as xr

from omadre._files import cf
from omadre._files.optional import require
from omadre._files.options import ReadOptions
from omadre._files.source import Source

METADATA = ("zarr.json", ".zgroup", ".zarray")


def read(path: Path, options: ReadOptions) -> Source:
    if not any((path / name).is_file() for name in METADATA):
        raise ValueError("it is a folder, but no Zarr store; name the files in it")
    zarr = require("zarr", "Zarr stores")
    group, _, var = (options.var or "").rpartition("/")
    path = path / group.strip("/")
    _refuse_pickles(path)
    node = zarr.open(path, mode="r", use_consolidated=False)
    if isinstance(node, zarr.Array):
        import dask.array

        return Source(xr.DataArray(dask.array.from_zarr(node)).rename("value"))
    # Consolidated metadata could disagree with what was checked above.
    return cf.decode(
        xr.open_dataset(path, engine="zarr", consolidated=False, **cf.RAW), var or None
    )


def write(dataset: xr.Dataset, path: Path, source: Source | None) -> None:
    for name, variable in list(dataset.variables.items()):
        if variable.chunks and name in dataset.coords:
            variable.load()
        elif variable.chunks:
            # Zarr needs even chunks, which tiles and forecasts do not leave.
            dataset[name] = variable.chunk({d: max(c) for d, c in variable.chunksizes.items()})
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="zarr")  # about its own specification's future
        dataset.to_zarr(path, mode="w")


def _refuse_pickles(path: Path) -> None:
    """Zarr lets a store name pickle as its codec, and reading would then run its code."""

    def check(entry: dict[str, object]) -> dict[str, object]:
        if entry.get("id") == "pickle" or entry.get("name") == "numcodecs.pickle":
            raise ValueError("it holds pickled data, which omadre never loads; save plain numbers")
        return entry

    for name in METADATA:
        for metadata in (*path.glob(name), *path.glob(f"*/{name}")):
            json.loads(metadata.read_bytes(), object_hook=check)
