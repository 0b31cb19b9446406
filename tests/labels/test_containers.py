"""Datasets and DataFrames, packed values, units and grid mappings."""

import warnings

import dask
import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from calendars import DAYS, N
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal, assert_series_equal

import omadre

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:The variables .*height")
MODEL, LIGHT = omadre.OMADRE(999), omadre.Denoiser(degree=0, members=1)
MONTHS = pd.date_range("2020", periods=11, freq="MS")


@pytest.fixture
def weather(rng):
    grid, links = ("time", "y", "x"), {"grid_mapping": "crs: x y", "cell_measures": "area: area"}
    edges = np.column_stack([MONTHS[:8], MONTHS[1:9]])
    return xr.Dataset(
        {
            "crs": ((), 0, {"grid_mapping_name": "mercator", "false_easting": 5e5}),
            "heat": (grid, rng.standard_normal((8, 3, 4)), {"units": "K"} | links),
            "time_bnds": (("time", "side"), edges),
            "wind": (grid, rng.integers(0, 9, (8, 3, 4)), {"units": "m s-1"}),
            "area": (grid[1:], np.ones((3, 4))),
            "height": (grid[1:], rng.random((3, 4))),
            "quality": (grid, rng.integers(0, 2, (8, 3, 4)), {"flag_values": [0, 1]}),
            "note": ("time", list("abcdefgh")),
        },
        {"time": ("time", MONTHS[:8], {"bounds": "time_bnds"}), "y": [3, 2, 1], "x": range(4)},
        {"title": "Weather"},
    )


@pytest.mark.parametrize("name", ["predict", "denoise", "forecast"])
@pytest.mark.parametrize("chunks", [None, {"time": 3}])
def test_fields_of_a_dataset_are_estimated_and_the_rest_passes(weather, name, chunks):
    result = getattr((weather.chunk(chunks) if chunks else weather).omadre, name)(MODEL)
    assert bool(result.heat.chunks) == bool(chunks)
    assert list(result) == list(weather)
    fields = {key: getattr(omadre, name)(weather[key], MODEL) for key in ("heat", "wind")}
    xr.testing.assert_identical(result.compute(), weather.assign(fields))


@pytest.mark.parametrize("decode_coords", [True, "all"])
def test_a_forecast_dataset_saves_with_its_bounds_and_links(weather, tmp_path, decode_coords):
    weather.time.encoding["units"] = "days since 2020-01-01"
    weather.to_netcdf(tmp_path / "in.nc")
    data = xr.load_dataset(tmp_path / "in.nc", decode_coords=decode_coords)
    omadre.forecast(data, MODEL, ahead=2).to_netcdf(tmp_path / "out.nc")
    saved = xr.load_dataset(tmp_path / "out.nc")
    assert saved.heat.attrs == weather.heat.attrs
    assert saved.time.attrs == weather.time.attrs
    assert_array_equal(saved.time_bnds, np.column_stack([MONTHS[:10], MONTHS[1:]]))
    assert "".join(saved.note.values) == "abcdefgh"
    assert saved.quality[8:].isnull().all()
    xr.testing.assert_equal(saved.height.variable, weather.height.variable)


def test_a_variable_on_a_part_of_the_grid_is_named(weather):
    with pytest.warns(UserWarning, match=r"\['height'\].*pass through"):
        omadre.predict(weather, MODEL)
    with warnings.catch_warnings(action="error"):
        omadre.predict(weather, MODEL, dims=["time", "y", "x"])
        omadre.predict(weather.set_coords("height"), MODEL)


def test_months_that_are_counted_in_days_follow_the_calendar(weather, tmp_path):
    weather.time.encoding["units"] = "days since 2020-01-01"
    weather.drop_isel(time=3).to_netcdf(tmp_path / "in.nc")
    decoded, raw = (
        omadre.forecast(xr.load_dataset(tmp_path / "in.nc", decode_times=decode), ahead=2)
        for decode in (True, False)
    )
    xr.testing.assert_equal(xr.decode_cf(raw), decoded)


def test_lazy_results_with_absent_times_have_even_chunks(rng):
    data = xr.DataArray(rng.standard_normal(N), {"time": DAYS}).drop_isel(time=4).chunk(5)
    assert omadre.predict(data, MODEL).chunks == data.chunks


