import pickle

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from omadre import local_mse
from omadre._scores.regions import resolve_regions


@pytest.fixture
def field():
    values = np.random.default_rng(0).normal(size=(4, 6, 8))
    values[0, 0, :3] = np.nan, np.inf, -np.inf
    coords = {"time": pd.date_range("2020", periods=4), "lat": np.linspace(-50, 50, 6)}
    coords["lon"] = np.arange(8) * 10.1
    return xr.DataArray(values, coords, name="sst", attrs={"units": "K"})


def plain_mse(field, weights, dims=None):
    return (field.where(np.isfinite(field)) ** 2).weighted(weights.astype(float)).mean(dims)


def assert_matches(result, field, masks, area=1, dims=None):
    assert result.region.values.tolist() == list(masks)
    for name, mask in masks.items():
        scores = result.sel(region=name)
        np.testing.assert_allclose(scores.mse, plain_mse(field, mask * area, dims))
        counts = (np.isfinite(field) & (mask * area > 0)).sum(dims)
        np.testing.assert_array_equal(scores["count"], counts)


def test_without_regions_there_is_one_named_all(field):
    assert_matches(local_mse(field, 0), field, {"all": xr.ones_like(field)})


@pytest.mark.parametrize("dims", [None, ("lat", "lon"), "time", ("lon", "time"), "lat"])
@pytest.mark.parametrize("lazy", [False, True])
def test_masks_weights_and_dims_in_any_combination(field, dims, lazy):
    masks = {
        "north": field.lat > 0,
        "corner": (field.lon > 20) & (field.lat < 20),
        "moving": field > 0,
        "shares": field.lon / 100,
        "empty": field.lat > 90,
    }
    area = np.cos(np.deg2rad(field.lat))
    data = field.chunk(time=3, lon=5) if lazy else field
    for regions in (masks, {"north": masks["north"]}):
        result = local_mse(data, 0, regions, weights=area, dims=dims)
        assert_matches(result.compute(), field, regions, area, dims)


def test_an_empty_region_gives_nan_and_zero(field):
    result = local_mse(field, 0, field.lat > 90).squeeze()
    assert np.isnan(result.mse)
    assert result["count"] == 0


def test_empty_data_give_nan_and_zero():
    result = local_mse(np.empty((0, 3)), np.empty((0, 3)))
    assert np.isnan(result.mse.item())
    assert result["count"].item() == 0
    assert local_mse(np.empty((0, 3)), 0, dims=1).mse.shape == (0, 1)


def test_everything_aligns_by_label(field):
    mask, area = (field.lon > 20) & (field.lat < 20), field.lat + 60
    reference = field * 0.3 + field.lon
    expected = local_mse(field, reference, mask, weights=area)
    shuffled = {"lat": slice(None, None, -1), "lon": [3, 1, 0, 2, 7, 6, 5, 4]}
    mask = mask.isel(shuffled).T
    mask["lon"] = mask.lon.astype("float32")
    result = local_mse(field, reference.isel(shuffled).T, mask, weights=area[::-1])
    xr.testing.assert_allclose(result, expected)


def test_masks_align_with_the_reference_where_the_prediction_is_plain(field):
    mask = field.lat > 20
    expected = local_mse(field, 0, mask)
    xr.testing.assert_allclose(local_mse(np.zeros(field.shape), field, mask[::-1]), expected)
    bare = xr.DataArray(np.zeros(field.shape), dims=field.dims)
    xr.testing.assert_allclose(local_mse(bare, field, mask[::-1]), expected)


@pytest.mark.parametrize(
    "change", [lambda a: a.assign_coords(lat=a.lat + 1), lambda a: a.isel(lat=slice(1, None))]
)
def test_other_coordinates_are_refused(field, change):
    for arguments in (
        {"reference": 0, "regions": change(field.lat > 0)},
        {"reference": 0, "weights": change(abs(field.lat))},
        {"reference": change(field)},
    ):
        with pytest.raises(ValueError, match=r"other coordinates.*'lat'"):
            local_mse(field, **arguments)


def test_curvilinear_coordinates_must_agree():
    latitude = np.arange(6.0).reshape(2, 3)
    data = xr.DataArray(np.ones((2, 3)), {"lat": (("y", "x"), latitude)}, ("y", "x"))
    assert local_mse(data, 0, (data.lat > 1).T)["count"].item() == 4
    with pytest.raises(ValueError, match="other coordinates"):
        local_mse(data, 0, (data.lat > 1)[::-1])


