"""Correct, day by day, a forecast whose bias differs by region and changes over time.

The weather and the forecast of it are simulated. Put your own in `simulate`'s place.

python workflows/bias_correction.py [--quick]
"""

import argparse

import numpy as np
import pandas as pd
import xarray as xr

import omadre


def simulate(days: int) -> tuple[xr.DataArray, xr.DataArray]:
    """Observed temperatures, and a model's forecast of them."""
    rng = np.random.default_rng(0)
    time = pd.date_range("2025-01-01", periods=days)
    coords = {"time": time, "lat": np.arange(40.0, 56.0), "lon": np.arange(0.0, 24.0)}
    day, lat, lon = np.meshgrid(np.arange(days), coords["lat"], coords["lon"], indexing="ij")
    phase = rng.uniform(0, 2 * np.pi, (days, 1, 1))
    weather = 285 - 0.5 * (lat - 48) + 4 * np.sin(lon / 5 + lat / 7 + phase)
    # Too cold in the east until an upgrade half-way, and ever warmer in the north.
    bias = -2.5 * (lon > 13) * (day < days / 2) + 3 * (lat > 50) * day / days
    observed = weather + 0.5 * rng.standard_normal(weather.shape)
    observed[rng.random(weather.shape) < 0.1] = np.nan
    issued = weather + bias
    return tuple(xr.DataArray(v, coords, attrs={"units": "K"}) for v in (observed, issued))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="40 days in place of 200")
    observed, issued = simulate(40 if parser.parse_args().quick else 200)

    learner = omadre.Learner((None, *observed.shape[1:]))
    corrected = xr.full_like(issued, np.nan)
    for day, (frame, covariate) in enumerate(zip(observed, issued, strict=True)):
        corrected[day] = np.asarray(learner.forecast(features=covariate))
        learner.append(frame, features=covariate)

    east, north = observed.lon > 13, observed.lat > 50
    regions = {"east": east & ~north, "north": north, "south-west": ~east & ~north}
    scores = {
        name: omadre.local_mse(estimate[5:], observed[5:], regions).mse.to_series()
        for name, estimate in [("as issued", issued), ("corrected", corrected)]
    }
    print("MSE against the observations in K², after five days. Their noise alone gives 0.25.")
    print(pd.DataFrame(scores).round(2))


if __name__ == "__main__":
    main()
