"""`max_gap`, `bounds`, `wrap` and `quantiles`, in memory and under dask."""

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from scipy import ndimage
from test_fill import BAND, QUICK, error, fill, noise, outages, smooth

import omadre
from omadre._denoise import tiling


@pytest.fixture
def small_tiles(monkeypatch):
    monkeypatch.setattr(tiling, "_WINDOW_CELLS", {1: 300, 2: 2500})
    monkeypatch.setattr(tiling, "_MARGIN", {1: 30, 2: 8})


def run_length(gaps, cell, axis, wraps):
    line = gaps[(*cell[:axis], slice(None), *cell[axis + 1 :])]
    labels = ndimage.label(np.tile(line, 3) if wraps else line)[0]
    return min(len(line), np.sum(labels == labels[cell[axis] + wraps * len(line)]))


@pytest.mark.parametrize("chunks", [None, (3, 5)])
@pytest.mark.parametrize("wrap", [False, "x"])
@pytest.mark.parametrize("max_gap", [1, 4, {"x": 3}, {"y": 2, -1: 5}, {"y": 12}])
def test_max_gap(max_gap, wrap, chunks):
    gaps = smooth((12, 17), 1.2) > 0
    data = xr.DataArray(np.where(gaps, np.nan, 1.0), dims=["y", "x"])
    given = max_gap if isinstance(max_gap, dict) else {"y": max_gap, "x": max_gap}
    limits = {int(dim != "y"): most for dim, most in given.items()}
    expected = gaps.copy()
    for cell in zip(*np.nonzero(gaps), strict=True):
        runs = {axis: run_length(gaps, cell, axis, bool(axis and wrap)) for axis in limits}
        expected[cell] = all(runs[axis] > most for axis, most in limits.items())
    data = data.chunk(dict(zip("yx", chunks, strict=True))) if chunks else data
    np.testing.assert_array_equal(fill(data, max_gap=max_gap, wrap=wrap).isnull(), expected)


def test_max_gap_narrows_a_mask_and_counts_within_each_field():
    values = np.array([[1, np.nan, 1, np.nan, 1, np.nan, np.nan, 2]] * 2)
    for model in QUICK, omadre.OMADRE(5):
        result = fill(values, model, dims=1, fill=np.arange(8) > 1, max_gap=1)
        assert np.isnan(result).tolist() == [[0, 1, 0, 0, 0, 1, 1, 0]] * 2


@pytest.mark.parametrize("chunks", [None, 100])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_pile_is_a_bound(small_tiles, sign, chunks):
    rain = np.where(outages(700, 9, 23), np.nan, np.maximum(smooth(700, 3), 0))
    given = da.from_array(sign * rain, chunks) if chunks else sign * rain
    assert np.min(sign * np.asarray(fill(given))) == 0
    assert np.min(sign * np.asarray(fill(given, quantiles=BAND))) == 0
    assert np.min(sign * np.asarray(fill(given, bounds=(None, None)))) < 0


def test_an_extreme_without_a_pile_is_none():
    wave = np.cos(np.linspace(-1.2, 1.2, 200))
    assert fill(np.where(wave > 0.98, np.nan, wave)).max() > 0.99


def test_a_pile_in_one_tile_does_not_bound_the_others(small_tiles):
    values = np.append(np.full(400, 5.0), np.linspace(5, -5, 400) + 0.1 * noise(400))
    values[600:620] = np.nan
    assert fill(da.from_array(values, 100)).compute()[-1] < -4.5


@pytest.mark.parametrize("model", [QUICK, omadre.OMADRE(5)])
def test_given_bounds(model):
    values = np.where(outages(200, 9, 23), np.nan, 2 * smooth(200, 9))
    free, bounded = (fill(values, model, bounds=b) for b in [(None, None), (-0.3, None)])
    assert free.min() < -0.3
    np.testing.assert_array_equal(bounded, np.maximum(free, -0.3))


@pytest.mark.parametrize("chunks", [None, (30, 120), (15, 50)])
def test_a_gap_on_the_seam_is_as_easy_as_any_other(small_tiles, chunks):
    truth, gaps = smooth((30, 120), 5), np.zeros((30, 120), bool)
    gaps[:, :4] = gaps[:, -4:] = True
    values = np.where(gaps, np.nan, truth)
    values = da.from_array(values, chunks) if chunks else values
    wrapped = fill(values, wrap=1)
    assert getattr(wrapped, "chunks", None) == getattr(values, "chunks", None)
    seam = np.sqrt(np.mean((np.asarray(wrapped) - truth)[gaps] ** 2))
    assert seam < 1.5 * error(np.roll(truth, 60, 1), np.roll(gaps, 60, 1))
    assert seam < 0.5 * error(truth, gaps)


def test_a_longitude_that_goes_round_wraps_by_itself():
    values = np.where(np.arange(36) % 35 == 0, np.nan, smooth((6, 36), 2))
    longitude = ("lon", np.arange(0, 360, 10.0), {"units": "degrees_east"})
    globe = xr.DataArray(values, {"lon": longitude}, ["lat", "lon"])
    np.testing.assert_array_equal(fill(globe), fill(values, wrap=1))
    np.testing.assert_array_equal(fill(globe, wrap=False), fill(values))


@pytest.mark.parametrize("side", [1, 2, 3, 5])
def test_a_short_axis_may_wrap(side):
    values = np.where(noise((side, 20), 1) > 1, np.nan, noise((side, 20)))
    assert np.isfinite(fill(values, wrap=(0, 1), features=noise((side, 20), 2))).all()


@pytest.mark.parametrize("chunks", [(1, 700), (2, 90)])
def test_options_are_lazy(small_tiles, chunks):
    def refuse(*args, **kwargs):
        raise AssertionError("computed")

    values = np.where(outages(700, 9, 23), np.nan, smooth((2, 700), (0, 9)) + noise(700) / 9)
    options = {"dims": 1, "quantiles": BAND, "max_gap": 5, "wrap": 1, "bounds": (-1, 1)}
    with dask.config.set(scheduler=refuse):
        lazy = fill(da.from_array(values, chunks), **options)
    np.testing.assert_allclose(lazy.compute(), fill(values, **options), atol=0.15)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_gap": 0}, "at least 1"),
        ({"max_gap": 1.5}, "whole number"),
        ({"max_gap": {}}, "no dimension"),
        ({"max_gap": {"z": 1}}, "no dimension 'z'"),
        ({"max_gap": {"y": 1}, "dims": "x"}, "not among the grid's"),
        ({"max_gap": 2, "fill": False}, "fill=True"),
        ({"wrap": True}, "names the dimensions"),
        ({"wrap": "y", "dims": "x"}, "not among the grid's"),
        ({"wrap": "x", "model": omadre.OMADRE(5)}, "Only Denoiser takes `wrap`"),
        ({"bounds": (1, 0)}, "low below high"),
        ({"quantiles": [0.5, 1]}, "between 0 and 1"),
        ({"quantiles": []}, "between 0 and 1"),
        ({"quantiles": [0.1, 0.1]}, "twice"),
        ({"quantiles": "0.1"}, "real number"),
    ],
)
def test_refusals(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fill(xr.DataArray(noise((4, 5)), dims=["y", "x"]), **options)


def test_a_period_without_a_fill_is_warned_of():
    with pytest.warns(UserWarning, match="no effect without `fill`"):
        omadre.denoise(noise(40), omadre.Denoiser(period=4))