def test_label_maps(field):
    labels = xr.DataArray([0, 0, 7, 7, np.nan, 2], {"lat": field.lat})
    assert_matches(local_mse(field, 0, labels), field, {k: labels == k for k in (0, 2, 7)})

    labels.attrs = {"flag_values": [7, 0, 5], "flag_meanings": "sea land ice"}
    named = {"sea": labels == 7, "land": labels == 0, "ice": labels == 5}
    assert_matches(local_mse(field, 0, labels[::-1], dims="lat"), field, named, dims="lat")

    words = xr.DataArray(list("aabbab"), {"lat": field.lat})
    assert_matches(local_mse(field, 0, words), field, {k: words == k for k in "ab"})
    seasons = local_mse(field, 0, field.time.dt.season)
    assert seasons.region.values.tolist() == ["DJF"]


def test_bit_flags(field):
    flags = xr.DataArray([0, 1, 2, 3, 3, 1], {"lat": field.lat})
    flags.attrs = {"flag_masks": [1, 2], "flag_meanings": "water ice"}
    masks = {"water": flags % 2 == 1, "ice": flags >= 2}
    assert_matches(local_mse(field, 0, flags), field, masks)


def test_regionmask(field):
    regionmask = pytest.importorskip("regionmask")
    boxes = [[(a, -40), (b, -40), (b, 25), (a, 25)] for a, b in [(-5, 32), (32, 62)]]
    regions = regionmask.Regions(boxes, names=["West", "East"], abbrevs=["W", "E"])
    flat = regions.mask(field)
    assert_matches(local_mse(field, 0, flat), field, {"W": flat == 0, "E": flat == 1})
    for stack in regions.mask_3D(field), regions.mask_3D_frac_approx(field):
        result = local_mse(field, 0, stack)
        assert_matches(result, field, {"West": stack[0], "East": stack[1]})
        assert result.abbrevs.values.tolist() == ["W", "E"]
        assert result.number.values.tolist() == [0, 1]
    assert ((stack > 0) & (stack < 1)).any()
    with pytest.raises(TypeError, match="mask_3D"):
        local_mse(field, 0, regions)


def test_plain_arrays():
    values = np.arange(12).reshape(2, 2, 3)
    mask = np.array([[True, False, False], [False, False, True]])
    assert local_mse(values[0], 0, mask).mse.item() == 12.5
    assert local_mse(values[0], 0, np.stack([mask, ~mask])).mse.values.tolist() == [12.5, 7.5]
    assert local_mse(values[0], 0, [mask, ~mask]).mse.values.tolist() == [12.5, 7.5]
    assert local_mse(values[0], 0, mask.tolist()).mse.item() == 12.5
    assert local_mse(values[0], 0, mask.astype(">i4")).mse.values.tolist() == [7.5, 12.5]
    assert local_mse(values, 0, mask, dims=(1, 2)).mse.values.tolist() == [[12.5], [78.5]]
    assert local_mse(values, 0, mask).mse.item() == 45.5
    assert local_mse(values[0], 0, weights=[[0], [1]])["count"].item() == 3
    assert local_mse(np.ma.array(values[0], mask=~mask), 0).mse.item() == 12.5
    assert local_mse(values[0], 0, np.ma.array([[1, 1, 2]] * 2, mask=mask)).sizes["region"] == 2
    with pytest.raises(ValueError, match="could be a stack"):
        local_mse(values, 0, values > 3, dims=(1, 2))


def test_unsigned_integers_do_not_wrap():
    assert local_mse(np.uint8([0]), np.uint8([200])).mse.item() == 40000


def test_series_align_by_index():
    series = pd.Series([1.0, 2, 3], index=pd.Index(list("abc"), name="station"))
    reference = pd.Series([3.0, 0, 0], index=list("cba"))
    assert local_mse(series, reference, (series > 1)[::-1]).mse.item() == 2
    kinds = pd.Series(["wet", None, "dry"], index=list("abc"), dtype="category")
    assert local_mse(series, 0, kinds).mse.to_series().to_dict() == {"dry": 9, "wet": 1}
    table = pd.DataFrame({"low": series < 3, "high": series > 2})
    assert local_mse(series, 0, table).mse.values.tolist() == [2.5, 9]


