"""netCDF 3 and 4."""

from pathlib import Path
from typing import Literal

import xarray as xr

from omadre._files import cf
from omadre._files.options import ReadOptions, listed
from omadre._files.source import Source


def read(path: Path, options: ReadOptions) -> Source:
    import netCDF4

    group, _, var = (options.var or "").rpartition("/")
    with netCDF4.Dataset(path) as file:
        if file.data_model.startswith("NETCDF3"):
            # The library would return zeros for the part that is cut off.
            declared = sum(int(v.size) * v.dtype.itemsize for v in file.variables.values())
            if declared > path.stat().st_size:
                raise ValueError(
                    f"it is cut short: {path.stat().st_size:,} bytes, of over {declared:,}"
                )
        if file.groups and not file.variables and not group:
            inside = [f"{g.name}/{name}" for g in file.groups.values() for name in g.variables]
            raise ValueError(f"its variables are in groups; choose with --var: {listed(inside)}")
    raw = xr.open_dataset(path, engine="netcdf4", group=group or None, **cf.RAW)
    return cf.decode(raw, var or None)


def write(
    dataset: xr.Dataset,
    path: Path,
    source: Source | None,
    *,
    version: Literal["NETCDF4", "NETCDF3_64BIT"],
) -> None:
    if version != "NETCDF4":
        # netCDF 3 has no unsigned or 64-bit integers.
        for variable in dataset.variables.values():
            if variable.dtype.kind in "Mu" or variable.dtype == "int64":
                variable.encoding["dtype"] = "float64"
    dataset.to_netcdf(path, engine="netcdf4", format=version)
