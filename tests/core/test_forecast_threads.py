"""Forecasts in tiles, on threads, and one series after another."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import omadre
from omadre._core.grid import Grid
from omadre._online.forecasting import bank, tiles
from omadre._online.player import Setting


@pytest.fixture
def small_tiles(monkeypatch):
    monkeypatch.setattr(tiles, "_LARGEST_TILE", 40)
    monkeypatch.setattr(bank, "_TASK", 50)


def drifting(rng, n_frames, shape):
    """A rough pattern that moves by a cell in each frame, so that neighbours alone foretell it."""
    pattern = rng.standard_normal((*shape[:-1], shape[-1] + n_frames))
    return np.array([pattern[..., t : t + shape[-1]] for t in range(n_frames)])


@pytest.mark.parametrize("shape", [(9, 13), (90,), (1, 50)])
def test_threads_chunks_and_checkpoints_change_nothing(rng, small_tiles, shape, tmp_path):
    feature = rng.standard_normal((23, *shape))
    data = drifting(rng, 20, shape) + 2 * feature[:20]
    data[:, ..., :3] = data[:7, ..., 5] = data[9:12][..., 4:8] = np.nan
    options = {"ahead": 3, "features": [feature], "fill": True, "quantiles": [0.2, 0.5]}
    expected = omadre.forecast(data, threads=1, **options)
    assert np.isfinite(expected[:, -1, ..., 3:]).all()
    assert_array_equal(omadre.forecast(data, threads=3, **options), expected)
    assert_array_equal(omadre.forecast(da.from_array(data, (5, *shape)), **options), expected)

    learner = omadre.Learner((None, *shape))
    learner.extend(data[:10])
    learner.save(tmp_path / "state")
    resumed = omadre.Learner.load(tmp_path / "state").extend(data[10:], ahead=2)
    assert_array_equal(resumed[-2:], omadre.forecast(data, ahead=2)[-2:])


def test_tiles_show_no_seams(rng, small_tiles):
    data = drifting(rng, 60, (10, 16))
    errors = np.mean((omadre.forecast(data) - data)[40:] ** 2, axis=(0, 1))
    assert errors[:-1].max() < 0.15
    assert errors[-1] > 0.7  # Where the pattern comes in.


def test_tiles_find_the_effect_of_a_feature(rng, small_tiles):
    feature = rng.standard_normal((44, 10, 12))
    data = 3 * feature + 0.1 * rng.standard_normal(feature.shape)
    forecasts = omadre.forecast(data[:40], features=[feature], ahead=4)
    assert np.mean((forecasts - data)[-8:] ** 2) < 0.05


@pytest.mark.parametrize("model", [omadre.Adaptive(), omadre.Adaptive(period=5, robust=True)])
def test_a_series_owes_nothing_to_the_ones_before_it(rng, model):
    time = np.arange(110)[:, None]
    data = (
        20 + 5 * np.sin(2 * np.pi * time / [12, 7, 7, 12, 1e3, 5]) + rng.standard_normal((110, 6))
    )
    data[:30, 2] = data[50:55, 3] = data[:, 4] = np.nan
    data[:, 1] *= -1e6
    table = pd.DataFrame(data, pd.date_range("2000", periods=110, freq="MS"))
    feature = rng.standard_normal(113)
    for options in {}, {"quantiles": [0.1, 0.9], "features": [feature]}:
        whole = omadre.forecast(table, model, ahead=3, threads=1, **options)
        assert whole.equals(omadre.forecast(table, model, ahead=3, threads=2, **options))
        for name, series in table.items():
            assert_array_equal(whole[name], omadre.forecast(series, model, ahead=3, **options))


def test_frames_too_large_for_memory_are_refused():
    with pytest.raises(MemoryError, match="frames of 1,000,000,000,000 cells"):
        omadre.Adaptive()._player(Setting(Grid((5, 10**6, 10**6)), "frames"))
