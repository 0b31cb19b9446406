"""netCDF and Zarr mean to us what they mean to their own libraries."""

import os
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from omadre._files import read
from omadre._files.classic_header import declared_size

TYPES = ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"]
SEEDS = st.integers(0, 2**32 - 1)
MARKS = ["_FillValue", "missing_value", "valid_min", "valid_max", "valid_range", "_Unsigned"]
DAYS = pd.date_range("2020-01-01", periods=6)


def field(**coords):
    values = np.random.default_rng(0).normal(size=(6, 3, 4))
    coords = {"time": DAYS, "y": [10.0, 20, 30], "x": [0.1, 0.2, 0.3, 0.4]} | coords
    return xr.Dataset({"v": (("time", "y", "x"), values, {"units": "K"})}, coords)


@pytest.mark.parametrize("dtype", TYPES)
@settings(max_examples=8)
@given(seed=SEEDS, marks=st.sets(st.sampled_from([*MARKS, "scale_factor", "add_offset"])))
def test_netcdf_round_trip(copy, dtype, seed, marks):
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(3, 6, rng.integers(1, 4)))
    stored = rng.integers(0 if dtype[0] == "u" else -100, 100, shape).astype(dtype)
    unsigned = "_Unsigned" in marks and dtype[0] == "i"
    ends = np.sort(rng.choice(stored.view(f"u{dtype[1]}" if unsigned else dtype).ravel(), 2))
    ends = ends.view(dtype)
    attrs = {
        "missing_value": rng.choice(stored.ravel(), 2),
        "valid_min": ends[0],
        "valid_max": ends[1],
        "valid_range": ends,
        "_Unsigned": "true",
        "scale_factor": rng.choice([0.01, -2.5]),
        "add_offset": 273.15,
    }
    dims = ["a", "b", "c"][: len(shape)]
    with netCDF4.Dataset("in.nc", "w") as file:
        for dim, n in zip(dims, shape, strict=True):
            file.createDimension(dim, n)
            file.createVariable(dim, "f8", dim)[:] = 5 - 0.5 * np.arange(n)
        fill = stored.flat[1] if "_FillValue" in marks else None
        variable = file.createVariable("v", dtype, dims, fill_value=fill)
        variable.set_auto_maskandscale(False)
        variable.setncatts({k: v for k, v in attrs.items() if k in marks} | {"units": "K"})
        variable[:-1] = stored[:-1]
    copy("in.nc -o out.nc")
    with netCDF4.Dataset("in.nc") as before, netCDF4.Dataset("out.nc") as after:
        assert (after["v"].dimensions, after["v"].units) == (tuple(dims), "K")
        for name in ("v", *dims):
            assert_allclose(
                *(f[name][:].astype(float).filled(np.nan) for f in (after, before)), 1e-6
            )


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=12)
@given(
    SEEDS,
    st.sampled_from(["i2", "u1", "i4", "f4"]),
    st.sampled_from([2, 3]),
    st.sampled_from(["", "/g", "/g/v"]),
)
def test_zarr_round_trip(copy, seed, dtype, version, inside):
    rng = np.random.default_rng(seed)
    stored = rng.integers(0, 9, (4, 5)).astype(dtype)
    root = zarr.open_group("in.zarr", mode="w", zarr_format=version)

    def add(group, name, values, dims, fill=None, **attrs):
        named = {"dimension_names": dims} if version == 3 else {}
        array = group.create_array(
            name, data=values, fill_value=fill, chunks=(2,) * len(dims), **named
        )
        array.attrs.update(attrs | ({"_ARRAY_DIMENSIONS": dims} if version == 2 else {}))

    add(root, "lat", 50.0 - np.arange(4), ["lat"])
    marks = {"missing_value": 3} if version == 3 else {"fill": 3}
    packing = {"scale_factor": 0.5, "add_offset": 280, "valid_max": 7, "units": "K"}
    add(root.create_group("g"), "v", stored, ["lat", "x"], **marks, **packing)
    copy(f"in.zarr{inside} -o out.zarr" + " --var g/v" * (not inside))
    result = zarr.open_group("out.zarr")
    assert_allclose(result["v"], np.where((stored == 3) | (stored > 7), np.nan, 280 + stored / 2))
    assert_array_equal(result["lat"], root["lat"])
    assert result["v"].attrs["units"] == "K"


def test_zarr_arrays_without_dimension_names(copy):
    root = zarr.open_group("in.zarr", mode="w")
    root.create_array("a", data=np.arange(4), attributes={"scale_factor": 2})
    root.create_array("b", data=np.ones((2, 3)))
    zarr.save_array("alone.zarr", np.arange(4))
    assert_array_equal(read("in.zarr/a"), [0, 2, 4, 6])
    assert read("in.zarr", var="b").shape == (2, 3)
    assert_array_equal(read("alone.zarr"), range(4))


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        ([0.0, 100.0], [50, 100, np.nan]),
        ([300.0, 301.0], [50, 100, np.nan]),
        ([300.6, 999.9], [np.nan, 100, 150]),
    ],
)
def test_real_limits_beside_packed_values(run, limits, expected):
    attrs = {"scale_factor": 0.01, "add_offset": 300.0, "valid_range": limits}
    xr.Dataset({"v": ("x", np.array([50, 100, 150], "i2"), attrs)}).to_netcdf("in.nc")
    assert_allclose(read("in.nc"), 300 + 0.01 * np.array(expected))


