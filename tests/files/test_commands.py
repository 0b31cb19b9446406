"""The commands give what the functions give, and fail in one line."""

import contextlib
import io
import json
import os
import subprocess
import sys
import threading
from concurrent.futures import CancelledError

import dask.array
import distributed
import imagecodecs
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import omadre
from omadre._cli import chunking, main, progress
from omadre._cli.workers import workers
from omadre._core.threads import check_cancelled
from omadre._files import read, write

PAPER = "--model omadre --truncation 4"


@pytest.fixture
def sea(tmp_path, monkeypatch):
    """A small field with land and a gap, saved as sea.nc in the working folder."""
    monkeypatch.chdir(tmp_path)
    coords = {"time": pd.date_range("2020-01-01", periods=12), "lat": np.arange(60.0, 0, -10)}
    coords["lon"] = np.arange(8.0)
    noise = np.random.default_rng(0).normal(size=(12, 6, 8))
    data = xr.DataArray(noise, coords, name="sst", attrs={"units": "K"})
    data[:, 0, 0] = data[5, 3, 3] = np.nan
    data.to_netcdf("sea.nc")
    return data


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("predict", omadre.predict),
        (
            "denoise --dims lat,lon --seed 3",
            lambda d: omadre.denoise(d, dims=["lat", "lon"], rng=3),
        ),
        (
            "predict --model olradre --truncation 4 --center 1 --degree 2 "
            "--order both --dims 2,LAT",
            lambda d: omadre.predict(
                d, omadre.OLRADRE(4, degree=2, center=1), dims=["lon", "lat"], order="both"
            ),
        ),
        (
            "denoise --robust --degree 0 --members 2 --fill --threads 1",
            lambda d: omadre.denoise(
                d, omadre.Adaptive(robust=True, degree=0, members=2), fill=True
            ),
        ),
        (
            "denoise --members 1 --fill --max-gap time=1 --wrap lon --noise 0.5 --bounds=-1,",
            lambda d: omadre.denoise(
                d,
                omadre.Denoiser(members=1),
                fill=True,
                max_gap={"time": 1},
                wrap="lon",
                noise=0.5,
                bounds=(-1, None),
            ),
        ),
        (
            "forecast --ahead 2 --period 3",
            lambda d: omadre.forecast(d, omadre.Adaptive(period=3), ahead=2),
        ),
    ],
)
def test_commands_match_the_functions(sea, run, line, expected):
    assert "note" not in run(f"{line} sea.nc -o out.nc").err
    result = xr.load_dataset("out.nc")
    xr.testing.assert_identical(result.sst, expected(sea))
    assert f"omadre {line} sea.nc" in result.attrs["history"]


def test_masks_and_features_come_from_the_input_or_other_files(sea, run):
    wet, wind = sea.notnull().any("time"), sea.fillna(0).roll(lon=1)
    xr.Dataset({"sst": sea, "wind": wind}).to_netcdf("both.nc")
    np.save("wet.npy", wet)
    expected = omadre.predict(sea, fill=wet, features={"wind": wind})
    run("predict both.nc --var sst -o a.nc --fill-mask wet.npy --feature wind")
    run("predict sea.nc -o b.nc --fill-mask wet.npy --feature both.nc:wind")
    for name in ("a.nc", "b.nc"):
        assert_array_equal(read(name), expected)
    assert np.isfinite(expected[5, 3, 3]) and expected[:, 0, 0].isnull().all()


@pytest.mark.parametrize("suffix", ["zarr", "nc"])
@pytest.mark.parametrize("line", ["predict", "forecast --ahead 1", "denoise --dims lat,lon"])
def test_chunks_give_the_result_in_memory(sea, run, line, suffix):
    write(sea, f"in.{suffix}")
    run(f"{line} sea.nc -o whole.nc")
    run(f"{line} in.{suffix} -o chunked.{suffix} --chunks time=5")
    xr.testing.assert_allclose(read(f"chunked.{suffix}"), read("whole.nc"), atol=1e-9)


def test_a_large_input_is_chunked_unasked(sea, run, monkeypatch):
    monkeypatch.setattr(chunking, "LARGEST_LOADED", 100)
    monkeypatch.setattr(chunking, "_CHUNK_CELLS", 200)
    assert (
        "--chunks time=4,lat=6,lon=8" in run(f"predict sea.nc -o out.zarr {PAPER} --plot a.png").err
    )
    assert_allclose(read("out.zarr"), omadre.predict(sea, omadre.OMADRE(4)), atol=1e-9)
    assert os.path.exists("a.png")


def test_a_large_grid_is_cut_into_near_cubes():
    archive = xr.DataArray(dask.array.zeros((5, 40, 3000, 4000)), dims=["member", "time", "y", "x"])
    with pytest.warns(UserWarning, match="time=40,y=128,x=128"):
        tiles = chunking.load_or_chunk(archive, None, tiled=["time", "y", "x"])
    assert tiles.data.chunksize[1:] == (40, 128, 128)


