import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import ndimage

from omadre.yardsticks import blur, last_cycle, linear, mean_cycle, persistence

ALL = (blur, last_cycle, linear, mean_cycle, persistence)


@pytest.fixture
def series(rng):
    hours = pd.date_range("2026-01-01", periods=240, freq="h")
    values = pd.Series(np.sin(hours.hour * np.pi / 12) + rng.normal(0, 0.1, 240), hours)
    return values.mask(rng.random(240) < 0.2)


def test_they_agree_with_pandas_on_rows_in_any_order(series, rng):
    given = series.drop(series.index[50:60]).sample(frac=1, random_state=rng)
    rows = given.sort_index()
    by_hour = rows.groupby(rows.index.hour)
    for function, expected in {
        linear: rows.interpolate("time", limit_direction="both"),
        persistence: rows.ffill().bfill(),
        mean_cycle: by_hour.transform("mean"),
        last_cycle: by_hour.transform(lambda x: x.ffill().bfill()),
    }.items():
        pd.testing.assert_series_equal(function(given), expected[given.index])


def test_forecasts_run_along_time_wherever_it_is(series):
    stack = xr.DataArray([series, 2 * series], {"x": [0, 1], "time": series.index})
    cycle = series.groupby(series.index.hour).mean().to_numpy()
    np.testing.assert_allclose(mean_cycle(stack, 24), [cycle, 2 * cycle])
    np.testing.assert_allclose(mean_cycle(series.to_numpy(), 24), cycle)


def test_lines_across_an_image_restore_a_plane():
    plane = np.add.outer(np.arange(9.0), 3 * np.arange(8))
    holey = plane.copy()
    holey[2:5, 1:7] = np.nan
    np.testing.assert_allclose(linear(holey), plane)


def test_the_blur_is_gaussian_and_its_width_follows_the_noise(rng):
    wave = np.sin(np.arange(2000) / 30)
    np.testing.assert_allclose(
        blur(wave, width=3)[12:-12], ndimage.gaussian_filter(wave, 3)[12:-12]
    )
    for sigma in (0.02, 1):
        noisy = wave + rng.normal(0, sigma, 2000)
        errors = [np.mean((blur(noisy, width=w) - wave) ** 2) for w in (None, 0.5, 1, 2, 4, 8, 16)]
        assert errors[0] < 1.2 * min(errors[1:])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("function", ALL)
def test_every_cell_gets_an_answer_if_any_is_observed(function):
    lonely = np.full((20, 3, 2), np.inf)
    assert np.isnan(function(lonely)).all() and function(np.empty(0)).shape == (0,)
    lonely[7, 1, 0] = 5
    np.testing.assert_allclose(function(lonely), 5)
