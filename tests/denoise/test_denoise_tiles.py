"""Denoising dask arrays tile by tile."""

import dask
import dask.array as da
import numpy as np
import pytest

from omadre import Adaptive
from omadre._engine.denoise import denoise_field
from omadre._labelled import tiles

MODEL = Adaptive(members=4)


@pytest.fixture
def small_tiles(monkeypatch):
    monkeypatch.setattr(tiles, "_SHORTEST_SIDE", {1: 200, 2: 64, 3: 8})
    monkeypatch.setattr(tiles, "MARGIN", {1: 50, 2: 16, 3: 2})


def noise(shape):
    return np.random.default_rng(0).standard_normal(shape)


def test_tiles_match_the_whole_grid_without_seams(small_tiles):
    y, x = np.indices((150, 140))
    truth = 2 * np.sin(x / 9) * np.cos(y / 13) + 3 * (np.hypot(x - 60, y - 80) < 45)
    noisy = truth + noise(truth.shape)
    lazy = tiles.denoise_tiles(da.from_array(noisy, (75, 70)), MODEL, n_grid_dims=2)
    assert lazy.chunks == ((75, 75), (70, 70))
    error, whole = lazy.compute() - truth, denoise_field(noisy, MODEL) - truth
    assert np.mean(error**2) < 1.05 * np.mean(whole**2)
    for seam in (np.s_[74:76], np.s_[:, 69:71]):
        axis = int(isinstance(seam, tuple))
        jumps = [np.mean(np.diff(e[seam], axis=axis) ** 2) for e in (error, whole)]
        assert jumps[0] < 2 * jumps[1]


def test_nothing_is_computed_early():
    def refuse(*args, **kwargs):
        raise AssertionError("computed")

    with dask.config.set(scheduler=refuse):
        values = da.zeros((3, 1900, 1700), chunks=(2, 100, 300))
        result = tiles.denoise_tiles(values, MODEL, n_grid_dims=2, fill=values > 0)
    assert result.chunks == values.chunks


@pytest.mark.parametrize(("shape", "chunks"), [((900,), (130,)), ((24, 2, 16), (8, 2, 8))])
def test_fields_gaps_and_an_empty_tile(small_tiles, shape, chunks):
    values = 5 + noise((3, *shape))
    values[0, : 2 * shape[0] // 3] = np.nan
    values[1] = np.nan
    fill = np.ones(shape, bool)
    fill[:2] = False
    lazy = da.from_array(values, (2, *chunks))
    options = {"model": MODEL, "n_grid_dims": len(shape)}
    filled = tiles.denoise_tiles(lazy, fill=da.from_array(fill), **options).compute()
    assert np.isnan(filled[1]).all() and np.isnan(filled[0, :2]).all()
    assert np.mean((filled[::2, 2:] - 5) ** 2) < 0.05
    plain = tiles.denoise_tiles(lazy, **options).compute()
    assert np.array_equal(np.isnan(plain), np.isnan(values))


def test_features_in_tiles(small_tiles):
    feature = np.random.default_rng(1).standard_normal((600, 1))
    truth = 4 * feature[:, 0]
    values, features = da.from_array(truth + noise(600), 200), da.from_array(feature, 150)
    result = tiles.denoise_tiles(values, MODEL, n_grid_dims=1, features=features).compute()
    assert np.mean((result - truth) ** 2) < 0.05
