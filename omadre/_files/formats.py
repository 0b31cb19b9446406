"""Which format a path holds, and who reads and writes it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import xarray as xr

from omadre._files import arrays, images, netcdf, tables, zarr_stores
from omadre._files.options import ReadOptions
from omadre._files.source import Source


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]
    read: Callable[[Path, ReadOptions], Source]
    write: Callable[[xr.Dataset, Path, Source | None], None]
    signatures: tuple[bytes, ...] = ()
    needs: str | None = None  # an optional package
    holds_cf: bool = False  # keeps metadata, and is written chunk by chunk


ZARR = Format("Zarr", (".zarr",), zarr_stores.read, zarr_stores.write, (), "zarr", holds_cf=True)
CSV = Format("CSV", (".csv",), tables.read, partial(tables.write, delimiter=","))
PNG = Format("PNG", (".png",), images.read_png, images.write_png, (b"\x89PNG",), "imagecodecs")
TIFF = Format(
    "TIFF",
    (".tif", ".tiff"),
    images.read_tiff,
    images.write_tiff,
    (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "tifffile",
)
FORMATS = (
    Format(
        "netCDF",
        (".nc", ".nc4", ".cdf", ".netcdf"),
        netcdf.read,
        partial(netcdf.write, version="NETCDF4"),
        (b"\x89HDF",),
        holds_cf=True,
    ),
    Format(
        "netCDF 3",
        (".nc3",),
        netcdf.read,
        partial(netcdf.write, version="NETCDF3_64BIT"),
        (b"CDF\x01", b"CDF\x02", b"CDF\x05"),
        holds_cf=True,
    ),
    ZARR,
    Format("NumPy", (".npy",), arrays.read_npy, arrays.write_npy, (b"\x93NUMPY",)),
    Format("NumPy", (".npz",), arrays.read_npz, arrays.write_npz),
    CSV,
    Format("TSV", (".tsv", ".tab"), tables.read, partial(tables.write, delimiter="\t")),
    Format("text", (".txt", ".dat", ".xyz"), tables.read, partial(tables.write, delimiter=" ")),
    PNG,
    TIFF,
)
_KNOWN = ".nc, .nc3, .zarr, .npy, .npz, .csv, .tsv, .txt, .png or .tif"


def format_to_read(path: Path) -> Format:
    """A file's first bytes decide, since names lie; then its suffix."""
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist")
    if path.is_dir():
        return ZARR
    if not path.is_file():
        raise ValueError(f"{path} is no regular file; save its contents to one first")
    with path.open("rb") as file:
        start = file.read(8)
    if not start:
        raise ValueError(f"{path} is empty")
    for candidate in FORMATS:
        if start.startswith(candidate.signatures):
            return candidate
    found = _by_suffix(path)
    if found is None and path.suffix:
        raise ValueError(f"{path} is in no format that omadre reads; save it as {_KNOWN}")
    if found is not None and found.signatures:
        raise ValueError(f"{path} is not a {found.name} file, despite its name")
    return found or CSV


def format_to_write(path: str | Path) -> Format:
    found = _by_suffix(Path(path))
    if found is None:
        raise ValueError(f"cannot tell a format from the name {path}; end it in {_KNOWN}")
    return found


def _by_suffix(path: Path) -> Format | None:
    return next((each for each in FORMATS if path.suffix.lower() in each.suffixes), None)
