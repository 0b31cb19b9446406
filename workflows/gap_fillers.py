"""Which gap filler is best in each ocean, and under which kind of cloud?

    pip install iris-sample-data matplotlib
    python workflows/gap_fillers.py                              # two local worker processes
    python workflows/gap_fillers.py --scheduler tcp://host:8786

Each month of the OSTIA analysis of sea-surface temperature is a field. Clouds hide a part of it,
and each filler is scored on the sea beneath them. The months stay on disk until a worker needs
one, so the same script serves an archive that is larger than memory.
"""

import argparse
from functools import partial
from pathlib import Path

import iris_sample_data
import numpy as np
import xarray as xr
from distributed import Client
from scipy import ndimage

import omadre

OCEANS = {"Indian": (40, 100), "Pacific": (130, 280), "Atlantic": (305, 360)}
COVER = 0.3


def clouds(rng: np.random.Generator, shape: tuple[int, ...], size: float) -> np.ndarray:
    thickness = ndimage.gaussian_filter(rng.standard_normal(shape), size, mode="wrap")
    return thickness > np.quantile(thickness, 1 - COVER)


def swaths(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """The slanting strips that a satellite misses between its orbits."""
    rows, columns = np.indices(shape)
    return ((columns + rows / 2) / 30 + rng.random()) % 1 < COVER


def along_latitude_circles(field: xr.DataArray) -> xr.DataArray:
    """The annotation asks for a labelled field."""
    return field.interpolate_na("longitude").fillna(field.mean("longitude"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scheduler", help="its address (default: start two local workers)")
    parser.add_argument("--months", type=int, default=6)
    parser.add_argument("--replications", type=int, default=3, help="of each pattern of clouds")
    parser.add_argument("--folder", type=Path, default=Path("output/gaps"), help="for the results")
    args = parser.parse_args()

    dataset = xr.open_dataset(Path(iris_sample_data.path, "ostia_monthly.nc"), chunks={})
    sst = dataset["surface_temperature"].isel(time=slice(args.months))
    longitude = sst["longitude"]
    fillers = {
        "omadre": omadre.Denoiser(),
        "blur": omadre.yardsticks.blur,
        "linear": omadre.yardsticks.linear,
        "zonal": along_latitude_circles,
    }
    patterns = {
        "scattered": COVER,
        "small clouds": partial(clouds, size=1.5),
        "large clouds": partial(clouds, size=5),
        "swaths": swaths,
    }
    local = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with Client(args.scheduler) if args.scheduler else Client(**local):
        result = omadre.evaluate(
            sst,
            fillers,
            task="fill",
            gaps=patterns,
            dims=["latitude", "longitude"],
            replications=args.replications,
            regions={name: (longitude >= a) & (longitude < b) for name, (a, b) in OCEANS.items()},
            weights=np.cos(np.deg2rad(sst["latitude"])),
            store=args.folder / f"study_{args.months}_months.nc",
        )

    over_months = result["mse"].weighted(result["count"]).mean("time", keep_attrs=True)
    rmse = np.sqrt(over_months.mean(["replication", "order"]))
    print("Root mean squared error under the clouds (K):")
    print(rmse.to_series().unstack("model").round(3))
    omadre.plot.error_curve(over_months).savefig(args.folder / "error_by_pattern.png")
    print(f"The store and a plot are in {args.folder}.")


if __name__ == "__main__":
    main()
