"""Like series go to the algorithms together, and each gets what it would get alone."""

import numpy as np
import pandas as pd
import pytest

import omadre
from omadre._api.inputs import Inputs

DAYS = pd.date_range("2024-01-01", periods=44, name="day").delete([7, 8])


@pytest.fixture
def table(rng):
    table = pd.DataFrame(rng.normal(size=(42, 4)).cumsum(0), DAYS, list("abcd"))
    table = table.mask(rng.random(table.shape) < 0.1).sample(frac=1, random_state=0)
    return table.astype({"b": "Float64", "c": "float32"}).assign(d=np.arange(42) % 5)


@pytest.fixture
def shapes(monkeypatch):
    """Of the values that the algorithms are given."""
    found, values = [], Inputs.values
    monkeypatch.setattr(Inputs, "values", lambda x: found.append((v := values(x)).shape) or v)
    return found


def own(value, name):
    is_split = isinstance(value, dict | pd.DataFrame | pd.Series) and name in value
    return value[name] if is_split else value


CALLS = {
    "predict": lambda t: {"order": "random", "dims": 0, "features": np.arange(84.0).reshape(42, 2)},
    "denoise": lambda t: {"fill": t.isna(), "noise": t.std().astype(float) / 4, "max_gap": {0: 1}},
    "forecast": lambda t: {"ahead": 2, "quantiles": [0.9, 0.1], "features": t.d.rename_axis(None)},
}


@pytest.mark.parametrize("name", CALLS)
def test_the_columns_of_a_table_go_together(table, shapes, name):
    function, options = getattr(omadre, name), CALLS[name](table)
    together = function(table, **options)
    assert shapes == [(4, 44)]
    for column in table:
        alone = function(table[column], **{k: own(v, column) for k, v in options.items()})
        assert together.index.equals(alone.index)
        np.testing.assert_allclose(together[column], alone, rtol=1e-12)


def test_columns_with_other_settings_go_apart(table, shapes):
    noise = {"a": 0.5, "b": None, "c": 0, "d": "poisson"}
    together = omadre.denoise(table, noise=noise)
    assert shapes == [(2, 44), (44,), (44,)]
    for name in table:
        np.testing.assert_allclose(together[name], omadre.denoise(table[name], noise=noise[name]))


@pytest.mark.parametrize("name", ["denoise", "forecast"])
def test_the_series_of_a_long_table_go_together_where_their_times_agree(table, shapes, name):
    series = dict(table.astype(float).items())
    series |= {"b": series["b"].sort_index(), "c": series["c"].sort_index()[3:]}
    long = pd.concat(series, names=["shop"])
    price = pd.Series(np.sin(np.arange(len(long))), long.index)
    function, options = getattr(omadre, name), {"ahead": 2} if name == "forecast" else {}
    together = function(long, features=price, fill=long.isna(), **options)
    assert shapes == [(3, 44), (41,)]
    alone = {k: function(v, features=price[k], fill=True, **options) for k, v in series.items()}
    for key, result in alone.items():
        pd.testing.assert_series_equal(together[key], result, check_names=False, check_freq=False)
    if name == "denoise":
        sigmas = [result.attrs["noise_sigma"] for result in alone.values()]
        assert together.attrs["noise_sigma"] == pytest.approx(np.median(sigmas))


def test_columns_go_together_where_levels_tell_the_time(table, shapes):
    days = table.index
    split = table.set_axis(pd.MultiIndex.from_arrays([days.year, days.month, days.day]))
    split = split.rename_axis(["year", "month", "day"])
    noise = {"a": 0.1, "b": 0.2, "c": split.d + 1.0, "d": 0.4}
    filled = omadre.denoise(split, fill=split.isna(), noise=noise)
    ahead = omadre.forecast(split, ahead=1, quantiles=0.5)
    assert shapes == [(4, 44)] * 2 and ahead.index[-1] == (2024, 2, 14)
    noise["c"] = table.d + 1.0
    np.testing.assert_allclose(filled, omadre.denoise(table, fill=True, noise=noise), rtol=1e-12)
    np.testing.assert_allclose(ahead, omadre.forecast(table, ahead=1, quantiles=0.5), rtol=1e-12)


def test_errors_and_warnings_name_their_column(table):
    with pytest.raises(ValueError, match="field 'c'"):
        omadre.denoise(table[["d", "c"]] - [0, 99], noise="poisson")
    table.loc[DAYS[:3], "c"] = -9999
    with pytest.warns(UserWarning, match="c holds -9999"):
        omadre.predict(table)


def test_a_clean_column_is_warned_of_beside_a_noisy_one(rng):
    table = pd.DataFrame({"noisy": rng.normal(size=60), "clean": np.arange(60.0) ** 2})
    with pytest.warns(UserWarning, match="Little or no noise"):
        omadre.denoise(table)
