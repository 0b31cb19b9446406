"""Which λ and which order predict sea-surface temperature best, region by region?

    pip install iris-sample-data matplotlib
    python workflows/truncation_and_order.py

Each month of the OSTIA analysis is a field, revealed one cell at a time. There is no true signal
here, so the score is the error of predicting each cell, weighted by its area.
"""

import argparse
from pathlib import Path

import iris_sample_data
import numpy as np
import xarray as xr

import omadre

OCEANS = {"Indian": (40, 100), "Pacific": (130, 280), "Atlantic": (305, 360)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--months", type=int, default=54)
    parser.add_argument("--replications", type=int, default=4, help="of the random order")
    parser.add_argument("--folder", type=Path, default=Path("output/sst"), help="for the results")
    args = parser.parse_args()

    dataset = xr.load_dataset(Path(iris_sample_data.path, "ostia_monthly.nc"))
    sst = dataset["surface_temperature"].isel(time=slice(args.months))
    longitude = sst["longitude"]
    result = omadre.evaluate(
        sst,
        {"mean": omadre.OMADRE(center=300), "linear": omadre.OLRADRE(center=300)},
        dims=["latitude", "longitude"],
        orders=["forward", "both", "random"],
        truncation=np.geomspace(1, 32, 11).round(1),
        replications=args.replications,
        regions={name: (longitude >= a) & (longitude < b) for name, (a, b) in OCEANS.items()},
        weights=np.cos(np.deg2rad(sst["latitude"])),
        store=args.folder / f"study_{args.months}_months.nc",
    )

    over_months = result[["mse"]].mean("time", keep_attrs=True)
    mse = omadre.summarize(over_months)["mse"]
    best = xr.Dataset({"truncation": mse.idxmin("truncation"), "mse": mse.min("truncation")})
    print("The best λ (K) and its MSE (K²):")
    print(best.reset_coords().to_dataframe(["region", "model", "order"])[["truncation", "mse"]])
    figure = omadre.plot.error_curve(over_months, x="truncation")
    figure.savefig(args.folder / "error_against_truncation.png")
    print(f"The store and a plot are in {args.folder}.")


if __name__ == "__main__":
    main()
