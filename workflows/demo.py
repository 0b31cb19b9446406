"""Fill and forecast real sea temperatures with intervals, and run a study on a dask cluster.

Run it with `make demo`, or `python workflows/demo.py` after `pip install ".[demo]"`.
It downloads nothing and writes only under output/.
"""

import argparse
from pathlib import Path

import iris_sample_data
import numpy as np
import xarray as xr
from distributed import Client
from scipy import ndimage

import omadre
from omadre import plot, yardsticks

OUTPUT = Path("output")
LEVELS = [0.05, 0.5, 0.95]
MONTHS_AHEAD = 12
# Degrees east. The data cover 5°S to 5°N, where longitude alone tells the oceans apart.
OCEANS = {"Indian": (39, 100), "Pacific": (135, 284), "Atlantic": (300, 360)}


def report(bands: xr.DataArray, plain: dict[str, xr.DataArray], truth: xr.DataArray) -> None:
    for name, estimate in ({"omadre": bands.sel(quantile=0.5, drop=True)} | plain).items():
        error = omadre.local_mse(estimate, truth).mse.item() ** 0.5
        print(f"  {name}: a root mean square error of {error:.2f} K")
    coverage = omadre.quantile_scores(bands, truth).coverage.item()
    print(f"  omadre's 90% intervals hold {coverage:.0%} of the true values")


def fill(sst: xr.DataArray) -> None:
    truth = sst.sel(longitude=slice(230, 285))
    cover = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=truth.shape), (0, 3, 4))
    cloudy = truth.where(cover > 0)
    print("Hiding half of the eastern Pacific under clouds, and filling it.")
    bands = omadre.denoise(cloudy, fill=truth.notnull(), noise=0, quantiles=LEVELS)
    report(bands, {"a line through time": yardsticks.linear(cloudy)}, truth.where(cover <= 0))
    bands.to_netcdf(OUTPUT / "sst_filled.nc")
    plot.comparison(cloudy, bands).savefig(OUTPUT / "fill.png")


def forecast(sst: xr.DataArray) -> None:
    series = sst.sel(longitude=slice(340, 360)).mean(["latitude", "longitude"], keep_attrs=True)
    past, future = series[:-MONTHS_AHEAD], series[-MONTHS_AHEAD:]
    print(
        f"\nForecasting the last {MONTHS_AHEAD} months of the eastern Atlantic from those before."
    )
    bands = omadre.forecast(past, ahead=MONTHS_AHEAD, quantiles=LEVELS)
    ahead = bands[:, -MONTHS_AHEAD:].assign_coords(future.coords)
    last_year = future.copy(data=yardsticks.last_cycle(past, MONTHS_AHEAD))
    report(ahead, {"the year before": last_year}, future)
    plot.comparison(past, bands).savefig(OUTPUT / "forecast.png")


def study(sst: xr.DataArray) -> None:
    print("\nAdding noise to the last month, and predicting it cell by cell on a dask cluster.")
    # The paper's model must be told where the data lie: within 8 K of 300 K, here.
    models = {"Adaptive": omadre.Adaptive(), "OMADRE": omadre.OMADRE(truncation=8, center=300)}
    regions = {name: (sst.longitude >= a) & (sst.longitude < b) for name, (a, b) in OCEANS.items()}
    with Client(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        local_directory=OUTPUT / "dask",
    ):
        result = omadre.evaluate(
            sst[-1], models, noise=[0.5], orders=["random"], replications=8, regions=regions
        )
    result.to_netcdf(OUTPUT / "sst_study.nc")
    table = omadre.summarize(result).mse.squeeze(drop=True).to_pandas()
    print(f"The mean squared error in each ocean, in K²:\n{table.round(3)}")
    plot.region_errors(result).savefig(OUTPUT / "study.png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="on a much coarser grid")
    quick = parser.parse_args().quick
    OUTPUT.mkdir(exist_ok=True)
    sst = xr.load_dataset(Path(iris_sample_data.path, "ostia_monthly.nc"))["surface_temperature"]
    for step in fill, forecast, study:
        step(sst[:, ::3, ::8] if quick else sst)
    print(f"\nThe pictures are fill.png, forecast.png and study.png, in {OUTPUT}/.")


if __name__ == "__main__":
    main()
