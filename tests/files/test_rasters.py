"""GeoTIFF against rasterio; ImageJ and OME against tifffile."""

import os
import sys

import imagecodecs
import numpy as np
import pandas as pd
import pytest
import rasterio
import tifffile
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from rasterio.control import GroundControlPoint
from rasterio.enums import ColorInterp
from rasterio.rpc import RPC

from omadre._files import read
from omadre._files.images.pixels import as_stored

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
SEEDS = st.integers(0, 2**32 - 1)
UTM = {"crs": "EPSG:32633", "transform": rasterio.Affine(30, 0, 5e5, 0, -30, 4e6)}
PLACES = [
    UTM,
    {"crs": "EPSG:4326", "transform": rasterio.Affine(1 / 120, 0, -10.1, 0, 1 / 120, 33.3)},
    {"crs": "EPSG:2263", "transform": rasterio.Affine(3, 1, 1e6, -1, -3, 2e5)},
    {"transform": UTM["transform"]},
]


def pixels(*shape, dtype="u2"):
    return np.random.default_rng(0).integers(1, 100, shape).astype(dtype)


def raster(values, name="in.tif", **options):
    count, height, width = values.shape
    file = rasterio.open(name, "w", "GTiff", width, height, count, dtype=values.dtype, **options)
    file.write(values)
    return file


def physical(path):
    with rasterio.open(path) as file:
        values = file.read(masked=True).astype(float).filled(np.nan)
        return values * np.c_[list(file.scales)][..., None] + np.c_[list(file.offsets)][..., None]


@settings(max_examples=40)
@given(
    SEEDS,
    st.sampled_from(["u1", "i2", "u2", "i4", "f4", "f8"]),
    st.sampled_from(PLACES),
    st.sampled_from(["none", "nodata", "mask"]),
    st.sampled_from(["out.tif", "out.tif --dtype float32", "out.nc", "out.zarr"]),
)
def test_geotiff_round_trip(copy, seed, dtype, place, gaps, output):
    rng = np.random.default_rng(seed)
    count = rng.choice([1, 2, 3, 5])
    stored = rng.integers(0, 9, (count, *rng.integers(1, 7, 2))).astype(dtype)
    options = {"interleave": rng.choice(["band", "pixel"]), "compress": rng.choice(["lzw", "none"])}
    with raster(stored, nodata=4 if gaps == "nodata" else None, **place, **options) as file:
        file.update_tags(AREA_OR_POINT=rng.choice(["Area", "Point"]))
        if gaps == "mask":
            file.write_mask(stored[0] > 2)
        if rng.random() < 0.7:
            file.scales, file.offsets = (
                rng.choice([0.02, 3], count),
                rng.choice([0, -273.15], count),
            )
        file.units = rng.choice(["K", "m"], count).tolist()
        if named := rng.random() < 0.5:
            file.descriptions = [f"band {k}" for k in range(count)]
    assert "keep" not in copy(f"in.tif -o {output}")
    if "tif" not in output:
        copy(f"{output} -o out.tif")
    assert_allclose(physical("out.tif"), physical("in.tif"), 1e-6)
    with rasterio.open("in.tif") as before, rasterio.open("out.tif") as after:
        assert (after.crs, after.transform, after.units) == (
            before.crs,
            before.transform,
            before.units,
        )
        assert not named or after.descriptions == before.descriptions
        if output == "out.tif":
            assert after.profile == before.profile
    assert not [name for name in os.listdir() if name.startswith(".") or "aux" in name]


@pytest.mark.parametrize(
    ("dtype", "nodata", "estimates"),
    [
        ("u1", 0, [-3, 0.2]),
        ("u1", 255, [254.7, 300]),
        ("i2", 0, [-0.2, 0]),
        ("f4", 0, [0, 1e-50]),
        ("f4", -9999, [-9999, -9999.0001]),
        ("f4", float(np.finfo("f4").min), [-1e30, 0]),
    ],
)
def test_no_estimate_collides_with_nodata(run, dtype, nodata, estimates):
    stored = as_stored(np.array([[[*estimates, np.nan]]]), np.dtype(dtype), nodata)
    raster(stored, nodata=nodata).close()
    assert rasterio.open("in.tif").read_masks().tolist() == [[[255, 255, 0]]]
    limits = np.finfo(dtype) if dtype == "f4" else np.iinfo(dtype)
    assert_allclose(
        stored[0, 0, :2], np.clip(estimates, float(limits.min), float(limits.max)), 1e-5, 1
    )


