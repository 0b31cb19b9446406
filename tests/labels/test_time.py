"""Rows in any order, absent and repeated times, and the labels ahead."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from calendars import CALENDARS, COMPOSITES, DAYS, N
from numpy.testing import assert_allclose, assert_array_equal

import omadre

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
MODEL, LIGHT = omadre.OMADRE(99), omadre.Denoiser(degree=0, members=1)
KEPT = np.delete(np.arange(N - 3), [7, 20, 21])


@pytest.mark.parametrize("kind", CALENDARS)
def test_every_kind_of_index_is_sorted_completed_and_continued(rng, kind):
    times, values, rows = CALENDARS[kind], rng.standard_normal(N - 3), rng.permutation(KEPT)
    gappy = np.where(np.isin(np.arange(N - 3), KEPT), values, np.nan)
    result = omadre.forecast(pd.Series(values[rows], times[rows]), MODEL, ahead=3)
    rows = [*rows, N - 3, N - 2, N - 1]
    assert_allclose(result, omadre.forecast(gappy, MODEL, ahead=3)[rows])
    assert list(result.index) == list(times[rows])
    assert kind == "categories" or result.index.dtype == times.dtype


@pytest.fixture
def field(rng):
    return xr.DataArray(rng.standard_normal((3, N)), {"x": [1, 2, 3], "time": DAYS})


@pytest.mark.parametrize("chunks", [None, {"time": 9}])
@pytest.mark.parametrize(
    "call",
    [
        lambda data: omadre.predict(data, MODEL, fill=data.time.dt.day > 9),
        lambda data: omadre.forecast(data, features=data.x * data.time.dt.day, quantiles=[0.8]),
        lambda data: omadre.denoise(data, LIGHT, noise=1 + data**2, quantiles=[0.1, 0.9]),
        lambda data: omadre.denoise(data, LIGHT, noise=1, fill=True, max_gap={"time": 2}),
    ],
)
def test_absent_frames_are_gaps_and_the_rows_stay(rng, field, call, chunks):
    field[:, [3, 19]] = np.nan
    rows = rng.permutation([*KEPT, N - 3, N - 2, N - 1])
    data = field[:, rows] if chunks is None else field[:, rows].chunk(chunks)
    result = call(data)
    assert bool(result.chunks) == bool(chunks)
    expected = call(field.where(field.time.isin(data.time)))[..., rows]
    xr.testing.assert_allclose(result.compute(), expected, atol=0.05)


def test_companions_follow_the_rows_by_label_and_by_position(rng):
    y, x = (pd.Series(rng.standard_normal(N), DAYS) for _ in "yx")
    rows = rng.permutation(KEPT)
    part, gappy = y.iloc[rows], y[: N - 3].where(np.isin(np.arange(N - 3), KEPT))
    expected = omadre.forecast(gappy, features=x[: N - 3].where(gappy.notna())).iloc[rows]
    for feature in x.iloc[KEPT], x.iloc[rows].values, x.iloc[KEPT].set_axis(DAYS[KEPT].date):
        assert_allclose(omadre.forecast(part, features=feature), expected)
    whole = omadre.forecast(gappy, features=x, ahead=3)
    assert_allclose(omadre.forecast(part, features=x, ahead=3), whole.iloc[[*rows, -3, -2, -1]])
    with pytest.raises(ValueError, match="other coordinates"):
        omadre.forecast(part, features=x.shift(freq="h"))


def test_orders_subsets_and_scales_go_by_the_given_rows(rng):
    y, rows = pd.Series(rng.standard_normal(N), DAYS), rng.permutation(N)
    assert_allclose(
        omadre.predict(y.iloc[rows], MODEL, order=np.argsort(rows)),
        omadre.predict(y, MODEL).iloc[rows],
    )

    def by_sign(data):
        masks = [data.values > 0, data.values <= 0]
        return omadre.predict(data, omadre.OMADRE(9, experts=omadre.Subsets(masks)))

    assert_allclose(
        by_sign(y.iloc[KEPT][::-1])[::-1], by_sign(y.iloc[KEPT].values * 1 + 0 * y.iloc[KEPT])
    )
    assert_allclose(omadre.scale_map(y.iloc[rows], MODEL), omadre.scale_map(y, MODEL)[:, rows])


@pytest.mark.parametrize("chunks", [None, 10])
def test_repeated_times_are_averaged(field, chunks):
    again = field[:, 5:8] + 2
    again[0, 0] = np.nan
    data = xr.concat([field, again], "time")
    with pytest.warns(UserWarning, match=r"repeat a time along time \(3, from 2020-02-06"):
        result = omadre.forecast(data.chunk(chunks) if chunks else data, MODEL, ahead=1)
    expected = omadre.forecast(data.groupby("time").mean(), MODEL, ahead=1)
    xr.testing.assert_allclose(result.compute(), expected[:, [*range(N), 5, 6, 7, N]])


def test_stamps_that_are_coarser_than_the_rows_do_not_merge_them(rng):
    y = pd.Series(rng.standard_normal(40), DAYS[:10].repeat(4))
    with pytest.warns(UserWarning, match="count as evenly spaced"):
        assert_array_equal(omadre.predict(y, MODEL), omadre.predict(y.values, MODEL))
    with pytest.warns(UserWarning, match="repeat"), pytest.raises(ValueError, match="no step"):
        omadre.forecast(y, ahead=1)


def test_rows_without_a_time_get_nan(rng):
    y = pd.Series(rng.standard_normal(N), DAYS.where(np.arange(N) != 4))
    with pytest.warns(UserWarning, match="no time"):
        result = omadre.predict(y, MODEL, fill=True)
    assert_allclose(result, omadre.predict(y.where(y.index.notna()).values, MODEL))


def test_a_stray_reading_or_a_restart_does_not_hide_the_step(rng):
    hours = pd.date_range("2020", periods=100, freq="h")
    y = pd.Series(rng.standard_normal(100), hours).mask(np.arange(100) // 5 == 6)
    expected = omadre.predict(y.values, MODEL)[y.notna()]
    stray = pd.concat([y.dropna(), y[70:71].shift(freq="23min")])
    with pytest.warns(UserWarning, match="between steps"):
        assert_allclose(omadre.predict(stray, MODEL)[:-1], expected)
    restarted = y.set_axis(hours + pd.to_timedelta(17 * (np.arange(100) > 32), "min")).dropna()
    assert_allclose(omadre.predict(restarted, MODEL), expected)


def test_uneven_times_are_sorted_and_named(rng):
    y = pd.Series(rng.standard_normal(N), pd.to_datetime(rng.integers(0, 10**9, N), unit="s"))
    with pytest.warns(UserWarning, match="uneven"):
        assert_allclose(omadre.predict(y).sort_index(), omadre.predict(y.sort_index().values))


def test_a_mistyped_year_does_not_take_all_memory():
    seconds = pd.date_range("2020", periods=50, freq="s").append(pd.DatetimeIndex(["2220"]))
    with pytest.warns(UserWarning, match="mistyped"):
        result = omadre.forecast(pd.Series(1.0, seconds), MODEL, ahead=1)
    assert result.index[-1] == pd.Timestamp("2220-01-01 00:00:01")


@pytest.mark.parametrize(
    "index",
    [
        pd.Index([4, 0, 9, 2, 3]),
        pd.Index([0, 1, 2, 7, 8]),
        pd.Index(list("dbace")),
        pd.Index([30, 31, 1, 2, 3], name="day"),
    ],
)
def test_labels_that_tell_no_time_leave_the_rows_alone(rng, index):
    y = pd.Series(rng.standard_normal(5), index)
    for function in omadre.predict, omadre.forecast:
        assert_array_equal(function(y, MODEL), function(y.values, MODEL))


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_derived_coordinates_go_on(rng, calendar):
    time = xr.DataArray(
        xr.date_range("2019-11", periods=30, freq="MS", calendar=calendar), dims="time"
    )
    derived = {
        "month": time.dt.month,
        "yr": time.dt.year,
        "season": time.dt.season,
        "name": time.dt.strftime("%b"),
        "valid": time.copy(data=time.to_index().shift(6, "h")),
        "issued": time[[0] * 30],
        "counter": 10 + 2 * xr.DataArray(np.arange(30), dims="time"),
        "elapsed": (time - time[0]) / np.timedelta64(1, "h"),
        "sensor": xr.DataArray(["A"] * 30, dims="time"),
    }
    coords = {name: ("time", each.values) for name, each in derived.items()}
    data = xr.DataArray(np.ones(30), {"time": time.values} | coords, "time")
    known = data.assign_coords(tilt=("time", rng.random(30)))[:27].drop_isel(time=9)
    ahead = omadre.forecast(known, MODEL, ahead=3)[-3:]
    assert ahead.tilt.isnull().all()
    xr.testing.assert_allclose(
        ahead.drop_vars("tilt").coords.to_dataset(), data[27:].coords.to_dataset()
    )


def test_dates_beside_a_counter_are_the_time(rng):
    data = xr.DataArray(
        rng.standard_normal(N), {"step": range(N), "valid_time": ("step", DAYS)}, "step"
    )
    result = omadre.forecast(data[KEPT].assign_coords(step=range(len(KEPT))), MODEL, ahead=3)
    expected = omadre.forecast(data[: N - 3].where(data.step.isin(KEPT)).values, MODEL, ahead=3)
    assert_allclose(result, expected[[*KEPT, -3, -2, -1]])
    assert_array_equal(result.valid_time[-3:], DAYS[-3:])
    assert_array_equal(result.step, range(len(KEPT) + 3))


@pytest.mark.parametrize("step", [1, 2])
def test_composites_start_again_at_their_first_new_year(step):
    dates = COMPOSITES[:60:step]
    result = omadre.forecast(pd.Series(1.0, dates[:20]), ahead=len(dates) - 20)
    pd.testing.assert_index_equal(result.index, dates)