@pytest.mark.parametrize("version", ["CLASSIC", "64BIT_OFFSET", "64BIT_DATA"])
@pytest.mark.parametrize("records", [[], ["i2"], ["i1", "i2", "f8"]])
def test_one_lost_byte_of_netcdf3_is_noticed(run, version, records):
    with netCDF4.Dataset("in.nc", "w", format=f"NETCDF3_{version}") as file:
        file.setncatts({"history": "x" * 2001, "numbers": np.arange(3, dtype="i2")})
        file.createDimension("time", None)
        file.createDimension("x", 3)
        file.createVariable("v", "f4", "x")[:] = 1
        for dtype in records:
            file.createVariable(dtype, dtype, ("time", "x"))[:] = np.ones((2, 3))
    size = os.path.getsize("in.nc")
    assert size - 4 < declared_size(Path("in.nc")) <= size
    assert_array_equal(read("in.nc", var="v"), 1)
    for length in (declared_size(Path("in.nc")) - 1, 1000, 6):
        os.truncate("in.nc", length)
        assert "cut short" in run("info in.nc --var v", 1).err


def test_groups_inherit_by_proximity_and_by_path(copy):
    data = field()
    links = {
        "grid_mapping": "crs",
        "coordinates": "/place/lat",
        "cell_measures": "area: ../../area",
    }
    with netCDF4.Dataset("in.nc", "w") as file:
        file.title = "top"
        for dim in ("y", "x"):
            file.createDimension(dim, data.sizes[dim])
        file.createVariable("y", "f8", "y")[:] = data.y
        file.createVariable("crs", "i4").grid_mapping_name = "latitude_longitude"
        file.createVariable("area", "f8", ("y", "x"))[:] = 2
        file.createVariable("/place/lat", "f8", ("y", "x"))[:] = 7
        file.createVariable("/a/x", "f8", "x")[:] = data.x
        file.createVariable("/a/b/v", "f8", ("y", "x"))[:] = data.v[0]
        file["a/b/v"].setncatts(links)
        file.createGroup("c").createDimension("y", 2)
        file.createVariable("/c/v", "f8", "y")[:] = [1, 2]
    assert "--var: a/b/v, c/v" in copy("in.nc -o out.nc", 1)
    copy("in.nc -o out.nc --var /a/b/v --var c/v")
    result = xr.load_dataset("out.nc", decode_coords="all")
    assert set(result.a_b_v.coords) == {"y", "x", "lat", "crs", "area"}
    assert_array_equal(result.a_b_v.x, data.x)
    assert_array_equal(result.c_v, [1, 2])
    assert result.title == "top"


@pytest.mark.parametrize("suffix", ["nc", "zarr"])
@pytest.mark.parametrize("mapping", ["crs", "crs: x y", "crs: x y wgs: lat lon", "crs:x y"])
def test_grid_mappings_and_cell_measures_in_every_form(run, mapping, suffix):
    data = field(lat=(("y", "x"), np.ones((3, 4))), lon=(("y", "x"), np.ones((3, 4))))
    data = data.assign(crs=((), 0, {"a": 1}), volume=data.v * 0 + 5)
    data = data.assign(wgs=0) if "wgs" in mapping else data
    data.v.attrs |= {"grid_mapping": mapping, "cell_measures": "area: areacella volume: volume"}
    data.to_netcdf("in.nc")
    run(f"forecast in.nc -o out.{suffix} --ahead 1 --model omadre --truncation 4")
    result = xr.load_dataset(f"out.{suffix}")
    assert set(result.variables) == set(data.variables)
    assert data.v.attrs.items() <= result.v.attrs.items()
    assert result.external_variables == "areacella"
    assert_array_equal(result.volume[:, 0, 0], [5] * 7)


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_time_bounds_go_on_ahead(run, calendar):
    edges = xr.date_range("2020-01", periods=9, freq="MS", calendar=calendar).values
    bounds = np.stack([edges[:-1], edges[1:]], 1)
    data = field(time=("time", edges[:6], {"bounds": "edges"})).assign(
        edges=(("time", "n"), bounds[:6])
    )
    data.to_netcdf("in.nc", encoding={"time": {"units": "days since 2000-01-01"}})
    run("forecast in.nc -o out.nc --ahead 2 --model omadre --truncation 4")
    assert_array_equal(xr.load_dataset("out.nc").edges, bounds)


def counted(units, **attrs):
    return lambda part: part.assign_coords(
        time=("time", part.time.dt.day.values, {"units": units} | attrs)
    )


def mapped(meridian):
    crs = ((), 0, {"grid_mapping_name": "mercator", "longitude_of_projection_origin": meridian})
    return lambda part: part.assign(crs=crs, v=part.v.assign_attrs(grid_mapping="crs"))


