"""NumPy's .npy and .npz files, never through pickle."""

import zipfile
from pathlib import Path
from typing import IO

import numpy as np
import xarray as xr
from numpy.lib import format as npy
from xarray.core import indexing

from omadre._core.memory import require_memory
from omadre._files.options import ReadOptions, choose_only, match_name
from omadre._files.source import Source


class _MappedArray(xr.backends.BackendArray):
    """A .npy file that is read a part at a time. Given a memory map, dask would copy it whole."""

    def __init__(self, path: Path, shape: tuple[int, ...], dtype: np.dtype) -> None:
        self.path, self.shape, self.dtype = path, shape, dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[slice | int, ...]) -> np.ndarray:
        return np.array(np.load(self.path, mmap_mode="r", allow_pickle=False)[key])


def read_npy(path: Path, options: ReadOptions) -> Source:
    with path.open("rb") as file:
        shape, dtype = _header(file)
        _check_real(dtype)
        if file.tell() + _n_bytes(shape, dtype) > path.stat().st_size:
            raise ValueError(f"it is cut short: too small for its declared shape {shape}")
    on_disk = indexing.LazilyIndexedArray(_MappedArray(path.resolve(), shape, dtype))
    return Source(
        xr.DataArray(xr.Variable([f"dim_{i}" for i in range(len(shape))], on_disk), name="value")
    )


def read_npz(path: Path, options: ReadOptions) -> Source:
    with zipfile.ZipFile(path) as archive:
        headers = {
            member.removesuffix(".npy"): _header(archive.open(member))
            for member in archive.namelist()
            if member.endswith(".npy")
        }
        if not headers:
            raise ValueError("it is a zip archive without NumPy arrays")
        if options.var is not None:
            name = match_name(options.var, headers, "array")
        else:
            name = choose_only([n for n in headers if headers[n][0]] or headers, "array")
        _check_real(headers[name][1])
        require_memory(_n_bytes(*headers[name]), f"reading {name}", "Save it as .npy or Zarr.")
        values = npy.read_array(archive.open(f"{name}.npy"), allow_pickle=False)
    return Source(xr.DataArray(values, name=name))


def only_variable(dataset: xr.Dataset, kind: str) -> xr.DataArray:
    if len(dataset.data_vars) != 1:
        raise ValueError(
            f"{kind} file holds one array, but this result has {len(dataset.data_vars)}; "
            "write .nc, .npz or .csv"
        )
    return next(iter(dataset.data_vars.values()))


def write_npy(dataset: xr.Dataset, path: Path, source: Source | None) -> None:
    with path.open("wb") as file:
        np.save(file, only_variable(dataset, "a .npy").values, allow_pickle=False)


def write_npz(dataset: xr.Dataset, path: Path, source: Source | None) -> None:
    # np.savez takes names as keywords, so it fails on a variable called "file".
    with zipfile.ZipFile(path, "w") as archive:
        for name, variable in dataset.data_vars.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                npy.write_array(member, variable.values, allow_pickle=False)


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