def test_rpcs_control_points_and_tags_are_kept_or_named(copy):
    scalars = [
        f"{a}_{b}" for a in ("height", "lat", "line", "long", "samp") for b in ("off", "scale")
    ]
    lists = [f"{a}_{b}_coeff" for a in ("line", "samp") for b in ("num", "den")]
    rpcs = RPC(**dict.fromkeys(scalars, 2.0), **dict.fromkeys(lists, [0.5] * 20))
    gcps = [GroundControlPoint(k, k % 2, 10 + k, 50 - k) for k in range(3)]
    with raster(pixels(1, 8, 8), rpcs=rpcs, gcps=gcps, crs="EPSG:4326") as file:
        file.update_tags(sensor="A", AREA_OR_POINT="Point")
        file.update_tags(1, wavelength=665, STATISTICS_MEAN=3)
        file.build_overviews([2])
    assert "does not keep the input's overviews\n" in copy("in.tif -o out.tif")
    with rasterio.open("in.tif") as before, rasterio.open("out.tif") as after:
        assert after.rpcs == before.rpcs
        assert [(p.row, p.x) for p in after.gcps[0]] == [(p.row, p.x) for p in before.gcps[0]]
        assert (after.tags()["sensor"], after.tags(1)) == ("A", {"wavelength": "665"})
    assert "RPCs, ground control points, tags of bands" in copy("in.tif -o out.nc")
    assert xr.load_dataset("out.nc").sensor == "A"
    raster(pixels(1, 8, 8), **UTM).close()
    assert "coordinate reference system, coordinates" in copy("in.tif -o out.png")


def test_alpha_palettes_and_world_files(copy):
    rgba = pixels(4, 5, 6, dtype="u1")
    rgba[3, 0] = 0
    raster(rgba, photometric="rgb", alpha="yes", **UTM).close()
    copy("in.tif -o out.tif")
    assert rasterio.open("out.tif").colorinterp[3] == ColorInterp.alpha
    assert_array_equal(physical("out.tif"), physical("in.tif"))
    with raster(rgba[:1] % 2, nodata=0, **UTM) as file:
        file.write_colormap(1, {0: (0, 0, 0), 1: (10, 20, 30)})
    assert "palette" in copy("in.tif -o out.tif")
    assert_array_equal(physical("out.tif")[2], np.where(rgba[0] % 2, 30, np.nan))
    tifffile.imwrite("in.tif", rgba[0])
    np.savetxt("in.tfw", [30, 0, 0, -30, 5e5 + 15, 4e6 - 15])
    copy("in.tif -o out.tif")
    assert rasterio.open("out.tif").transform == UTM["transform"]


def test_var_picks_bands(copy):
    with raster(pixels(3, 5, 6), **UTM) as file:
        file.descriptions, file.scales = ["red", "nir", "qa"], [1, 2, 3]
    copy("in.tif -o out.tif --var NIR --var 3")
    assert_array_equal(physical("out.tif"), physical("in.tif")[1:])
    copy("in.tif -o out.tif --var nir --feature red --fill-mask qa")
    assert rasterio.open("out.tif").descriptions == ("nir",)
    assert "red, nir, qa" in copy("in.tif -o out.tif --var blue", 1)


def test_a_field_in_time_becomes_dated_bands(copy, run):
    coords = {"time": pd.date_range("2020", periods=2), "lon": [10.0, 11, 12], "lat": [-1.0, 1]}
    data = xr.DataArray(pixels(2, 3, 2, dtype=float), coords, name="sst", attrs={"units": "K"})
    data.to_netcdf("in.nc")
    assert "WGS 84" in copy("in.nc -o out.tif")
    with rasterio.open("out.tif") as file:
        assert file.descriptions[1] == "sst time=2020-01-02T00:00:00"
        assert next(file.sample([(12, 1)]))[1] == data[1, 2, 1]
    assert run("score out.tif in.nc").out.split()[-2:] == ["0", "12"]
    data.assign_coords(lon=[10, 11, 15]).to_netcdf("in.nc")
    assert "does not keep the input's coordinates, times, units" in copy("in.nc -o out.tif")


