"""Which format a path holds, and who reads and writes it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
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
    read: Callable[[Path, ReadOptions], list[Source]]
    write: Callable[[xr.Dataset, Path, list[Source]], set[str]]  # returns what it has kept
    signatures: tuple[bytes, ...] = ()
    needs: str | None = None  # an optional package
    holds_cf: bool = False  # keeps metadata, and is written chunk by chunk
    is_table: bool = False


def _text(name: str, suffixes: tuple[str, ...], delimiter: str) -> list[Format]:
    """A table of text, plain and in each compression."""
    return [
        Format(
            name,
            tuple(suffix + ending for suffix in suffixes),
            tables.read,
            partial(tables.write, delimiter=delimiter, compression=compression),
            is_table=True,
        )
        for ending, compression in _COMPRESSIONS.items()
    ]


_COMPRESSIONS = {"": None, ".gz": "gzip", ".bz2": "bz2", ".xz": "xz"}
# These are read as text, but a result is not written in their layout.
_OTHER_TEXT = (".rdb", ".epw", ".data", ".log", ".prn", ".zip", *filter(None, _COMPRESSIONS))
_TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
ZARR = Format("Zarr", (".zarr",), zarr_stores.read, zarr_stores.write, (), "zarr", holds_cf=True)
CSV, *_PACKED_CSV = _text("CSV", (".csv",), ",")
NPY = Format("NumPy", (".npy",), arrays.read_npy, arrays.write_npy, (b"\x93NUMPY",))
PNG = Format("PNG", (".png",), images.read_png, images.write_png, (b"\x89PNG",), "imagecodecs")
TIFF = Format(
    "TIFF", (".tif", ".tiff"), images.read_tiff, images.write_tiff, _TIFF_SIGNATURES, "tifffile"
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
    NPY,
    Format("NumPy", (".npz",), arrays.read_npz, arrays.write_npz),
    CSV,
    *_PACKED_CSV,
    *_text("TSV", (".tsv", ".tab"), "\t"),
    *_text("text", (".txt", ".dat", ".xyz"), " "),
    Format(
        "Excel",
        (".xlsx",),
        tables.read_workbook,
        tables.write_workbook,
        (),
        "openpyxl",
        is_table=True,
    ),
    Format(
        "Parquet",
        (".parquet", ".pq"),
        tables.read_parquet,
        tables.write_parquet,
        (b"PAR1\x15",),
        "pyarrow",
        is_table=True,
    ),
    PNG,
    replace(TIFF, suffixes=(".ome.tif", ".ome.tiff"), write=partial(images.write_tiff, ome=True)),
    TIFF,
)
_KNOWN = ".nc, .nc3, .zarr, .npy, .npz, .csv, .tsv, .txt, .xlsx, .parquet, .png or .tif"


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
    if found is None and path.suffix.lower() not in ("", *_OTHER_TEXT):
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
    return next((each for each in FORMATS if path.name.lower().endswith(each.suffixes)), None)
