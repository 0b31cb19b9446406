"""Each kind of lazy run beside the same in memory. As a script, it takes dask's settings anew."""

import warnings

import dask.array
import numpy as np
import pandas as pd
import xarray as xr

import omadre
from omadre._denoise import tiling

VALUES = np.random.default_rng(0).standard_normal((12, 8, 8))
VALUES[3, 2:5] = np.nan
PAPER, LIGHT = omadre.OMADRE(3), omadre.Denoiser(degree=0, members=1)
SMALL_TILES = {"_WINDOW_CELLS": {1: 300, 2: 9000, 3: 600}, "_MARGIN": {1: 50, 2: 16, 3: 2}}


def labelled(values):
    return xr.DataArray(values, {"time": np.arange(12)}, ["time", "y", "x"])


def in_long_form(data):
    index = pd.MultiIndex.from_product(
        [["a", "b"], range(2), range(3)], names=["site", "time", "y"]
    )
    labels = xr.Coordinates.from_pandas_multiindex(index, "row")
    return xr.DataArray(data.data[:, 0], labels, ["row", "x"])


def check_every_kind(values):
    """`values` is a dask array that holds VALUES."""
    lazy, whole = labelled(values), labelled(VALUES)
    for call in (
        lambda data: omadre.forecast(data, PAPER, ahead=2, dims="time"),
        lambda data: omadre.forecast(data, features=[whole.time], fill=True, ahead=1),
        lambda data: omadre.predict(data, PAPER, fill=whole.isnull()),
        lambda data: omadre.predict(data, PAPER, order="random"),
        lambda data: omadre.forecast(data, PAPER, ahead=2, bounds=(0, 1), quantiles=[0.9, 0.1]),
        lambda data: omadre.denoise(data, LIGHT, dims=("y", "x"), noise=1.0, wrap="x"),
        lambda data: omadre.denoise(data, LIGHT, dims=("y", "x"), quantiles=[0.1, 0.9]),
        lambda data: omadre.local_mse(data, 0 * data, whole.x // 4, dims=("y", "x")),
        lambda data: omadre.dyadic_mse(data, 0 * data, dims="time"),
        lambda data: omadre.quantile_scores(data[:2].data, whole[3], levels=[0.2, 0.8]),
    ):
        xr.testing.assert_allclose(call(lazy).compute(), call(whole))
    times = {"time": [5, 0, 1, 2, 3, 3, 7, 8, 9, 10, 11, 12]}  # out of order, repeated and absent
    for call in (
        lambda data: omadre.forecast(data.assign_coords(times), PAPER, ahead=1, fill=True),
        lambda data: (
            omadre.predict(data.assign_attrs(scale_factor=2.0).to_dataset(name="v"), PAPER).v
        ),
        lambda data: omadre.forecast(in_long_form(data), PAPER, ahead=1, fill=True),
    ):
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            xr.testing.assert_allclose(call(lazy).compute(), call(whole))
    tiled = omadre.denoise(lazy, LIGHT, noise=1.0).compute()
    np.testing.assert_array_equal(tiled.isnull(), whole.isnull())
    assert float((tiled**2).mean()) < 0.1


if __name__ == "__main__":
    vars(tiling).update(SMALL_TILES)
    check_every_kind(dask.array.from_array(VALUES, (4, 4, 8)) + 0)