def test_nothing_is_computed_until_it_is_asked_for(weather):
    def refuse(*arguments, **options):
        raise AssertionError("computed too soon")

    data = weather.assign_coords(month=weather.time.dt.month).isel(time=[1, 0, 2, 3, 5, 6, 7])
    with dask.config.set(scheduler=refuse):
        lazy = omadre.forecast(data.chunk(time=3), MODEL, ahead=2)
        omadre.local_mse(lazy, lazy)
    xr.testing.assert_equal(lazy.compute(), omadre.forecast(data, MODEL, ahead=2))


def test_grid_mappings_reach_maps_of_scores_and_a_learners_frames(weather, tmp_path):
    heat = weather.set_coords(["crs", "area"]).heat
    heat.encoding = {key: heat.attrs.pop(key) for key in ("grid_mapping", "cell_measures")}
    learner = omadre.Learner((None, 3, 4), MODEL)
    learner.extend(heat)
    learner.save(tmp_path / "state")
    for result in (
        omadre.local_mse(heat, 0 * heat, dims="time").mse,
        omadre.scale_map(heat, MODEL),
        omadre.denoise(heat, LIGHT, quantiles=[0.5]),
        omadre.Learner.load(tmp_path / "state").forecast(),
    ):
        assert result.encoding == heat.encoding
        assert result.crs.attrs == weather.crs.attrs
    assert omadre.local_mse(heat, 0 * heat).mse.encoding == {}


def test_dims_choose_the_fields_and_arguments_go_by_name(weather):
    sigma = {"heat": 0.5, "wind": 1 + weather.height, "height": 0}
    result = omadre.denoise(weather, LIGHT, dims=["y", "x"], noise=sigma, quantiles=[0.1, 0.9])
    for name in sigma:
        alone = omadre.denoise(
            weather[name], LIGHT, dims=["y", "x"], noise=sigma[name], quantiles=[0.1, 0.9]
        )
        xr.testing.assert_identical(result[name], alone)
    with pytest.raises(ValueError, match="nothing for the field 'wind'"):
        omadre.denoise(weather, LIGHT, noise={"heat": 1})
    with pytest.raises(ValueError, match="Did you mean 'time'"):
        omadre.denoise(weather, dims="tme")
    with pytest.raises(ValueError, match="no numeric field"):
        omadre.denoise(weather[["note"]])


@pytest.fixture
def table(rng):
    columns = {"site": "A", "flow": rng.standard_normal(N), "checked": rng.random(N) < 0.5}
    return pd.DataFrame(columns | {"count": pd.array(rng.integers(0, 9, N), "Int64")}, DAYS)


def test_numeric_columns_are_fields(table):
    table = table.drop(DAYS[5])[::-1]
    expected = table.assign(flow=omadre.predict(table.flow), count=omadre.predict(table["count"]))
    assert_frame_equal(table.omadre.predict(), expected)
    result = omadre.forecast(table, MODEL, ahead=2)
    assert_series_equal(result.flow, table.flow.omadre.forecast(MODEL, ahead=2))
    assert (result.site == "A").all()
    assert result.checked.isna().tolist() == [False] * len(table) + [True] * 2


def test_quantiles_add_a_level_of_columns(table):
    sigma = pd.Series({"count": 2.0, "flow": 1.0})
    result = omadre.denoise(table, LIGHT, noise=sigma, quantiles=[0.1, 0.9])
    alone = omadre.denoise(table.flow, LIGHT, noise=1.0, quantiles=[0.1, 0.9])
    assert_frame_equal(result["flow"], alone, check_column_type=False)
    assert_series_equal(result["site"], table.site)
    for data in table, table.reset_index(), table.rename_axis("time").to_xarray()[["flow"]]:
        bands = omadre.forecast(data, ahead=2, quantiles=[0.1, 0.9])["flow"]
        expected = omadre.forecast(table.flow, ahead=2, quantiles=[0.1, 0.9])
        assert_allclose(bands.T if isinstance(bands, xr.DataArray) else bands, expected)
    scores = omadre.quantile_scores(result, table)
    xr.testing.assert_equal(
        scores.sel(variable="flow", drop=True), omadre.quantile_scores(alone, table.flow)
    )