def test_a_failure_stops_the_other_chunks():
    started, stopped = threading.Event(), threading.Event()

    def spin():
        started.set()
        with contextlib.suppress(CancelledError):
            while True:
                check_cancelled()
        stopped.set()

    def fail():
        started.wait()
        raise OSError("disk full")

    with workers(None, 2), pytest.raises(OSError, match="disk full"):
        dask.compute(dask.delayed(spin)(), dask.delayed(fail)())
    assert stopped.is_set()


def test_chunks_go_to_a_scheduler(sea, run):
    local = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, processes=False, **local) as cluster:
        address = cluster.scheduler_address
        run(f"predict sea.nc -o out.zarr {PAPER} --chunks time=5 --scheduler {address}")
        assert cluster.workers[0].state.executed_count > 0
    assert_allclose(read("out.zarr"), omadre.predict(sea, omadre.OMADRE(4)), atol=1e-9)


def test_colours_are_separate_fields_in_their_own_depth(sea, run):
    image = np.random.default_rng(0).integers(0, 2**16, (9, 10, 3)).astype(np.uint16)
    imagecodecs.imwrite("in.png", image)
    run("denoise in.png -o out.png --plot plot.png --plot-scales scales.png")
    result = imagecodecs.imread("out.png")
    assert result.dtype == np.uint16
    assert_allclose(result[..., 1], omadre.denoise(image[..., 1]), atol=0.51)
    assert imagecodecs.imread("plot.png").std() > 0 < imagecodecs.imread("scales.png").std()


def test_uneven_spacing_is_noted_once(sea, run):
    sea.assign_coords(lon=2**sea.lon).to_netcdf("uneven.nc")
    assert run(f"predict uneven.nc -o out.nc {PAPER}").err.count("treated as evenly spaced") == 1


def test_score(sea, run):
    basin = xr.where(sea.lon < 4, 1, 2).assign_attrs(flag_values=[1, 2, 3], flag_meanings="a b c")
    basin.rename("basin").to_netcdf("basin.nc")
    (sea[2:] + basin).rename("guess").to_netcdf("guess.nc")
    line = "score guess.nc sea.nc --regions basin.nc --weights coslat"
    printed = run(f"{line} --json -o scores.csv --plot a.png --plot-map b.png")
    assert json.loads(printed.out) == [
        {"region": "a", "mse": pytest.approx(1), "count": 229},
        {"region": "b", "mse": pytest.approx(4), "count": 240},
        {"region": "c", "mse": None, "count": 0},
    ]
    assert "10 times in both" in printed.err
    assert run(line).out.split()[:6] == ["region", "mse", "count", "a", "1", "229"]
    assert pd.read_csv("scores.csv")["count"].tolist() == [229, 240, 0]


def test_info(sea, run):
    facts = json.loads(run("info sea.nc --json").out)
    assert facts["dimensions"]["lat"] == {"size": 6, "first": 60, "last": 10}
    assert facts["observed"] == sea.count()
    assert "time: 12, from 2020-01-01" in run("info sea.nc").out


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("denoise lost.nc -o out.nc", "lost.nc does not exist"),
        ("denoise sea.nc -o sea.nc", "--overwrite"),
        ("denoise sea.nc -o out.grib", "end it in .nc"),
        ("denoise sea.nc -o out.png", "write .tif"),
        ("denoise sea.nc -o lost/out.nc", "folder lost does not exist"),
        ("denoise sea.nc -o out.nc --var salt", "choose from sst"),
        ("denoise sea.nc -o out.nc --dims y", "time, lat, lon"),
        ("denoise sea.nc -o out.nc --fill-mask lost.nc", "lost.nc is no file"),
        ("denoise sea.nc -o out.nc --plot a.txt", ".png"),
        ("denoise sea.nc -o out.png --plot out.png", "named twice"),
        ("denoise four.npy -o out.nc", "--dims dim_1,dim_2,dim_3"),
        ("denoise huge.nc -o out.zarr", "needs up to"),
        ("denoise huge.nc -o out.npy", "write .zarr or .nc"),
        ("denoise . -o out.nc", "no Zarr store"),
        ("forecast four.npy -o out.nc", "--dim:"),
        ("forecast four.npy -o out.nc --dim 0 --dims 1 --state s", "has no times"),
        ("forecast sea.nc -o out.nc --dims lat --state s", "several along lon"),
        ("forecast sea.nc -o out.nc --state four.npy", "four.npy"),
        ("predict sea.nc -o out.nc --model omadre", "--truncation"),
        ("predict sea.nc -o out.nc --truncation 1", "--model omadre or olradre"),
        ("predict sea.nc -o out.nc --model omadre --truncation nan", "positive and finite"),
        ("predict sea.nc -o out.nc --threads 0", "1 or more"),
        ("predict sea.nc", "--output"),
        ("score sea.nc four.npy", "shape"),
    ],
)
def test_a_mistake_gives_one_line_and_no_file(sea, capsys, line, complaint):
    np.save("four.npy", np.ones((2, 2, 2, 2)))
    with netCDF4.Dataset("huge.nc", "w") as file:
        file.createDimension("x", 10**15)
        file.createVariable("v", "f8", "x", chunksizes=[1000])
    before = sorted(os.listdir())
    assert main(line.split()) in (1, 2)
    (message,) = capsys.readouterr().err.splitlines()
    assert complaint.lower() in message.lower()
    assert sorted(os.listdir()) == before


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_a_daily_job_equals_one_long_run(sea, run, calendar):
    sea["time"] = xr.date_range("2020-02-22", periods=12, calendar=calendar)
    sea.to_netcdf("sea.nc")
    expected = omadre.forecast(sea, ahead=1)
    sea[:8].to_netcdf("first.nc")
    sea.isel(time=8).to_netcdf("one_day.nc")
    for name, days in [("first", slice(9)), ("one_day", slice(8, 10)), ("sea", slice(9, None))]:
        run(f"forecast {name}.nc -o {name}_out.nc --ahead 1 --state state")
        xr.testing.assert_allclose(read(f"{name}_out.nc"), expected[days], atol=1e-9)


