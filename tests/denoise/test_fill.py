"""Filling outages in series and clouds over scenes."""

from pathlib import Path

import dask.array as da
import iris_sample_data
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy import ndimage

import omadre
from omadre import Denoiser
from omadre._denoise import tiled, tiling
from omadre._denoise.gaps import timeline

QUICK = Denoiser(degree=0, members=1)
BAND = [0.05, 0.95]


def noise(shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def smooth(shape, widths, seed=0):
    field = ndimage.gaussian_filter(noise(shape, seed), widths, mode="wrap")
    return field / field.std()


def fill(values, model=QUICK, **options):
    return omadre.denoise(values, model, **{"fill": True, "threads": 1} | options)


def error(truth, gaps, model=QUICK, **options):
    """The root mean square, in the gaps."""
    filled = np.asarray(fill(np.where(gaps, np.nan, truth), model, **options))
    return np.sqrt(np.mean((filled - truth)[gaps] ** 2))


def outages(length, longest, every):
    steps = np.arange(length) + every // 2
    return steps % every < 1 + (steps // every * 7) % longest


@pytest.mark.parametrize("season", [24, 17.3])
def test_a_season_is_found_and_carried_across_outages(season):
    phase = 2 * np.pi * np.arange(1500) / season
    truth = 3 * np.sin(phase) + np.cos(2 * phase) + 0.03 * noise(1500).cumsum()
    assert error(truth, outages(1500, 60, 190)) < 0.25


def test_period_names_a_season_that_the_data_do_not_propose(monkeypatch):
    monkeypatch.setattr(timeline, "propose_seasons", lambda *given: ())
    truth, gaps = np.resize(noise(50), 600) + 0.1 * noise(600, 1), outages(600, 20, 83)
    assert error(truth, gaps, Denoiser(members=1, period=(7, 50))) < 0.2 < 0.7 < error(truth, gaps)


def test_a_random_walk_is_crossed_as_well_as_by_a_line():
    truth, gaps = noise(4000).cumsum(), outages(4000, 30, 101)
    line = np.interp(np.flatnonzero(gaps), np.flatnonzero(~gaps), truth[~gaps])
    assert error(truth, gaps) < 1.04 * np.sqrt(np.mean((line - truth[gaps]) ** 2))


def test_each_cell_keeps_its_own_mean_and_season():
    shape = (48, 12, 14)
    season = np.sin(2 * np.pi * np.arange(48) / 12)[:, None, None] * noise(shape[1:], 1)
    truth = 3 * noise(shape[1:]) + season + 0.3 * smooth(shape, (0, 3, 3))
    gaps = smooth(shape, (0, 2, 2), 3) > 0.2
    gaps[20:22] = True
    assert error(truth, gaps) < 0.25


def test_stations_in_no_order_inform_one_another():
    truth = smooth((400, 3), (3, 0)) @ noise((3, 12), 1) + 0.05 * noise((400, 12), 2)
    gaps = np.array([np.roll(outages(400, 40, 130), 31 * k) for k in range(12)]).T
    together = error(truth, gaps, Denoiser(degree=0, members=1, period=24), noise=0)
    assert together < 0.3 * error(truth[:, :3], gaps[:, :3], dims=0, noise=0)


def test_real_scenes_are_filled_better_than_by_their_climate():
    path = Path(iris_sample_data.path, "A1B_north_america.nc")
    truth = xr.load_dataset(path)["air_temperature"].values[:30, :24, :24].astype(float)
    gaps = smooth(truth.shape, (0, 3, 3)) > 0.1
    assert error(truth, gaps) < 0.6 * np.sqrt(np.mean((truth - truth.mean(axis=0))[gaps] ** 2))


@settings(max_examples=30, deadline=None, derandomize=True, phases=[Phase.generate])
@given(
    st.sampled_from([(9,), (300,), (24, 30), (2, 40), (16, 9, 10), (3, 2, 20)]),
    st.sampled_from(["frames", "start", "end", "most", "one", "two", "alternate"]),
    st.sampled_from(["waves", "steps", "noise"]),
    st.integers(0, 99),
)
def test_fills_are_finite_and_stay_near_the_range(shape, pattern, signal, seed):
    rng, frames = np.random.default_rng(seed), np.indices(shape)[0]
    wave = np.sin(sum(rng.uniform(0.1, 1) * x for x in np.indices(shape)))
    truth = {"waves": wave, "steps": np.sign(wave), "noise": rng.uniform(-1, 1, shape)}[signal]
    gaps = {
        "frames": np.isin(frames, rng.choice(shape[0], shape[0] // 2)),
        "start": frames < 0.6 * shape[0],
        "end": frames > 0.4 * shape[0],
        "most": rng.random(shape) < 0.95,
        "alternate": frames % 2 == 1,
    }.get(pattern, np.ones(shape, bool))
    gaps.flat[rng.choice(gaps.size, 1 + (pattern == "two"))] = False
    values = np.where(gaps, np.nan, truth)
    assert np.abs(fill(values, rng=seed, bounds=(None, None))).max() <= 1.5 + 1e-9
    low, high = fill(values, rng=seed, quantiles=BAND)
    assert np.isfinite(high - low).all() and np.all(low <= high)


@pytest.mark.parametrize(
    ("shape", "widths"), [((6000,), 8), ((110, 120), 3), ((30, 24, 24), (0.5, 2, 2))]
)
def test_intervals_cover_and_widen_into_a_hole(shape, widths):
    loudness = np.geomspace(0.2, 2, shape[-1])
    truth = loudness * (smooth(shape, widths) + 0.1 * noise(shape, 1))
    gaps = smooth(shape, widths, 2) > 0.6
    values = np.where(gaps, np.nan, truth)
    low, high = fill(values, noise=0, quantiles=BAND)
    np.testing.assert_array_equal([low[~gaps], high[~gaps]], [truth[~gaps]] * 2)
    covered, width = (low <= truth) & (truth <= high), (high - low) / loudness
    assert 0.84 < covered[gaps].mean() < 0.98
    assert (
        min(covered[gaps & (loudness > 1)].mean(), covered[gaps & (loudness < 0.4)].mean()) > 0.75
    )
    depth = ndimage.distance_transform_edt(gaps)
    assert width[depth > 2].mean() > 1.3 * width[depth == 1].mean()


def test_quantiles_turn_over_with_the_data():
    values = np.where(outages(500, 20, 60), np.nan, np.exp(smooth(500, 3)) + 0.1 * noise(500))
    levels = np.array([0.9, 0.2, 0.5])
    quantiles = fill(values, quantiles=levels)
    assert np.all(np.diff(quantiles[[1, 2, 0]], axis=0) >= 0)
    np.testing.assert_allclose(fill(3 - 2 * values, quantiles=1 - levels), 3 - 2 * quantiles)


@pytest.fixture
def long_record(monkeypatch):
    """Five windows along time. One is empty, and a block of cells is dark throughout another."""
    monkeypatch.setattr(tiling, "_WINDOW_CELLS", {3: 2600})
    monkeypatch.setattr(tiling, "_MARGIN", {3: 2})
    truth = 3 * noise((10, 10)) + 0.3 * smooth((100, 10, 10), (0, 2, 2))
    gaps = smooth(truth.shape, (0, 1, 1), 1) > 0.8
    gaps[15:45] = gaps[75:, 2:7, 2:7] = True
    return truth, gaps


@pytest.mark.parametrize("lazily", [False, True])
def test_windows_share_the_climate_of_the_whole_record(long_record, lazily):
    truth, gaps = long_record
    values = np.where(gaps, np.nan, truth)
    given = da.from_array(values, (7, 10, 5)) if lazily else values
    low, middle, high = np.asarray(fill(given, quantiles=[0.05, 0.5, 0.95], noise=0))
    for dark in np.s_[20:40], np.s_[80:, 2:7, 2:7]:
        assert np.sqrt(np.mean((middle - truth)[dark] ** 2)) < 0.45
    assert np.mean(((low <= truth) & (truth <= high))[gaps]) > 0.75


def test_the_archive_is_made_once_and_only_for_a_fill(long_record, monkeypatch):
    sizes, excerpt = [], tiled.excerpt

    def counted(*given):
        frames = excerpt(*given)
        sizes.append(0 if frames is None else frames.values.size)
        return frames

    monkeypatch.setattr(tiled, "excerpt", counted)
    lazy = da.from_array(long_record[0], 20)
    fill(lazy, fill=False, noise=0).compute()
    assert not sizes
    fill(lazy, noise=0).compute()
    assert len(sizes) == 5 and sum(sizes) <= 2600


def test_only_the_wanted_cells_differ_with_the_mask():
    values = np.where(noise((20, 30), 1) > 0.5, np.nan, smooth((20, 30), 2))
    wanted = noise(values.shape, 2) > 0
    expected = np.where(wanted | ~np.isnan(values), fill(values), np.nan)
    np.testing.assert_array_equal(fill(values, fill=wanted), expected)


def test_the_calendar_names_the_time_axis_wherever_it_lies():
    shape = (30, 8, 9)
    values = np.where(noise(shape, 1) > 0, np.nan, noise(shape[1:]) + smooth(shape, (0, 2, 2)))
    time = {"time": pd.date_range("2020", periods=30)}
    stack = xr.DataArray(values, time, ["time", "y", "x"])
    xr.testing.assert_allclose(fill(stack.T).T, fill(stack))
