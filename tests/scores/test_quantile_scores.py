import json

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import omadre
from omadre import quantile_scores
from omadre._cli import main

LEVELS = [0.9, 0.25, 0.5, 0.1, 0.75]


@pytest.fixture
def pair(rng):
    coords = {"time": np.arange(6), "x": np.arange(40.0)}
    truth = xr.DataArray(rng.normal(size=(6, 40)), coords, name="t", attrs={"units": "K"})
    offsets = xr.DataArray([1.3, -0.7, 0, -1.3, 0.7], {"quantile": LEVELS})
    quantiles = (offsets + truth.copy(data=rng.normal(0, 0.3, (6, 40)))).rename("t")
    truth[0, :5], quantiles[2, 1, :3] = np.nan, np.inf
    return quantiles, truth


def test_scores_follow_their_definitions(pair):
    quantiles, truth = pair
    left, area = truth.x < 15, 1 + truth.x
    scores = quantile_scores(quantiles, truth.T[::-1], {"left": left}, weights=area, dims="x")
    known = left & truth.notnull() & np.isfinite(quantiles).all("quantile")

    def check(score, cells):
        expected = cells.where(known).weighted(area).mean("x")
        np.testing.assert_allclose(score.squeeze("region"), expected.transpose(..., "time"))

    level, miss = quantiles["quantile"], truth - quantiles
    check(scores.pinball, np.maximum(level * miss, (level - 1) * miss))
    check(scores.below, truth <= quantiles)
    assert scores.interval.values.tolist() == [0.8, 0.5]
    low, high = (quantiles.sel(quantile=level, drop=True) for level in (0.1, 0.9))
    wide = scores.sel(interval=0.8)
    check(wide.coverage, (low <= truth) & (truth <= high))
    check(wide.width, high - low)
    check(wide.interval_score, high - low + 10 * ((low - truth).clip(0) + (truth - high).clip(0)))
    assert scores["count"].values.ravel().tolist() == [10, 12, 15, 15, 15, 15]
    assert scores.width.units == "K" and "units" not in scores.coverage.attrs


def test_every_container_gives_the_same(pair):
    quantiles, truth = (each.isel(time=0, drop=True) for each in pair)
    expected = quantiles.omadre.quantile_scores(truth)
    xr.testing.assert_equal(quantile_scores(quantiles.values, truth, levels=LEVELS), expected)
    table = quantiles.to_pandas().T
    xr.testing.assert_allclose(quantile_scores(table, truth.to_series()[::-1]), expected)
    narrow = quantiles.assign_coords(quantile=np.float32(LEVELS))
    xr.testing.assert_equal(quantile_scores(narrow, truth), expected)


def test_lazy_inputs_give_a_lazy_result(pair):
    quantiles, truth = pair
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        lazy = quantile_scores(quantiles.chunk(time=2), truth, truth.x // 10)
    xr.testing.assert_allclose(lazy.compute(), quantile_scores(quantiles, truth, truth.x // 10))


def test_an_interval_holds_its_ends_and_one_level_bounds_none():
    assert quantile_scores([[0, 0], [0, 1]], [0, 1], levels=[0.1, 0.7]).coverage.sel(interval=0.6)
    assert list(quantile_scores([[0, 2]], [1, 1], levels=0.5)) == ["pinball", "below", "count"]


def test_mistakes(pair):
    quantiles, truth = pair
    for first, options, message in [
        (truth, {}, "local_mse"),
        (quantiles.values, {}, "levels="),
        (quantiles.values, {"levels": [0.5]}, "5 levels"),
        (quantiles, {"levels": sorted(LEVELS)}, "must match"),
        (pd.DataFrame({5.0: [1], 95.0: [2]}), {}, "between 0 and 1"),
    ]:
        with pytest.raises(ValueError, match=message):
            quantile_scores(first, truth, **options)


def test_the_command_and_the_plot(pair, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for array, name in zip(pair, ("q.nc", "t.nc"), strict=True):
        array.to_netcdf(name)
    assert main(["score", "q.nc", "t.nc", "--json", "--plot", "c.png", "-o", "s.nc"]) == 0
    (row,) = json.loads(capsys.readouterr().out)
    scores = quantile_scores(*pair)
    assert row["coverage_0.8"] == scores.coverage[0] and row["pinball_0.9"] == scores.pinball[0]
    xr.testing.assert_allclose(xr.load_dataset("s.nc"), scores)
    (ax,) = omadre.plot.coverage(scores).axes
    assert [bar.get_width() for bar in ax.patches] == scores.coverage.values.ravel().tolist()
    dashed = [line.get_xdata()[0] for line in ax.lines if line.get_linestyle() == "--"]
    assert dashed == [0.8, 0.5]