@pytest.mark.parametrize("as_text", [False, True])
def test_a_column_of_dates_is_the_time(table, as_text):
    table = table.drop(DAYS[5]).sample(frac=1, random_state=0).rename_axis("when")
    flat = table.reset_index().astype({"when": str} if as_text else {})
    result, expected = omadre.forecast(flat, MODEL, ahead=2), omadre.forecast(table, MODEL, ahead=2)
    assert_frame_equal(result, expected.reset_index().astype({"when": str} if as_text else {}))
    with pytest.raises(ValueError, match=r"set_index\(\['site', 'when'\]\)"):
        omadre.denoise(pd.concat([flat, flat.assign(site="B")]))
    with pytest.raises(ValueError, match=r"set_index\('site', append=True\)"):
        omadre.denoise(pd.concat([table, table.assign(site="B")]))


HOURS = pd.date_range("2020-12-31", periods=N, freq="h")
STAMPS = {
    "years": {"year": 1980 + np.arange(N)},
    "seconds": {"Time (s)": np.arange(N) / 2},
    "compact": {"date": DAYS.strftime("%Y%m%d").astype(int)},
    "parts": {"Year": DAYS.year, "Month": DAYS.month, "Day": DAYS.day},
    "days of the year": {"year": HOURS.year, "DOY": HOURS.day_of_year, "hour": HOURS.hour},
    "day and hour": {"date": HOURS.normalize(), "hour": HOURS.hour},
    "start and end": {"start": DAYS, "end": DAYS + DAYS.freq},
    "date and its month": {"date": DAYS, "month": DAYS.month},
}


@pytest.mark.parametrize("kind", STAMPS)
def test_columns_that_tell_the_time_are_no_fields(rng, kind):
    whole = pd.DataFrame(STAMPS[kind]).assign(flow=rng.standard_normal(N))
    given = whole[:-2].drop(5)[::-1]
    result = omadre.forecast(given, MODEL, ahead=2, dim=whole.columns[0] if kind == "years" else 0)
    rows = [*given.index, N - 2, N - 1]
    expected = omadre.forecast(given.flow.reindex(range(N - 2)).values, MODEL, ahead=2)
    assert_frame_equal(result, whole.assign(flow=expected).loc[rows], check_dtype=False)
    assert list(omadre.local_mse(given, given)["variable"]) == ["flow"]


def test_companions_of_a_table_match_by_its_dates_or_by_its_rows(rng):
    known = pd.DataFrame({"date": DAYS, "rain": rng.random(N)})
    table = known[:-1].assign(flow=3 * known.rain).drop(columns="rain")[::-1]
    rain = known.set_index("date").rain
    expected = omadre.forecast(table.set_index("date"), features=rain, ahead=1).flow
    for features in rain, known[::-1].reset_index(drop=True), {"rain": known.rain}:
        result = omadre.forecast(table, features=features, ahead=1, dim="date")
        assert_allclose(result.flow, expected)
    turned = table.reset_index(drop=True)
    first, second = (omadre.denoise(table, LIGHT, noise=sigma) for sigma in (table, turned))
    assert_frame_equal(first, second)
    assert omadre.local_mse(table.set_index("date"), turned).mse == 0
    for reference in turned, table.set_index("date"):
        scores = omadre.local_mse(table, reference, table.flow > 1)
        assert (scores.mse.item(), scores["count"].item()) == (0, (table.flow > 1).sum())


def test_measured_times_and_temperatures_are_fields(rng):
    table = pd.DataFrame({"travel_time": rng.random(N), "T": np.arange(N), "hour": 3.0})
    assert omadre.predict(table, MODEL).iloc[0].tolist() == [0, 0, 0]


def test_stations_in_the_index_are_not_mixed(table):
    flat = table.reset_index(names="date")
    long = pd.concat([flat, flat.assign(site="B")]).set_index("site")
    with pytest.raises(ValueError, match=r"each 'site'.*set_index\(\['date'\], append=True\)"):
        omadre.predict(long)
    one = omadre.forecast(flat.set_index("site")[::-1], MODEL, ahead=1)
    assert one.flow.iloc[-1] == omadre.forecast(table.flow, MODEL, ahead=1).iloc[-1]


def test_dates_that_are_not_read_are_named(table):
    spelled = table.set_axis(DAYS.strftime("%d.%m.%Y").rename("date"))
    for data in spelled.flow, spelled.reset_index():
        with pytest.warns(UserWarning, match="'01.02.2020' are not read as dates"):
            omadre.forecast(data, MODEL)


def test_regions_may_depend_on_a_level_that_is_kept(table):
    long = pd.concat({"p": table.flow, "q": table.flow[:30]}, names=["station", "time"])
    upland = pd.Series([True, False], pd.Index(["q", "p"], name="station"))
    scores = omadre.local_mse(long, long + 1, {"upland": upland}, dims="time")
    assert scores["count"].sel(station=["p", "q"], region="upland").values.tolist() == [0, 30]


