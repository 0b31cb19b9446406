"""One field's forecast in tiles and on threads."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import omadre
from omadre._online.forecasting import bank, tiles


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
