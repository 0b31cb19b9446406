"""netCDF and Zarr as they really are."""

import json
import os
from pathlib import Path

import iris_sample_data
import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from omadre._files import ReadOptions, open_source, read, write

SAMPLES = Path(iris_sample_data.path)


def stored(path, values, dtype, version="NETCDF4", **attributes):
    with netCDF4.Dataset(path, "w", format=version) as file:
        file.createDimension("x", len(values))
        variable = file.createVariable("v", dtype, "x", fill_value=attributes.pop("fill", None))
        variable.set_auto_maskandscale(False)
        variable.setncatts(attributes)
        variable[:] = values
    return path


def rewritten(path, output, change=lambda data: data):
    source = open_source(path, ReadOptions())
    write(change(source.data.compute()), output, source=source, history="a test")
    return xr.open_dataset(output)


@pytest.mark.parametrize("version", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_packing_is_undone_and_not_inherited(tmp_path, version):
    limits = np.array([-100, 100], "i2")
    packing = {"scale_factor": -0.5, "add_offset": 10.0, "fill": -999, "valid_range": limits}
    path = stored(tmp_path / "in.nc", [-100, 2, -999, 101], "i2", version, units="K", **packing)
    assert_array_equal(read(path), [60, 9, np.nan, np.nan])
    result = rewritten(
        path, tmp_path / "out.nc", lambda data: data.copy(data=data.values * 1e6 / 7)
    )
    assert_allclose(result.v[:2], [60e6 / 7, 9e6 / 7])
    assert result.v.attrs == {"units": "K"}


def test_cells_never_written_are_unobserved(tmp_path):
    path = stored(tmp_path / "in.nc", [1, netCDF4.default_fillvals["f4"]], "f4")
    assert_array_equal(read(path), [1, np.nan])


@pytest.mark.parametrize("suffix", ["nc", "nc3", "zarr"])
def test_results_keep_calendar_bounds_and_grid_mapping(tmp_path, suffix):
    path = SAMPLES / "A1B_north_america.nc"
    result = rewritten(path, tmp_path / f"out.{suffix}", lambda data: data[5:8])
    original = xr.open_dataset(path).isel(time=slice(5, 8))
    xr.testing.assert_equal(result, original)
    assert result.time.encoding["calendar"] == "360_day"
    assert result.air_temperature.attrs["grid_mapping"] == "latitude_longitude"
    assert "Z: a test (omadre" in result.attrs["history"]


def test_a_mesh_comes_along(tmp_path):
    path = SAMPLES / "mesh_C4_synthetic_float.nc"
    xr.testing.assert_equal(rewritten(path, tmp_path / "out.nc"), xr.open_dataset(path))


def test_bounds_that_do_not_cover_the_result_are_dropped(tmp_path):
    def later(data):
        return data.assign_coords(time=data.time.copy(data=data.time + np.timedelta64(90, "m")))

    result = rewritten(SAMPLES / "ostia_monthly.nc", tmp_path / "out.nc", later)
    assert "time_bnds" not in result
    assert "bounds" not in result.time.attrs
    assert result.time[0] == np.datetime64("2006-04-16T01:30")


def test_several_variables_are_listed():
    with pytest.raises(ValueError, match=r"--var: salinity, theta$"):
        read(SAMPLES / "atlantic_profiles.nc")
    assert read(SAMPLES / "atlantic_profiles.nc", var="THETA").name == "theta"


def test_files_are_joined_oldest_first(tmp_path):
    paths = sorted(SAMPLES.glob("NEMO/*.nc"))
    result = rewritten(paths[::-1], tmp_path / "out.nc")
    assert_array_equal(result.tos, np.concatenate([read(path) for path in paths]))
    assert result.time_centered_bounds.shape == (3, 2)
    assert result.bounds_lat.ndim == 3
    assert read(SAMPLES / "NEMO" / "*.nc").shape == result.tos.shape
    with pytest.raises(ValueError, match="overlap"):
        read([paths[0], paths[0]])


def test_files_on_other_grids_are_not_joined(tmp_path):
    for day in (1, 2):
        frame = xr.DataArray([1.0, 2], {"x": [0, day]}, name="v")
        frame.assign_coords(time=np.datetime64(f"2020-01-0{day}", "s")).to_netcdf(
            tmp_path / f"{day}.nc"
        )
    with pytest.raises(ValueError, match="coordinates along x differ"):
        read(tmp_path / "?.nc")


def test_times_that_name_no_instant_stay_numbers(tmp_path):
    time = ("time", [0.5, 1.5], {"units": "months since 1960-01-01"})
    xr.Dataset({"v": ("time", [1.0, 2])}, {"time": time}).to_netcdf(tmp_path / "in.nc")
    assert_array_equal(read(tmp_path / "in.nc").time, [0.5, 1.5])


def test_groups(tmp_path):
    xr.Dataset({"v": ("x", [1.0, 2])}).to_netcdf(tmp_path / "in.nc", group="ocean")
    with pytest.raises(ValueError, match="--var: ocean/v"):
        read(tmp_path / "in.nc")
    assert_array_equal(read(tmp_path / "in.nc", var="ocean/v"), [1, 2])


def test_a_heading_becomes_a_legal_name(tmp_path):
    write(xr.DataArray([1.0], {"t (1/s)": [0]}, name="speed (m/s)"), tmp_path / "out.nc")
    assert read(tmp_path / "out.nc").attrs["long_name"] == "speed (m/s)"


@pytest.mark.parametrize("with_coordinate", [False, True])
def test_a_huge_declared_size_is_refused_unread(tmp_path, with_coordinate):
    with netCDF4.Dataset(tmp_path / "in.nc", "w") as file:
        file.createDimension("x", 10**13)
        for name in ["v", "x"][: 1 + with_coordinate]:
            file.createVariable(name, "f8", "x", chunksizes=[1000])
    with pytest.raises(MemoryError, match="TiB"):
        read(tmp_path / "in.nc")


def test_a_zarr_store_cannot_ask_for_pickle(tmp_path):
    path = tmp_path / "in.zarr"
    xr.Dataset({"v": ("x", [1.0, 2])}).to_zarr(path, zarr_format=2)
    assert_array_equal(read(path), [1, 2])
    metadata = json.loads((path / "v" / ".zarray").read_text())
    (path / "v" / ".zarray").write_text(json.dumps(metadata | {"filters": [{"id": "pickle"}]}))
    with pytest.raises(ValueError, match="pickled"):
        read(path)


@pytest.mark.parametrize("suffix", ["nc", "zarr", "npy", "csv"])
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, suffix):
    def fail(block):
        raise OSError("disk full")

    path, data = tmp_path / f"out.{suffix}", xr.DataArray([1.0, 2.0])
    write(data, path)
    with pytest.raises(FileExistsError, match="--overwrite"):
        write(data + 1, path)
    broken = data.copy(data=data.chunk(1).data.map_blocks(fail, meta=data.values))
    with pytest.raises(OSError, match="disk full"):
        write(broken, path, overwrite=True)
    assert_array_equal(read(path), data)
    assert os.listdir(tmp_path) == [path.name]
    write(data + 1, path, overwrite=True)
    assert_array_equal(read(path), data + 1)


def test_overwrite_spares_a_folder_that_is_no_store(tmp_path):
    (tmp_path / "out.zarr").mkdir()
    (tmp_path / "out.zarr" / "thesis.tex").touch()
    with pytest.raises(IsADirectoryError):
        write(xr.DataArray([1.0]), tmp_path / "out.zarr", overwrite=True)


def test_dates_beside_a_counter_go_on_with_their_bounds(run):
    line = f"forecast {SAMPLES}/NEMO/*.nc -o out.nc --ahead 1 --model omadre --truncation 40"
    assert not run(line).err
    assert [end.month for end in xr.load_dataset("out.nc").time_centered_bounds.values[-1]] == [
        4,
        5,
    ]
