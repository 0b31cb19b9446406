"""Containers, dimensions, types and bad arguments."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cases import assert_close

import omadre
from omadre import OLRADRE, OMADRE, Adaptive, Aggregation, Mixture, Rectangles, Subsets

MODEL = OMADRE(9)
FUNCTIONS = [omadre.predict, omadre.denoise, omadre.forecast]


@pytest.fixture
def field(rng):
    coords = {"time": pd.date_range("2020", periods=6), "y": [3.0, 2.0, 1.0], "x": np.arange(4)}
    attrs = {"units": "K", "valid_range": [0, 1]}
    return xr.DataArray(rng.standard_normal((6, 3, 4)), coords, name="sst", attrs=attrs)


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize("model", [MODEL, None])
def test_any_array_of_real_numbers_works(rng, function, model):
    data = rng.integers(0, 5, (6, 5)).astype(float)
    frozen = data.copy()
    frozen.flags.writeable = False
    unaligned = np.zeros(data.nbytes + 1, np.uint8)[1:].view(float).reshape(data.shape)
    unaligned[:] = data
    strided = np.repeat(data, 2, axis=1)[:, ::2]
    expected = function(data, model)
    types = [data.astype(dtype) for dtype in ("i2", "u1", "f4", ">f8", object)]
    for form in (*types, frozen, unaligned, strided, np.asfortranarray(data), data.tolist()):
        result = function(form, model)
        assert type(result) is np.ndarray
        np.testing.assert_array_equal(result, expected)
    masked = np.ma.masked_equal(data.astype(int), 2)
    assert_close(function(masked, model), function(np.where(data == 2, np.nan, data), model))
    assert function(np.empty((0, 3)), model).shape == (0, 3)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_series_keep_their_index(function):
    series = pd.Series([1, None, 3, 4], pd.date_range("2020", periods=4, tz="UTC"), "Int64", "flow")
    expected = pd.Series(function([1, np.nan, 3, 4], MODEL), series.index, name="flow")
    pd.testing.assert_series_equal(function(series, MODEL), expected)


@pytest.mark.parametrize("name", ["predict", "denoise", "forecast"])
def test_dataarrays_keep_labels_but_not_packing(field, name):
    field.encoding = {"dtype": "int16", "scale_factor": 0.1}
    result = getattr(field.omadre, name)(MODEL)
    xr.testing.assert_identical(result.coords.to_dataset(), field.coords.to_dataset())
    assert (result.name, result.attrs, result.encoding) == ("sst", {"units": "K"}, {})
    assert_close(result, getattr(omadre, name)(field.values, MODEL))


def test_dims_set_the_sweep_and_other_dimensions_are_fields(field):
    result = omadre.predict(field, MODEL, dims=["x", "time"])
    assert result.dims == field.dims
    assert_close(result[:, 1], omadre.predict(field.values[:, 1].T, MODEL).T)
    assert_close(result, omadre.predict(field.values, MODEL, dims=(-1, 0)))
    forecasts = omadre.forecast(field.transpose("x", "time", "y"), MODEL, dims="y")
    assert_close(forecasts[2], omadre.forecast(field.values[..., 2], MODEL))


def test_masks_and_features_align_by_label(field):
    mask, covariate = field[0].drop_vars("time") > 0, field**2
    gappy = field.where(field < 1)

    def run(mask, covariate):
        model = OLRADRE(9, experts=Subsets([mask, ~mask]))
        return omadre.predict(gappy, model, dims=["y", "x"], fill=mask, features=covariate)

    expected = run(mask, covariate)
    xr.testing.assert_identical(run(mask[::-1].T, covariate[:, ::-1].T), expected)
    with pytest.raises(ValueError, match="other coordinates"):
        run(mask.assign_coords(x=mask.x + 9), covariate)


def test_every_form_of_features_means_the_same(field):
    a, b = field**2, field.y
    full = b.broadcast_like(a).transpose(*a.dims)
    expected = omadre.predict(field, features=[a, b])
    stacked = xr.concat([a, full], "which")
    for form in ({"a": a, "b": b}, xr.Dataset({"a": a, "b": b}), stacked, np.stack([a, full], -1)):
        assert_close(omadre.predict(field, features=form), expected)


@pytest.mark.parametrize(
    ("labels", "following"),
    [
        (pd.date_range("2020-01-31", periods=4, freq="ME").values, ["2020-05-31", "2020-06-30"]),
        (pd.bdate_range("2021-01-01", periods=6).values, ["2021-01-11", "2021-01-12"]),
        (
            pd.to_datetime(["2020-01-16", "2020-02-15", "2020-03-16"]).values,
            ["2020-04-15", "2020-05-15"],
        ),
        (
            pd.to_datetime(["2020-03-16", "2020-04-15", "2020-05-16"]).values,
            ["2020-06-16", "2020-07-16"],
        ),
        (
            pd.to_datetime(["2020-01-01", "2020-01-02", "2020-01-05"]).values,
            ["2020-01-06", "2020-01-07"],
        ),
        (xr.date_range("2000-02-28", periods=2, calendar="360_day"), ["2000-02-30", "2000-03-01"]),
        ([0.5, 1.0, 1.5], ["2.0", "2.5"]),
    ],
)
@pytest.mark.filterwarnings("error")
def test_ahead_continues_the_time_coordinate(labels, following):
    result = omadre.forecast(xr.DataArray(np.ones(len(labels)), {"time": labels}), ahead=2)
    assert [str(label)[:10] for label in result.time.values[-2:]] == following
    assert result.values[-2:].tolist() == [1, 1]


def test_features_may_reach_past_the_data(rng):
    covariate = pd.Series(rng.standard_normal(60), pd.date_range("2020", periods=60))
    data = 3 * covariate + 0.01 * rng.standard_normal(60)
    known = omadre.forecast(data[:58], ahead=2, features=covariate)
    assert_close(known[-2:], data[-2:], 0.2)
    unknown = omadre.forecast(data[:58], ahead=2, features=covariate[:58])
    assert_close(unknown[:58], known[:58])
    assert np.isfinite(unknown[-2:]).all()


HUGE = np.broadcast_to(0.0, (2**14,) * 3)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: omadre.predict(np.ones((2, 2, 2, 2))), ValueError, "1 to 3 dimensions"),
        (lambda: omadre.predict(3.0), ValueError, "1 to 3 dimensions"),
        (
            lambda: omadre.predict(xr.DataArray([1], dims="lat"), dims="lats"),
            ValueError,
            "mean 'lat'",
        ),
        (lambda: omadre.predict(np.ones((2, 2)), dims=(0, 0)), ValueError, "twice"),
        (lambda: omadre.predict([1, 2], order=[0, 0]), ValueError, "not a permutation"),
        (lambda: omadre.predict([1, 2], order=[0, 2]), ValueError, "not a permutation"),
        (lambda: omadre.predict([1, 2], order=[0.0, 1.0]), ValueError, "not a permutation"),
        (lambda: omadre.predict([1, 2], order=[0]), ValueError, "not a permutation"),
        (lambda: omadre.predict([1, 2], order="sideways"), ValueError, "Unknown order"),
        (lambda: omadre.predict([1j]), TypeError, "complex"),
        (lambda: omadre.predict(["a"]), TypeError, "text"),
        (lambda: omadre.predict(pd.Series(["1"])), TypeError, "not real numbers"),
        (lambda: omadre.scale_map(xr.Dataset({"a": ("x", [1])})), TypeError, "Select one"),
        (lambda: omadre.predict([1], OMADRE), TypeError, "instance"),
        (lambda: omadre.predict([1], OMADRE()), ValueError, "Adaptive"),
        (lambda: omadre.predict([1], fill=0.5), TypeError, "boolean"),
        (lambda: omadre.predict([1], rng="a"), TypeError, "rng"),
        (lambda: omadre.predict([1], threads=0), ValueError, "threads"),
        (lambda: omadre.predict([1, 2], MODEL, features=[3, 4]), ValueError, "OLRADRE"),
        (lambda: omadre.predict([1, 2], features=[3, 4, 5]), ValueError, "3 values"),
        (lambda: omadre.predict([1], OLRADRE(1, basis=lambda x: x * np.nan)), ValueError, "finite"),
        (lambda: omadre.predict([[1]], OLRADRE(1, basis=lambda x: x)), TypeError, "2 axes"),
        (lambda: omadre.predict([1], Aggregation(dict, None, 1)), TypeError, "predict"),
        (lambda: omadre.predict([1], OMADRE(1, experts=Subsets([[1, 0]]))), ValueError, "shape"),
        (lambda: omadre.predict(HUGE, MODEL), MemoryError, "needs 32 TiB"),
        (
            lambda: omadre.predict(np.ones((900, 900)), OMADRE(1, experts=Rectangles())),
            MemoryError,
            r"[\d,]{15} experts",
        ),
        (lambda: omadre.forecast([1], ahead=-1), ValueError, "ahead"),
        (lambda: omadre.forecast(xr.DataArray([1], {"time": [0]}), ahead=1), ValueError, "two"),
        (lambda: omadre.forecast(pd.Series(1, [1, 1, 2]), ahead=1), ValueError, "repeat"),
        (lambda: omadre.predict([1], OLRADRE(1), features=[1e8]), ValueError, "any units"),
        (lambda: Adaptive(degree=3), ValueError, "degree"),
        (lambda: Rectangles(0), ValueError, "step"),
        (lambda: Subsets([[0.5]]), TypeError, "boolean"),
        (lambda: Mixture([]), ValueError, "at least one"),
        (lambda: OMADRE(1, center=np.nan), ValueError, "center"),
    ],
)
def test_bad_arguments_name_their_cause(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize("truncation", [0, -1, np.nan, np.inf])
def test_truncation_must_be_positive_and_finite(truncation):
    with pytest.raises(ValueError, match="positive and finite"):
        OMADRE(truncation)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_truncation_that_misses_the_data_is_warned_of(field, function, recwarn):
    function(field + 280, OMADRE(9, center=280))
    assert not recwarn
    with pytest.warns(UserWarning, match=r"clips its predictions to 0 ± 9, .* center="):
        function(field + 280, MODEL)


def test_a_forecast_without_time_asks_for_dim(field):
    with pytest.raises(ValueError, match=r"none of \['y', 'x'\] holds times.* dim="):
        omadre.forecast(field.isel(time=0, drop=True))


def test_a_warning_about_times_points_at_the_caller(rng):
    days = pd.date_range("2020", periods=20)
    with pytest.warns(UserWarning, match="repeat a time") as caught:
        omadre.predict(pd.Series(rng.standard_normal(21), days.insert(3, days[3])), MODEL)
    assert caught[0].filename == __file__