def test_a_grid_mapping_in_kilometres_becomes_a_crs(copy):
    crs = {"grid_mapping_name": "lambert_azimuthal_equal_area", "latitude_of_projection_origin": 52}
    coords = {dim: (dim, [0.0, 2], {"units": "km"}) for dim in "yx"}
    values = (("y", "x"), np.eye(2), {"grid_mapping": "crs: x y"})
    xr.Dataset({"v": values, "crs": ((), 0, crs)}, coords).to_netcdf("in.nc")
    copy("in.nc -o out.tif")
    with rasterio.open("out.tif") as file:
        assert (file.crs.to_dict()["lat_0"], file.res) == (52, (2000, 2000))


def test_masks_match_a_raster_by_position_or_by_place(run):
    raster(np.where(pixels(1, 6, 6) > 50, np.nan, 1), **UTM).close()
    north = np.repeat([1, 0], 18).reshape(6, 6).astype("u1")
    imagecodecs.imwrite("mask.png", north)
    raster(north[None], "mask.tif", **UTM).close()
    read("in.tif").rename(x="easting", y="northing").sortby("northing").to_netcdf("in.nc")
    for names in ("in.tif --fill-mask mask.png", "in.nc --fill-mask mask.tif"):
        run(f"denoise {names} -o out.tif --overwrite")
        gaps = read("out.tif").sortby("y").isnull()
        assert gaps[:3].any() and not gaps[3:].any()


def test_without_rasterio_tags_are_copied_and_packing_is_refused(copy, monkeypatch):
    raster(pixels(5, 6, 7), nodata=7, interleave="band", **UTM).close()
    with raster(pixels(1, 6, 7), "scaled.tif", **UTM) as file:
        file.scales = [0.1]
    with raster(pixels(1, 6, 7), "masked.tif", **UTM) as file:
        file.write_mask(np.eye(6, 7) > 0)
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "rasterio", None)
        assert "keep" not in copy("in.tif -o out.tif")
        assert "georeferencing" in copy("in.tif -o out.nc")
        for name in ("scaled", "masked"):
            assert "pip install rasterio" in copy(f"{name}.tif -o out.tif", 1)
    assert_array_equal(physical("out.tif"), physical("in.tif"))
    assert rasterio.open("out.tif").transform == UTM["transform"]


@settings(max_examples=20)
@given(
    SEEDS,
    st.sampled_from(["YX", "ZYX", "TYX", "CYX", "TZCYX", "ZYXS"]),
    st.sampled_from(["u1", "u2", "f4"]),
    st.booleans(),
)
def test_microscope_round_trip(copy, seed, axes, dtype, ome):
    rng = np.random.default_rng(seed)
    shape = [3 if axis == "S" else rng.integers(2, 7) for axis in axes]
    stack, size = pixels(*shape, dtype="u1" if "S" in axes else dtype), rng.choice([0.125, 0.65, 2])
    options = {"photometric": "rgb" if "S" in axes else "minisblack"}
    if ome:
        metadata = {"PhysicalSizeX": size, "PhysicalSizeXUnit": "nm", "PhysicalSizeZ": 0.5}
        metadata |= {
            "Description": "café",
            "TimeIncrement": 3,
            "AcquisitionDate": "2020-01-01T00:00:00",
        }
    else:
        metadata = {"unit": "nm", "spacing": 0.5, "finterval": 3, "Info": "café", "min": 3}
        options |= {"imagej": True, "resolution": (1 / size, 4)}
    tifffile.imwrite("in.tif", stack, ome=ome, metadata=metadata | {"axes": axes}, **options)
    assert "keep" not in copy("in.tif -o out.tif --dims y,x")
    with tifffile.TiffFile("in.tif") as before, tifffile.TiffFile("out.tif") as after:
        assert_array_equal(after.asarray(), stack, strict=True)
        assert after.series[0].axes == axes
        assert after.imagej_metadata == before.imagej_metadata
        assert after.pages[0].resolution == before.pages[0].resolution
        if ome:
            images = [tifffile.xml2dict(f.ome_metadata)["OME"]["Image"] for f in (after, before)]
            assert images[0] == images[1]
    copy("in.tif -o out.nc --dims y,x")
    copy("out.nc -o out.ome.tif --dims y,x")
    for name in ("out.nc", "out.ome.tif"):
        assert (read(name).x[1], read(name).x.units) == (pytest.approx(size), "nm")