def placed(**coords):
    return lambda part: part.assign_coords(coords)


def halves(first, second):
    first(field().isel(time=slice(3))).to_netcdf("0.nc")
    second(field().isel(time=slice(3, None))).to_netcdf("1.nc")


@pytest.mark.parametrize(
    ("first", "second", "complaint"),
    [
        (placed(height=2), placed(height=10), "values of height"),
        (placed(lat=("y", [1, 2, 3])), placed(lat=("y", [1, 2, 4])), "values of lat"),
        (placed(z=((), 1, {"units": "m"})), placed(z=((), 1, {"units": "km"})), "units of z"),
        (counted("months since 1960-01"), counted("months since 1970-01"), "units of time"),
        (counted("hours"), counted("days"), "units of time"),
        (placed(), counted("days since 2020-01-01", calendar="noleap"), "calendars"),
        (mapped(0), mapped(10), "grid mappings"),
    ],
)
def test_files_that_disagree_do_not_join(run, first, second, complaint):
    halves(first, second)
    assert complaint in run("info 0.nc 1.nc", 1).err


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (placed(), counted("days since 2019-12-31")),
        (placed(), lambda part: part.assign_coords(x=part.x.astype("f4"))),
        (placed(), lambda part: part.transpose().isel(time=slice(None, None, -1))),
        (mapped(5), mapped(5)),
    ],
)
def test_files_that_convert_join(copy, first, second):
    halves(first, second)
    copy("1.nc 0.nc -o out.nc")
    xr.testing.assert_allclose(read("out.nc").transpose("time", "y", "x"), field().v)


def test_each_joined_frame_keeps_the_start_of_its_forecast(copy):
    halves(placed(issued=DAYS[0]), placed(issued=DAYS[3]))
    copy("0.nc 1.nc -o out.nc")
    assert_array_equal(read("out.nc").issued, DAYS[[0, 0, 0, 3, 3, 3]])


@pytest.mark.parametrize("more", ["", "--chunks time=2"])
def test_a_zarr_chunk_that_is_cut_short_is_refused(copy, more):
    field().to_zarr("in.zarr", zarr_format=2)
    os.truncate("in.zarr/v/0.0.0", 100)
    assert "error" in copy(f"in.zarr -o out.nc {more}", 1)
    assert os.listdir() == ["in.zarr"]


@pytest.mark.parametrize("version", [2, 3])
def test_an_ome_zarr_image_keeps_its_channels_and_calibration(copy, version):
    group = zarr.open_group("in.zarr", mode="w", zarr_format=version)
    pixels, names = np.arange(96, dtype="u2").reshape(2, 6, 8), {"dimension_names": "cyx"}
    for level, values in enumerate([pixels, pixels[:, ::2, ::2]]):
        group.create_array(str(level), data=values, **names if version == 3 else {})
    axes = [{"name": "c"}, *({"name": name, "unit": "micrometer"} for name in "yx")]
    scale = [{"type": "scale", "scale": [1, 0.5, 0.25]}]
    levels = [{"path": "0", "coordinateTransformations": scale}, {"path": "1"}]
    described = {
        "multiscales": [{"axes": axes, "datasets": levels}],
        "omero": {"channels": [{"label": "DAPI"}, {"label": "GFP"}]},
    }
    group.attrs.update({"ome": described} if version == 3 else described)
    assert "finest level" in copy("in.zarr -o out.nc")
    result = xr.load_dataarray("out.nc")
    assert_array_equal(result, pixels)
    assert result.channel.values.tolist() == ["DAPI", "GFP"]
    assert (result.y[1], result.x[1], result.x.units) == (0.5, 0.25, "micrometer")


def test_times_that_a_file_holds_as_text_are_times(run):
    days = [f"2021-01-{day:02}" for day in (3, 1, 2, 5, 6)]
    xr.Dataset({"v": (("when", "x"), np.ones((5, 3)))}, {"when": days}).to_netcdf("in.nc")
    run("forecast in.nc -o out.nc --ahead 1")
    assert xr.load_dataset("out.nc").when.values.tolist() == [*days, "2021-01-07"]


def test_files_join_whatever_the_order_of_their_frames(copy):
    whole = xr.Dataset({"v": ("time", np.arange(6.0))}, {"time": DAYS})
    whole.isel(time=[4, 3, 5]).to_netcdf("a.nc")
    whole.isel(time=[2, 1, 0]).to_netcdf("b.nc")
    copy("a.nc b.nc -o out.nc")
    xr.testing.assert_equal(xr.load_dataset("out.nc"), whole)


def test_numbered_stations_and_a_change_of_variable_earn_notes(run):
    data = xr.Dataset({"flow": (("station", "time"), np.ones((3, 6)))}, {"time": DAYS})
    data.isel(time=slice(5)).to_netcdf("old.nc")
    data.rename(flow="stage").to_netcdf("new.nc")
    assert "--dims time" in run("predict old.nc -o a.nc").err
    job = "-o b.nc --overwrite --state state --dims station"
    assert not run(f"forecast old.nc {job}").err
    assert "has learned flow, and is now given stage" in run(f"forecast new.nc {job}").err
