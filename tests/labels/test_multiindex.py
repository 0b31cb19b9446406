"""Levels of text separate fields, the others make the grid, and all matches by label."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from calendars import DAYS
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal

import omadre

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
MODEL, LIGHT = omadre.OMADRE(99), omadre.Denoiser(degree=0, members=1)
INDEX = pd.MultiIndex.from_product([DAYS, list("bac")], names=["time", "station"])


@pytest.fixture
def panel(rng):
    y = pd.Series(
        np.tile([0, 10, 50.0], len(DAYS)) + rng.standard_normal(len(INDEX)), INDEX, name="v"
    )
    return y[:-9].mask(rng.random(len(INDEX) - 9) < 0.1).sample(frac=0.9, random_state=0)


def station(data, name):
    return data.xs(name, level="station")


@pytest.mark.parametrize(
    "call",
    [
        lambda y: omadre.predict(y, fill=True),
        lambda y: omadre.forecast(y, ahead=2, quantiles=[0.1, 0.9]),
        lambda y: omadre.denoise(y, LIGHT, fill=True, max_gap={"time": 1}, quantiles=[0.2, 0.8]),
    ],
)
@pytest.mark.parametrize("swap", [False, True])
def test_each_station_gets_what_it_would_alone(panel, call, swap):
    panel = panel.swaplevel() if swap else panel
    result = call(panel)
    assert result.index[: len(panel)].equals(panel.index)
    for name in "abc":
        same = assert_series_equal if result.ndim == 1 else assert_frame_equal
        same(station(result, name), call(station(panel, name)), check_freq=False)


@pytest.mark.parametrize("keys", [[7, 3, 5], pd.Categorical(list("bac")), [None, "a", "c"]])
@pytest.mark.parametrize("names", [["time", "station"], [None, None], [1, 0]])
def test_any_keys_beside_a_time_separate_fields(rng, keys, names):
    y = pd.Series(
        rng.standard_normal(len(INDEX)), pd.MultiIndex.from_product([DAYS, keys], names=names)
    )
    result = omadre.forecast(y, MODEL, ahead=1)
    expected = omadre.forecast(y.values.reshape(-1, 3), MODEL, dims=0, ahead=1)
    assert_allclose(result, expected.ravel())
    assert result.index.names == names


def test_companions_match_by_any_of_the_levels(rng, panel):
    price = pd.Series(rng.standard_normal(len(DAYS)), DAYS)
    local = pd.Series(rng.standard_normal(len(INDEX)), INDEX)
    y = panel.reindex(INDEX[:-9])
    result = omadre.forecast(y, ahead=3, features=[price[::-1], local.swaplevel().sort_index()])
    expected = omadre.forecast(station(y, "a"), ahead=3, features=[price, station(local, "a")])
    assert_allclose(station(result, "a"), expected)

    sigma = pd.Series({"a": 0.0, "b": 1, "c": 2}).rename_axis("station")
    wanted = (local > 0)[::-1]
    result = omadre.denoise(y, LIGHT, noise=sigma, fill=wanted)
    assert_allclose(station(result, "a")[station(y, "a").notna()], station(y, "a").dropna())
    assert result.notna().equals(y.notna() | wanted.reindex(y.index).rename("v"))
    with pytest.raises(ValueError, match="lacks c"):
        omadre.denoise(y, noise=sigma[:2])


def test_levels_of_space_make_a_grid(rng):
    field = xr.DataArray(
        rng.standard_normal((6, 3, 4)), {"time": DAYS[:6], "y": range(3), "x": range(4)}
    )
    field[2, 1] = np.nan
    long = field.to_series().dropna().sample(frac=1, random_state=0)
    for options in {}, {"dims": "time"}, {"dims": ["x"]}:
        result = omadre.forecast(long, MODEL, ahead=1, **options)
        expected = omadre.forecast(field, MODEL, ahead=1, **options).to_series()
        assert len(result) == len(long) + 12
        assert_allclose(result, expected[result.index])
    with pytest.raises(ValueError, match="one cell"):
        omadre.predict(pd.concat([long, long[:1]]))
    wanted = field.to_series() > 0
    xr.testing.assert_equal(
        omadre.predict(field, fill=wanted[::-1]), omadre.predict(field, fill=field > 0)
    )


@pytest.mark.parametrize(
    ("times", "levels"),
    [
        (pd.period_range("2020-03", periods=22, freq="M"), ["year", "month"]),
        (pd.period_range("2020Q2", periods=22, freq="Q"), ["year", "quarter"]),
        (pd.date_range("2020-02-09", periods=22), ["year", "month", "day"]),
        (pd.date_range("2020-02-09 03:00", periods=22, freq="h"), ["date", "hour"]),
    ],
)
def test_parts_of_a_date_make_one_time(rng, times, levels):
    index = pd.MultiIndex.from_arrays([getattr(times, level) for level in levels], names=levels)
    rows, values = rng.permutation(np.delete(np.arange(20), 5)), rng.standard_normal(22)
    result = omadre.forecast(pd.Series(values[rows], index[rows]), MODEL, ahead=2)
    assert list(result.index) == list(index[[*rows, 20, 21]])
    assert_allclose(result, omadre.forecast(pd.Series(values[rows], times[rows]), MODEL, ahead=2))


def test_scattered_places_are_fields_and_stacked_cells_are_a_frame(rng):
    places = pd.MultiIndex.from_arrays(rng.random((2, 3)), names=["lat", "lon"])
    values = rng.standard_normal((len(DAYS), 3))
    long = pd.DataFrame(values, DAYS, places).stack(["lat", "lon"], future_stack=True)
    assert_allclose(omadre.predict(long, MODEL), omadre.predict(values, MODEL, dims=0).ravel())
    cells = xr.Coordinates.from_pandas_multiindex(places, "cell")
    frames = xr.DataArray(values, {"date": DAYS}, ["date", "cell"]).assign_coords(cells)
    assert_allclose(omadre.forecast(frames, MODEL, dims="cell"), omadre.forecast(values, MODEL))


def test_other_numbers_make_one_series_in_their_order(rng):
    y = pd.Series(rng.standard_normal(12), pd.MultiIndex.from_product([range(3), range(4)]))
    assert_allclose(omadre.predict(y[::-1], MODEL)[::-1], omadre.predict(y.values, MODEL))


def test_scores_match_by_label(panel):
    estimate = omadre.predict(panel, MODEL)
    squares = (estimate - panel) ** 2
    names = pd.Series(list("abc"), pd.Index(list("abc"), name="station"))
    scores = omadre.local_mse(estimate, panel.swaplevel().sort_index(), names)
    assert_allclose(scores.mse, squares.groupby("station").mean())
    assert_allclose(
        omadre.local_mse(estimate, panel, dims="time").mse.sortby("station"),
        scores.mse.values[:, None],
    )
    assert_allclose(omadre.dyadic_mse(estimate, panel[::-1]).mse[-1], squares.mean())
    assert_allclose(omadre.local_mse(estimate, panel.to_xarray()).mse, squares.mean())
    with pytest.raises(ValueError, match="other coordinates"):
        omadre.local_mse(estimate, panel[1:])


def test_what_takes_one_field_says_so(panel):
    with pytest.warns(UserWarning, match="station"):
        omadre.scale_map(panel, MODEL)
    with pytest.raises(ValueError, match="station"):
        omadre.Learner((None,)).extend(panel)