def test_scenes_stay_apart(copy):
    scenes = {
        "left": pixels(2, 5, 6),
        "right": pixels(2, 5, 6) + 500,
        "map": pixels(7, 8, dtype="u1"),
    }
    with tifffile.TiffWriter("in.ome.tif") as file:
        for k, (name, scene) in enumerate(scenes.items(), start=1):
            metadata = {"Name": name, "axes": "CYX"[-scene.ndim :], "PhysicalSizeX": k}
            names = ["DAPI", "GFP"][: scene.ndim - 1]
            file.write(scene, metadata=metadata | {"Channel": {"Name": names}})
    copy("in.ome.tif -o out.ome.tif")
    with tifffile.TiffFile("out.ome.tif") as file:
        for series, (name, scene) in zip(file.series, scenes.items(), strict=True):
            assert series.name == name
            assert_array_equal(series.asarray(), scene, strict=True)
    assert "OME metadata" in copy("in.ome.tif -o out.nc")
    assert_array_equal(read("out.nc", var="right").x_2, 2 * np.arange(6))
    copy("in.ome.tif -o out.ome.tif --var right")
    assert_array_equal(read("out.ome.tif").sel(channel="GFP"), scenes["right"][1])
    assert read("out.ome.tif").x[1] == 2


def test_imagej_grey_levels_keep_their_calibration_and_colours(copy):
    stack, ramp = (
        pixels(5, 6, dtype="u1"),
        np.tile(np.arange(256, dtype="u2"), (3, 1)) * [[256], [0], [0]],
    )
    metadata = {"cf": 0, "c0": -1000, "c1": 2.5, "vunit": "HU"}
    tifffile.imwrite("in.tif", stack, imagej=True, metadata=metadata, colormap=ramp.astype("u2"))
    copy("in.tif -o out.tif")
    copy("in.tif -o real.tif --dtype float32")
    assert_array_equal(tifffile.imread("out.tif"), stack, strict=True)
    assert_array_equal(tifffile.TiffFile("out.tif").pages[0].colormap, ramp)
    for name in ("in.tif", "real.tif"):
        assert_array_equal(read(name), 2.5 * stack - 1000)


def test_further_images_of_another_size_are_named(copy):
    with tifffile.TiffWriter("in.tif") as file:
        file.write(pixels(5, 6), resolution=(300, 300))
        file.write(pixels(7, 9))
    assert "further images" in copy("in.tif -o out.tif")
    assert tifffile.TiffFile("out.tif").pages[0].resolution == (300, 300)


@pytest.mark.parametrize("share", [0.5, 0.9])
@pytest.mark.parametrize("kind", ["pages", "shaped", "imagej", "ome", "geotiff"])
def test_a_stack_that_is_cut_short_is_refused(run, kind, share):
    stack = pixels(6, 30, 30)
    if kind == "geotiff":
        raster(stack, interleave="band", **UTM).close()
    elif kind == "pages":
        for page in stack:
            tifffile.imwrite("in.tif", page, append=True, metadata=None)
    else:
        tifffile.imwrite("in.tif", stack, **{kind: True}, metadata={"axes": "ZYX"})
    assert read("in.tif").shape == stack.shape
    os.truncate("in.tif", int(share * os.path.getsize("in.tif")))
    assert "in.tif" in run("info in.tif", 1).err


def test_an_earlier_file_s_overviews_are_pointed_out(copy):
    raster(pixels(1, 4, 4), **UTM).close()
    raster(pixels(1, 2, 2), "out.tif.ovr").close()
    assert "out.tif.ovr describes an earlier file" in copy("in.tif -o out.tif")


def test_a_gap_in_one_band_never_passes_for_a_value(copy):
    values = pixels(3, 6, 7)
    values[1, 2, 3] = 999
    raster(values, **UTM).close()
    copy("in.tif --na 999 -o out.tif")
    assert np.argwhere(np.isnan(physical("out.tif")[1])).tolist() == [[2, 3]]


def test_a_raster_in_another_projection_is_named(run):
    raster(pixels(1, 6, 7), **UTM).close()
    raster(pixels(1, 6, 7), "east.tif", **UTM | {"crs": "EPSG:32634"}).close()
    assert "zone 34N" in run("score in.tif east.tif").err
    assert "zone 34N" in run("denoise in.tif --fill-mask east.tif --noise 0 -o out.nc").err
    assert not run("score out.nc in.tif").err


def test_a_description_that_is_not_kept_is_named(copy):
    tifffile.imwrite("in.tif", pixels(6, 7), description="40x, oil", metadata=None)
    assert "description" in copy("in.tif -o out.tif")
    assert "description" not in copy("out.tif -o again.tif")
