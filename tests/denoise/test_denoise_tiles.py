"""Denoising dask arrays tile by tile."""

import dask
import dask.array as da
import numpy as np
import pytest
from dask.callbacks import Callback
from distributed import Client

from omadre import Denoiser, denoise
from omadre._core.estimate import Estimate
from omadre._denoise import tiled, tiling
from omadre._denoise.pipeline import Pipeline

MODEL = Denoiser(members=4)


@pytest.fixture(autouse=True)
def small_tiles(monkeypatch):
    monkeypatch.setattr(tiling, "_WINDOW_CELLS", {1: 300, 2: 9000, 3: 400})
    monkeypatch.setattr(tiling, "_MARGIN", {1: 50, 2: 16, 3: 2})


def noise(shape):
    return np.random.default_rng(0).standard_normal(shape)


def test_tiles_match_the_grid_in_memory_without_seams():
    y, x = np.indices((150, 140))
    truth = 2 * np.sin(x / 9) * np.cos(y / 13) + 3 * (np.hypot(x - 60, y - 80) < 45)
    noisy = truth + noise(truth.shape)
    lazy = denoise(da.from_array(noisy, (75, 70)), MODEL)
    assert lazy.chunks == ((75, 75), (70, 70))
    error, whole = lazy.compute() - truth, denoise(noisy, MODEL) - truth
    assert np.mean(error**2) < 1.05 * np.mean(whole**2)
    assert np.mean((error - whole) ** 2) < 0.01 * np.mean(whole**2)
    for axis, seam in enumerate((75, 70)):
        steps = np.mean(np.diff(error, axis=axis) ** 2, axis=1 - axis)
        assert steps[seam - 1] < 2 * steps.mean()
        assert steps[seam - 1] < 2 * np.mean(np.diff(whole, axis=axis).take(seam - 1, axis) ** 2)


@pytest.mark.parametrize("chunks", [(1, 7), (2, 500), ((1, 1), (1, 0, 698, 1))])
def test_chunks_do_not_change_the_result(chunks):
    values = noise((2, 700)) + np.arange(700) / 100
    results = [denoise(da.from_array(values, c), MODEL, dims=1) for c in (chunks, (1, 350))]
    np.testing.assert_array_equal(*dask.compute(*results))


def test_a_grid_of_one_window_is_as_in_memory():
    values = noise((40, 50))
    lazy = denoise(da.from_array(values, 16), MODEL)
    np.testing.assert_array_equal(lazy.compute(), denoise(values, MODEL))


def test_nothing_is_computed_early():
    def refuse(*args, **kwargs):
        raise AssertionError("computed")

    with dask.config.set(scheduler=refuse):
        values = da.zeros((3, 190, 170), chunks=(2, 100, 30))
        result = denoise(values, MODEL, dims=(1, 2), fill=values > 0)
    assert result.chunks == values.chunks


@pytest.mark.parametrize("part", [slice(10), slice(-10, None)])
def test_only_the_sample_and_the_chunks_nearby_are_read(monkeypatch, part):
    monkeypatch.setattr(tiled, "_MOST_SAMPLED", 2)
    starts = []

    def read(block, block_id=None):
        starts.append(block_id[0])
        return block

    values = da.from_array(noise(50_000), 1000).map_blocks(read, meta=np.empty(0))
    assert np.isfinite(denoise(values, MODEL)[part].compute()).all()
    assert len(starts) <= 2 * 2 + 2


class Nowhere:
    def __setitem__(self, where, block):
        pass


@pytest.mark.parametrize(
    ("shape", "chunks"),
    [((200, 2500), (200, 17)), ((2400, 190), (70, 50)), ((30, 150, 150), (2, 40, 40))],
)
def test_few_chunks_wait_in_memory(monkeypatch, shape, chunks):
    monkeypatch.setattr(Pipeline, "denoise_part", lambda _, seen, *args: Estimate(seen.values))
    monkeypatch.setattr(tiled, "_MOST_SAMPLED", 1)
    values, held = da.random.default_rng(0).random(shape, chunks=chunks), []

    def weigh(key, result, graph, state, worker):
        held.append(sum(getattr(each, "nbytes", 0) for each in state["cache"].values()))

    with Callback(posttask=weigh):
        da.store(denoise(values, dims=(-2, -1)), Nowhere(), scheduler="synchronous")
    assert max(held) < 0.3 * values.nbytes


@pytest.mark.parametrize(("shape", "chunks"), [((900,), (130,)), ((36, 2, 16), (8, 2, 8))])
def test_fields_gaps_and_an_empty_tile(shape, chunks):
    values = 5 + noise((3, *shape))
    values[0, : 2 * shape[0] // 3] = np.nan
    values[1] = np.nan
    fill = np.ones(shape, bool)
    fill[:2] = False
    lazy, dims = da.from_array(values, (2, *chunks)), range(1, values.ndim)
    filled = denoise(lazy, MODEL, dims=dims, fill=da.from_array(fill)).compute()
    assert np.isnan(filled[1]).all() and np.isnan(filled[0, :2]).all()
    assert np.mean((filled[::2, 2:] - 5) ** 2) < 0.05
    plain = denoise(lazy, MODEL, dims=dims).compute()
    assert np.array_equal(np.isnan(plain), np.isnan(values))


@pytest.mark.parametrize("shape", [(600,), (100, 110)])
def test_features_in_tiles(shape):
    feature = np.random.default_rng(1).standard_normal(shape)
    values = da.from_array(4 * feature + noise(shape), 70)
    result = denoise(values, MODEL, features=da.from_array(feature, 45)).compute()
    assert np.mean((result - 4 * feature) ** 2) < 0.05


def test_masked_chunks_are_gaps():
    values = np.ma.masked_greater(np.where(np.arange(700) % 50, noise(700), 99), 9)
    result = denoise(da.from_array(values, 200), MODEL).compute()
    assert np.array_equal(np.isnan(result), values.mask)


def test_persisted_data_on_a_cluster():
    lazy = da.from_array(noise(700), 200)
    expected = denoise(lazy, MODEL).compute()
    with Client(
        processes=False, n_workers=1, dashboard_address=None, host="127.0.0.1", protocol="tcp"
    ):
        np.testing.assert_array_equal(denoise(lazy.persist(), MODEL).compute(), expected)


@pytest.mark.parametrize("threads", [2, 5])
def test_windows_give_the_same_bits_on_any_number_of_threads(threads, monkeypatch):
    monkeypatch.setattr(tiling, "_WINDOW_CELLS", {1: 700})
    monkeypatch.setattr(tiling, "_MARGIN", {1: 50})
    values = np.sin(np.arange(3000) / 30) + np.random.default_rng(0).normal(0, 0.3, 3000)
    values[900:1900] = np.nan
    alone, together = (denoise(values, fill=True, threads=each) for each in (1, threads))
    assert np.isfinite(alone).all() and np.array_equal(alone, together)
