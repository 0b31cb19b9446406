"""Several variables, quantiles and float32, in every format."""

import json
import os

import numpy as np
import pandas as pd
import pytest
import tifffile
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import omadre
from omadre._files import read, write

PAPER = "--model omadre --truncation 4"
LEVELS = [0.05, 0.95]


@pytest.fixture
def weather(run):
    rng, dims = np.random.default_rng(0), ("time", "lat", "lon")
    flags = {"flag_values": [0, 1], "flag_meanings": "good bad"}
    variables = {
        "t": (dims, rng.normal(size=(6, 4, 5)), {"units": "K"}),
        "wind": (dims, rng.normal(size=(6, 4, 5)), {"units": "m/s"}),
        "quality": (dims, rng.integers(0, 2, (6, 4, 5), "i1"), flags),
        "height": (dims[1:], np.arange(20, dtype="i2").reshape(4, 5)),
        "observer": ("time", list("abcdef")),
    }
    coords = {
        "time": pd.date_range("2020", periods=6),
        "lat": 50.0 - np.arange(4),
        "lon": np.arange(5.0),
    }
    dataset = xr.Dataset(variables, coords)
    dataset.t[:, 0, 0] = dataset.t[2, 1, 1] = np.nan
    dataset.to_netcdf("in.nc")
    return dataset


@pytest.mark.parametrize("more", ["", "--chunks time=2"])
@pytest.mark.parametrize("names", ["in.nc", "1.nc 0.nc"])
def test_all_estimates_the_fields_and_copies_the_rest(weather, run, names, more):
    for k in range(2):
        weather.isel(time=slice(3 * k, 3 * k + 3)).to_netcdf(f"{k}.nc")
    assert (
        "not estimated: height"
        in run(f"forecast {names} -o out.nc --all --ahead 1 {PAPER} {more}").err
    )
    result = xr.load_dataset("out.nc")
    for name in ("t", "wind"):
        assert_allclose(result[name], omadre.forecast(weather[name], omadre.OMADRE(4), ahead=1))
    assert_array_equal(result.height, weather.height)
    assert_array_equal(result.quality, weather.quality.pad(time=(0, 1)))
    assert result.observer.values.tolist() == [*"abcdef", ""]


@pytest.mark.parametrize("suffix", ["nc3", "zarr", "npz", "csv", "tif"])
def test_var_repeats(weather, copy, suffix):
    copy(f"in.nc -o out.{suffix} --var wind --var T")
    for name in ("t", "wind"):
        result = read(f"out.{suffix}", var=name)
        assert_allclose(
            result.sortby("lat", ascending=False) if suffix == "csv" else result, weather[name]
        )


def test_all_spares_a_covariate_and_names_what_it_cannot_write(weather, run):
    assert "variable wind" in run("predict in.nc -o out.npz --all --feature wind").err
    assert list(np.load("out.npz")) == ["t"]
    assert [each["variable"] for each in json.loads(run("info in.nc --all --json").out)] == [
        "t",
        "wind",
        "height",
    ]


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("-o out.npy --var t --var wind", "cannot hold all of t, wind"),
        ("-o out.nc --all --plot a.png", "--plot takes one variable"),
        ("-o out.nc --all --state s", "--state takes one variable"),
        ("-o out.png --var t --quantiles 0.5", "write .tif"),
        ("-o out.png --var t --dtype float32", "write .tif"),
        ("-o out.nc --var t --var height", "no dimension is time"),
    ],
)
def test_a_misfit_leaves_no_file(weather, run, line, complaint):
    assert complaint in run(f"forecast in.nc {line} {PAPER}", 1).err
    assert os.listdir() == ["in.nc"]


@pytest.mark.parametrize("suffix", ["nc", "npy", "tif"])
def test_float32_halves_the_file(run, suffix):
    np.save("in.npy", np.random.default_rng(0).normal(size=(200, 200)))
    run(f"predict in.npy -o a.{suffix} {PAPER}")
    run(f"predict in.npy -o b.{suffix} {PAPER} --dtype float32")
    assert os.path.getsize(f"b.{suffix}") < 0.53 * os.path.getsize(f"a.{suffix}")
    assert_allclose(read(f"b.{suffix}"), read(f"a.{suffix}"), 1e-6)


@pytest.mark.parametrize("more", ["", "--chunks time=2"])
def test_places_that_are_never_observed_can_be_left_alone(weather, run, more):
    run(f"predict in.nc -o out.nc --var t --fill-mask ever-observed {PAPER} {more}")
    assert_array_equal(
        read("out.nc").isnull(), weather.t.isnull().all("time").broadcast_like(weather.t)
    )


@pytest.mark.parametrize(
    "suffix", ["nc", "zarr", "npz", "npy", "csv", "txt", "xlsx", "parquet", "tif", "ome.tif"]
)
def test_score_reads_quantiles_back(weather, run, suffix):
    data = weather.t[2].drop_vars("time").sortby("lat")
    write(data, "one.nc")
    run(f"denoise one.nc -o out.{suffix} --quantiles 0.05,0.95 --noise 1")
    expected = omadre.quantile_scores(omadre.denoise(data, noise=1, quantiles=LEVELS), data)
    levels = " --quantiles 0.05,0.95" * (suffix == "npy")
    (row,) = json.loads(run(f"score out.{suffix} one.nc --var t --json{levels}").out)
    assert [row[f"pinball_{p}"] for p in LEVELS] == pytest.approx(expected.pinball.values.ravel())


@pytest.mark.parametrize("header", [True, False])
def test_quantile_columns_are_named(weather, run, header):
    weather[["t", "wind"]].isel(lat=2, lon=2, drop=True).to_dataframe().to_csv(
        "in.csv", header=header
    )
    run("denoise in.csv -o out.csv --all --quantiles 0.05,0.95")
    names = ["t", "wind"] if header else ["column_2", "column_3"]
    assert list(pd.read_csv("out.csv")) == ["time", *(f"{n}_q{p}" for n in names for p in LEVELS)]


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((5, 6, 3), {"photometric": "rgb"}),
        ((2, 2, 5, 6), {"imagej": True, "metadata": {"axes": "ZCYX", "unit": "um"}}),
        ((2, 5, 6), {"imagej": True, "metadata": {"axes": "ZYX"}}),
        ((2, 5, 6), {"ome": True, "metadata": {"axes": "CYX", "Channel": {"Name": ["a", "b"]}}}),
    ],
)
def test_quantiles_of_images_are_channels(run, shape, options):
    tifffile.imwrite("in.tif", np.random.default_rng(0).integers(0, 99, shape, "u1"), **options)
    run("denoise in.tif -o out.tif --quantiles 0.05,0.95 --noise 9 --dims y,x")
    expected = omadre.denoise(read("in.tif"), noise=9, quantiles=LEVELS, dims=["y", "x"])
    xr.testing.assert_allclose(read("out.tif").transpose(*expected.dims), expected)
    assert "pinball_0.95" in run("score out.tif in.tif").out


def test_a_daily_job_clears_a_half_written_store_but_spares_the_only_old_one(weather, run):
    half, only = ".out.0123abcd.tmp.zarr", ".out.4567abcd.tmp.zarr"
    os.makedirs(f"{half}/new")
    os.makedirs(f"{only}/old")
    run(f"forecast in.nc --var t -o out.zarr --state state {PAPER}")
    assert (os.path.exists(half), os.path.exists(only)) == (False, True)
