"""NumPy's .npy and .npz files, never through pickle."""

import zipfile
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np
import xarray as xr
from numpy.lib import format as npy

from omadre._core.memory import require_memory
from omadre._core.warn import warn
from omadre._files.choosing import listed, match_name
from omadre._files.options import ReadOptions
from omadre._files.quantiles import one_for_each_level, read_with_levels
from omadre._files.source import Key, Source, on_demand


def read_npy(path: Path, options: ReadOptions) -> list[Source]:
    with path.open("rb") as file:
        shape, dtype = _header(file)
        _check_real(dtype)
        if file.tell() + _n_bytes(shape, dtype) > path.stat().st_size:
            raise ValueError(f"it is cut short: too small for its declared shape {shape}")
    # Given a memory map, dask would copy it whole.
    on_disk = on_demand(partial(_read_part, path.resolve()), shape, dtype)
    dims = [f"dim_{i}" for i in range(len(shape))]
    return [Source(xr.DataArray(xr.Variable(dims, on_disk), name="value"))]


def _read_part(path: Path, key: Key) -> np.ndarray:
    return np.array(np.load(path, mmap_mode="r", allow_pickle=False)[key])


def read_npz(path: Path, options: ReadOptions) -> list[Source]:
    with zipfile.ZipFile(path) as archive:
        headers = {
            member.removesuffix(".npy"): _header(archive.open(member))
            for member in archive.namelist()
            if member.endswith(".npy")
        }
        if not headers:
            raise ValueError("it is a zip archive without NumPy arrays")

        def read(name: str) -> xr.DataArray:
            _check_real(headers[name][1])
            size = _n_bytes(*headers[name])
            require_memory(size, f"reading {name}", "Save it as .npy or Zarr.")
            values = npy.read_array(archive.open(f"{name}.npy"), allow_pickle=False)
            return xr.DataArray(values, name=name)

        fields = [n for n, (shape, dtype) in headers.items() if shape and dtype.kind in "biuf"]
        find = partial(match_name, names=headers, kind="array")
        arrays = read_with_levels(options.var, fields or list(headers), "array", find, read)
    return [Source(array) for array in arrays]


def only_variable(dataset: xr.Dataset, kind: str) -> xr.DataArray:
    if len(dataset.data_vars) != 1:
        raise ValueError(
            f"{kind} file holds one array, but this result has {len(dataset.data_vars)}; "
            "write .nc, .npz or .csv"
        )
    return next(iter(dataset.data_vars.values()))


def write_npy(dataset: xr.Dataset, path: Path, sources: list[Source]) -> set[str]:
    array = only_variable(dataset, "a .npy")
    if "quantile" in array.indexes:
        levels = listed(array.indexes["quantile"])
        warn(f"the first axis holds the quantiles {levels}, which score needs as --quantiles")
    with path.open("wb") as file:
        np.save(file, array.values, allow_pickle=False)
    return set()


def write_npz(dataset: xr.Dataset, path: Path, sources: list[Source]) -> set[str]:
    # np.savez takes names as keywords, so it fails on a variable called "file".
    with zipfile.ZipFile(path, "w") as archive:
        for name, variable in one_for_each_level(dataset).data_vars.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                npy.write_array(member, variable.values, allow_pickle=False)
    return set()


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    first = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(file)
    return shape, dtype


def _n_bytes(shape: tuple[int, ...], dtype: np.dtype) -> int:
    return int(np.prod(shape, dtype=float)) * dtype.itemsize


def _check_real(dtype: np.dtype) -> None:
    if dtype.hasobject:
        raise ValueError("it holds pickled objects, which omadre never loads; save plain numbers")
    if dtype.kind not in "biuf":
        raise TypeError(f"it holds {dtype}, not real numbers")