def test_a_table_without_a_header(table):
    bare = table.set_axis(range(1, 5), axis=1).rename_axis(0)
    result = omadre.forecast(bare, ahead=1, features=bare[4])
    assert result.index.name == 0
    assert_allclose(result[2], omadre.forecast(table.flow, ahead=1, features=table["count"]))


def test_a_long_table_with_several_columns(table):
    long = pd.concat({"p": table, "q": table[:30]}, names=["station", "time"])
    result = omadre.forecast(long, MODEL, ahead=1)
    assert_allclose(result.loc["q"].flow, omadre.forecast(table.flow[:30], MODEL, ahead=1))
    stacked = omadre.forecast(
        xr.Dataset(long[["flow", "checked"]].pipe(dict_of_rows)), MODEL, ahead=1
    )
    assert_allclose(stacked.flow, result.flow)


def dict_of_rows(table):
    labels = xr.Coordinates.from_pandas_multiindex(table.index, "row")
    return {name: xr.DataArray(column.values, labels, "row") for name, column in table.items()}


@pytest.mark.parametrize("score", [omadre.local_mse, omadre.dyadic_mse])
def test_scores_lie_along_the_variables(weather, table, score):
    for data, name in (weather, "wind"), (table, "count"):
        estimate = omadre.predict(data, MODEL)
        scores = score(estimate, data[list(data)[::-1]])
        assert scores.sizes["variable"] == 2
        xr.testing.assert_equal(
            scores.sel(variable=name, drop=True), score(estimate[name], data[name])
        )
        with pytest.raises(ValueError, match=f"nothing for the field '{name}'"):
            score(estimate, data[[key for key in data if key != name]])


def test_tables_match_arrays_by_column_and_each_other_by_time(table):
    numbers, flat = table[["flow", "count"]].to_numpy(float), table.reset_index(names="date")
    assert (omadre.local_mse(table, numbers).mse == 0).all()
    assert (omadre.local_mse(flat, flat[::-1].reset_index(drop=True)).mse == 0).all()
    with pytest.raises(ValueError, match="Give it that shape"):
        omadre.local_mse(table, numbers[:, :1])


@pytest.mark.parametrize(
    ("stored", "attrs", "values"),
    [
        (np.int16([1500, -1, 1600]), {"_FillValue": -1, "scale_factor": 0.01}, [15, np.nan, 16]),
        (np.int8([-56, 3, -1]), {"_Unsigned": "true", "missing_value": -1}, [200, 3, np.nan]),
        (np.float32([1, 1e20, 2]), {"_FillValue": 1e20, "add_offset": 9.0}, [10, np.nan, 11]),
        (np.uint8([0, 1, 2]), {"nodata": 0}, [np.nan, 1, 2]),
    ],
)
def test_packed_values_are_unpacked(stored, attrs, values):
    data, series = xr.DataArray(stored, attrs=attrs), pd.Series(stored)
    series.attrs = attrs
    for form in data, data.chunk(2), series:
        result = omadre.predict(form, MODEL)
        assert_allclose(result, omadre.predict(values, MODEL))
        assert result.attrs == {}
        assert omadre.local_mse(form, values).mse.values[0] < 1e-12


def test_quantities_keep_their_units_and_others_convert(rng):
    quantity, values = pint.UnitRegistry().Quantity, 15 + rng.standard_normal(N)
    expected = omadre.denoise(values, LIGHT, noise=0.5, bounds=(15, None))
    options = {"noise": quantity(500, "mK"), "bounds": (quantity(288.15, "K"), None)}
    for wrap in (lambda q: q), xr.DataArray, lambda q: xr.DataArray(q).chunk():
        result = omadre.denoise(wrap(quantity(values, "degC")), LIGHT, **options)
        held = result.compute().data if isinstance(result, xr.DataArray) else result
        assert_allclose(held.to("K").magnitude, expected + 273.15)
    mse = omadre.local_mse(quantity(values, "m"), quantity(100 * values + 200, "cm")).mse
    assert (round(mse.item(), 9), mse.units) == (4, "meter^2")
    with pytest.raises(ValueError, match="noise is not in the data's units"):
        omadre.denoise(quantity(values, "m"), noise=quantity(1, "s"))
