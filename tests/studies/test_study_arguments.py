"""Arguments of a study that could be read in two ways."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from omadre import evaluate, yardsticks

DAYS = pd.date_range("2026-01-01", periods=20)
LAST = {"last": yardsticks.persistence}


@pytest.fixture
def square(rng):
    return xr.DataArray(rng.normal(size=(20, 20)), {"x": np.arange(20.0), "time": DAYS})


@pytest.mark.parametrize(
    ("argument", "options"),
    [(name, {"task": "forecast"}) for name in ("regions", "weights", "noise")]
    + [("gaps", {"task": "fill", "dims": ["time", "x"]})],
)
def test_plain_arrays_follow_the_axes_of_the_data(square, rng, argument, options):
    mask = square.copy(data=rng.random(square.shape) < 0.3)
    array = mask * 1.0 if argument in ("weights", "noise") else mask
    labelled, *others = (
        evaluate(square, LAST, **{argument: x if argument == "weights" else {"a": x}}, **options)
        for x in (array, array.values, array.T.to_pandas())
    )
    for other in others:
        xr.testing.assert_equal(other.mse, labelled.mse)


def test_a_function_keeps_its_own_fill_but_is_told_the_noise(square):
    def constant(field, fill=3.0, noise=2.0):
        return np.zeros(field.shape) + fill + noise

    zeros = 0 * square
    assert evaluate(zeros, {"a": constant}, task="fill", gaps=np.array([0.2])).mse.item() == 25
    assert evaluate(zeros, {"a": constant}, noise=1).mse.item() == 16


def test_quantiles_are_read_by_label_and_scored_on_common_cells(square):
    def plain(field, quantiles=None):
        return 0 * field if quantiles is None else np.add.outer(quantiles, 0 * field)

    def late(field, quantiles=None):
        if quantiles is None:
            return 0 * field
        rising = sorted(quantiles)
        bands = xr.DataArray(plain(field, rising), {"quantile": rising, "time": DAYS})
        return bands.where(bands.time > DAYS[9])

    models = {"plain": plain, "late": late}
    scores = evaluate(square[0], models, quantiles=[0.9, 0.1], common=True).pinball
    np.testing.assert_array_equal(scores.sel(model="late"), scores.sel(model="plain"))


def test_a_sigma_for_each_cell_of_a_series_is_not_a_sweep(square):
    series, sigma = square[0], abs(square[1].drop_vars("x"))
    named = evaluate(series, LAST, noise={"given": sigma})
    for given in (sigma, sigma.to_series()):
        xr.testing.assert_equal(evaluate(series, LAST, noise=given).mse, named.mse)
    with pytest.warns(match="taken as 20 levels"):
        evaluate(series, {"raw": np.copy}, noise=sigma.values)


def test_a_study_that_scores_nothing_says_so(square):
    with pytest.warns(match="No cell was scored"):
        evaluate(square, {"raw": np.copy}, task="fill", gaps=0.2)


def test_columns_and_variables_are_fields(square):
    table = pd.DataFrame({"a": square[0], "note": "text", "b": square[1]}, DAYS)
    dataset = xr.Dataset({"a": square, "b": 2 * square.T, "crs": 0})
    for data in (table, dataset):
        whole = evaluate(data, LAST, task="forecast", ahead=2).mse
        assert whole["variable"].values.tolist() == ["a", "b"]
        alone = evaluate(data["b"], LAST, task="forecast", ahead=2).mse
        np.testing.assert_allclose(whole.sel(variable="b"), alone)
    with pytest.raises(ValueError, match="numeric fields"):
        evaluate(table[["note"]], LAST)
