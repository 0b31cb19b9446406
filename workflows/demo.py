"""Predict real sea-surface temperatures, score them by ocean, and run a study on a dask cluster.

Run it with `make demo`, or `python workflows/demo.py` after `pip install ".[demo]"`.
It downloads nothing and writes only under output/.
"""

import argparse
from pathlib import Path

import iris_sample_data
import numpy as np
import pandas as pd
import xarray as xr
from distributed import Client

import omadre

OUTPUT = Path("output")
# Degrees east. The data cover 5°S to 5°N, where longitude alone tells the oceans apart.
OCEANS = {
    "Atlantic": (300, 12),
    "Indian": (39, 100),
    "Indonesian seas": (100, 135),
    "West Pacific": (135, 190),
    "East Pacific": (190, 284),
    "Niño 3.4": (190, 240),
}


def ocean_masks(longitude: xr.DataArray) -> dict[str, xr.DataArray]:
    return {
        name: (longitude - west) % 360 < (east - west) % 360
        for name, (west, east) in OCEANS.items()
    }


def predict_and_score(sst: xr.DataArray, paper: omadre.OMADRE, **scoring: object) -> None:
    print(f"Predicting {int(sst.count()):,} sea-surface temperatures one at a time, each from")
    print("earlier months and from the cells of its own month that came before it.")
    prediction = omadre.predict(sst)
    prediction.to_netcdf(OUTPUT / "sst_prediction.nc")

    rivals = {
        "Adaptive (default)": prediction,
        "OMADRE (paper)": omadre.predict(sst, paper),
        "previous month": sst.shift(time=1),
        "cell to the west": sst.roll(longitude=1),
    }
    stacked = xr.concat(rivals.values(), pd.Index(rivals, name="model"))
    # Every model is judged on the same cells.
    observed = sst.where(stacked.notnull().all("model"))
    scores = omadre.local_mse(stacked, observed, dims=sst.dims, **scoring)
    scores.to_netcdf(OUTPUT / "sst_mse.nc")
    show("MSE by ocean region, in K², weighted by area", scores.mse)


def run_study(sst: xr.DataArray, paper: omadre.OMADRE, **scoring: object) -> None:
    print("\nAdding noise to the last month, and predicting it on a local dask cluster.")
    with Client(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        local_directory=OUTPUT / "dask",
    ) as client:
        result = omadre.evaluate(
            sst.isel(time=-1),
            {"Adaptive": omadre.Adaptive(), "OMADRE": paper},
            noise=[0.25, 1.0],
            orders=["random"],
            replications=8,
            client=client,
            **scoring,
        )
    result.to_netcdf(OUTPUT / "sst_study.nc")
    means = omadre.summarize(result).mse.squeeze("order", drop=True)
    show("MSE against the clean field, in K², mean of 8 replications", means)


def show(title: str, mse: xr.DataArray) -> None:
    columns = [dim for dim in mse.dims if dim != "region"]
    table = mse.stack(column=columns).to_pandas()
    print(f"\n{title}\n{table.to_string(float_format='{:.4f}'.format)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="four months on a coarser grid")
    quick = parser.parse_args().quick
    OUTPUT.mkdir(exist_ok=True)
    sst = xr.load_dataset(Path(iris_sample_data.path, "ostia_monthly.nc"))["surface_temperature"]
    if quick:
        sst = sst[:4, ::2, ::4]
    # The paper's model must be told where the data lie: within 8 K of 300 K, here.
    paper = omadre.OMADRE(truncation=8, center=300)
    scoring = {"regions": ocean_masks(sst.longitude), "weights": np.cos(np.deg2rad(sst.latitude))}
    predict_and_score(sst, paper, **scoring)
    run_study(sst, paper, **scoring)
    print(f"\nThe predictions, scores and study are netCDF files in {OUTPUT}/.")


if __name__ == "__main__":
    main()