def test_a_missed_day_is_an_unobserved_frame(sea, run):
    both = xr.Dataset({"sst": sea, "wind": sea.fillna(0).roll(lon=1)})
    both.isel(time=slice(6)).to_netcdf("first.nc")
    both.isel(time=[4, 5, 8, 9, 10, 11]).to_netcdf("late.nc")
    options = "--var sst --feature wind --period 3 --state state"
    run(f"forecast first.nc -o a.nc {options}")
    assert "(2, from 2020-01-07" in run(f"forecast late.nc -o b.nc {options}").err
    both = both.where(~both.time.dt.day.isin([7, 8]))
    expected = omadre.forecast(both.sst, omadre.Adaptive(period=3), features=both.wind)
    xr.testing.assert_allclose(read("b.nc"), expected[8:], atol=1e-9)


def test_running_twice_changes_nothing(sea, run, tmp_path):
    line = f"forecast sea.nc -o out.nc --ahead 1 --state state {PAPER}"
    run(line)
    files = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for again in (line, f"{line} --overwrite"):
        assert "nothing is learned" in run(again).err
    assert files == {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert (
        "no new frame" in run("forecast sea.nc -o next.nc --ahead 1 --state state --plot a.png").err
    )
    xr.testing.assert_allclose(read("next.nc"), read("out.nc")[-1:])
    assert "--truncation contradicts" in run(f"{line} --truncation 5", status=1).err


@pytest.mark.parametrize("step", ["omadre._cli.outputs.write_all", "omadre.Learner.save"])
def test_a_failure_before_the_state_is_saved_loses_nothing(sea, run, monkeypatch, step):
    def fail(*arguments, **options):
        raise OSError("disk full")

    sea[:8].to_netcdf("first.nc")
    run(f"forecast first.nc -o first_out.nc --state state {PAPER}")
    with monkeypatch.context() as patch:
        patch.setattr(step, fail)
        run("forecast sea.nc -o out.nc --state state", status=1)
    run("forecast sea.nc -o out.nc --state state --overwrite")
    assert_allclose(read("out.nc"), omadre.forecast(sea, omadre.OMADRE(4))[8:], atol=1e-9)


def test_labels_survive_an_ascii_terminal(sea, monkeypatch):
    write(sea.rename("höhe"), "in.nc")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
    assert main(["info", "in.nc"]) == 0
    assert rb"h\xf6he" in sys.stdout.buffer.getvalue()


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.filterwarnings("ignore:the input is large")
@pytest.mark.parametrize(
    ("line", "largest_loaded", "sign"),
    [
        (f"predict sea.nc -o out.nc {PAPER}", 1000, "cells):   0%"),
        (f"predict sea.nc -o out.nc {PAPER} --chunks time=4", 1000, "cells):   0%"),
        ("score sea.nc sea.nc", 100, "task"),
    ],
)
def test_progress_shows_on_a_terminal(sea, monkeypatch, line, largest_loaded, sign):
    monkeypatch.setattr(chunking, "LARGEST_LOADED", largest_loaded)
    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    assert main(line.split()) == 0
    assert sign in sys.stderr.getvalue()


def test_help_needs_no_optional_package():
    command = [sys.executable, "-X", "importtime", "-m", "omadre", "denoise", "--help"]
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in finished.stderr.splitlines()}
    assert "--fill-mask" in finished.stdout
    assert "argparse" in imported
    assert not imported & {"matplotlib", "tifffile", "zarr", "distributed"}


def test_a_file_without_variables_offers_no_choice(run):
    xr.Dataset().to_netcdf("empty.nc")
    assert "no variable 'sst', nor any other" in run("denoise empty.nc --var sst -o a.nc", 1).err


def test_check_names_a_region_from_zero_without_its_rounding_error(run, sea):
    sea.assign_coords(lon=sea.lon + 7e-6).isel(time=0).to_netcdf("map.nc")
    assert "lon 0 to 3 " in run("check map.nc --task denoise --threads 1").out