def test_a_multiindex_aligns_too(field):
    series = field[1].to_series()
    result = local_mse(series, series[::-1] + 1, (series > 0)[::-1])
    assert result.mse.item() == pytest.approx(1)
    assert local_mse(series, 0, (series > 0)[::-1]).mse == pytest.approx(
        (series[series > 0] ** 2).mean()
    )


@pytest.mark.parametrize("dtype", ["boolean", object])
def test_missing_entries_of_a_boolean_series_are_outside(dtype):
    mask = pd.Series([True, None, False], dtype=dtype)
    assert local_mse(pd.Series([1, 2, 3]), 0, mask).mse.item() == 1


def test_odd_names_give_a_result_that_saves(field, tmp_path):
    masks = {(0, 50): field.lat > 0, 7: field.lat < 0}
    result = local_mse(field.assign_coords(region="Pacific", count=3), 0, masks)
    result.to_netcdf(tmp_path / "scores.nc")
    assert result.region.values.tolist() == ["(0, 50)", "7"]


def test_weights_may_have_any_scale():
    assert local_mse([1, 3], 0, weights=[1e308, 1e308]).mse.item() == 5


def test_either_side_may_lack_dimensions(field):
    climate = field[1:].mean("time")
    expected = ((field[1:] - climate) ** 2).mean(["lat", "lon"])
    for pair in (field[1:], climate), (climate, field[1:]):
        result = local_mse(*pair, dims=["lat", "lon"])
        xr.testing.assert_allclose(result.mse.squeeze(drop=True), expected)


def test_lazy_input_is_not_computed(field):
    def refuse(*args, **kwargs):
        raise AssertionError("computed")

    with dask.config.set(scheduler=refuse):
        for regions in None, field.lat > 0:
            assert local_mse(field.chunk(time=1, lat=2), field, regions).mse.chunks


@pytest.mark.parametrize(("units", "squared"), [("K", "K^2"), ("m s-1", "(m s-1)^2"), ("1", "1")])
def test_units_are_squared_and_the_result_saves(field, units, squared, tmp_path):
    field.attrs["units"] = units
    field.encoding = {"dtype": "int16", "scale_factor": 1.0}
    result = local_mse(field, 0, {"north": field.lat > 0}, dims=["lat", "lon"])
    result.to_netcdf(tmp_path / "scores.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "scores.nc"), result)
    assert result.mse.units == squared


def test_other_units_draw_a_warning(field):
    with pytest.warns(UserWarning, match="degC"):
        local_mse(field, field.assign_attrs(units="degC"))


def test_float32_poles_and_missing_areas_are_left_out():
    area = np.append(np.cos(np.deg2rad(np.float32([0, 90]))), np.nan)
    assert local_mse([1, 2, 3], 0, weights=area).mse.item() == 1


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"weights": -np.ones(8)}, ValueError, "not negative"),
        ({"weights": np.full(8, np.inf)}, ValueError, "finite"),
        ({"weights": np.ones(5)}, ValueError, "does not fit"),
        ({"regions": np.full(8, 0.5)}, ValueError, "whole numbers"),
        ({"regions": {"a": np.arange(8)}}, ValueError, "shares"),
        ({"regions": {}}, ValueError, "no mask"),
        ({"regions": "north"}, TypeError, "regions must be"),
        ({"regions": xr.DataArray([True, False], dims="depth")}, ValueError, "depth"),
        ({"dims": "latitude"}, ValueError, "latitude"),
        ({"dims": ["lat", "lat"]}, ValueError, "twice"),
        ({"reference": 1j}, TypeError, "complex"),
        ({"reference": np.zeros((6, 4, 8))}, ValueError, "does not fit"),
    ],
)
def test_bad_input(field, arguments, error, message):
    with pytest.raises(error, match=message):
        local_mse(field, **{"reference": 0} | arguments)


def test_resolved_regions_travel_and_score_batches(field):
    masks, area = {"north": field.lat > 0, "east": field.lon > 30}, field.lat + 60
    regions = pickle.loads(pickle.dumps(resolve_regions(masks, area, field)))
    errors = field.where(np.isfinite(field)).values ** 2
    mse, count = regions.score(np.stack([errors, 2 * errors]))
    expected = local_mse(field, 0, masks, weights=area)
    np.testing.assert_allclose(mse, [expected.mse, 2 * expected.mse])
    np.testing.assert_array_equal(count[1], expected["count"])
