"""netCDF 3 and 4."""

from pathlib import Path
from typing import Literal

import xarray as xr

from omadre._files import cf
from omadre._files.classic_header import declared_size
from omadre._files.options import ReadOptions
from omadre._files.source import Source


def read(path: Path, options: ReadOptions) -> list[Source]:
    import netCDF4

    with path.open("rb") as file:
        is_classic = file.read(3) == b"CDF"
    if is_classic and (declared := declared_size(path)) > (size := path.stat().st_size):
        raise ValueError(f"it is cut short: {size:,} bytes, of at least {declared:,}")
    # A byte has too few values to spare one for the cells that were never written.
    fills = {t: fill for t, fill in netCDF4.default_fillvals.items() if not t.endswith("1")}
    return cf.decode(xr.open_groups(path, engine="netcdf4", **cf.RAW), options.var, fills)


def write(
    dataset: xr.Dataset,
    path: Path,
    sources: list[Source],
    *,
    version: Literal["NETCDF4", "NETCDF3_64BIT"],
) -> set[str]:
    if version != "NETCDF4":
        # netCDF 3 has no unsigned or 64-bit integers.
        for variable in dataset.variables.values():
            if variable.dtype.kind in "Mu" or variable.dtype == "int64":
                variable.encoding["dtype"] = "float64"
    dataset.to_netcdf(path, engine="netcdf4", format=version)
    return cf.KEPT
