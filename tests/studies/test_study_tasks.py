"""Each task against the same study by hand, with the public functions."""

import json
import warnings
from functools import partial

import dask.array
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import omadre
from omadre import OMADRE, Adaptive, Denoiser, Labelled, evaluate, local_mse, summarize, yardsticks
from omadre._api.inputs import Inputs

HOURS = pd.date_range("2026-01-01", periods=60, freq="h")
LONG_TABLE = pd.Series(0.0, pd.MultiIndex.from_product([["a", "b"], HOURS]))
LIGHT = Denoiser(degree=0, members=1)


@pytest.fixture
def data(rng):
    values = np.sin(np.arange(60) / 4) + rng.normal(0, 0.2, (4, 60))
    values[1, 50:54] = np.nan
    return xr.DataArray(
        values, {"x": np.arange(4.0), "time": HOURS}, name="t", attrs={"units": "K"}
    )


def draws(*labels):
    return np.random.default_rng(np.random.SeedSequence(0, spawn_key=labels))


def assert_scores(result, expected):
    for name, score in expected.items():
        ours = result[name].squeeze([d for d in result[name].dims if d not in score.dims])
        np.testing.assert_allclose(ours.transpose(*score.dims), score, rtol=1e-9)


def shown(data, **options):
    """What a callable is given in each run."""
    seen = []
    evaluate(
        data, {"spy": lambda y, noise=None: seen.append((y, noise)) or y}, threads=1, **options
    )
    return seen


def test_denoise(data):
    models, regions = {"light": LIGHT, "paper": OMADRE(3)}, {"west": data.x < 2}
    result = evaluate(data, models, task="denoise", noise=0.5, regions=regions)
    noisy = data + 0.5 * draws(0, 0, 0).standard_normal(data.shape)
    for name, model in models.items():
        assert_scores(
            result.sel(model=name), local_mse(omadre.denoise(noisy, model), data, regions)
        )


def test_fill_scores_the_hidden_cells_and_their_quantiles(data):
    def stripes(rng, shape):
        return np.broadcast_to(rng.random(shape[1]) < 0.2, shape)

    block = (data.time.dt.hour > 17) & (data.x > 0)
    gaps, levels = {"block": block[::-1], "few": 0.1, "stripes": stripes}, [0.1, 0.9]
    models = {"light": LIGHT, "linear": yardsticks.linear}
    result = evaluate(data, models, task="fill", gaps=gaps, quantiles=levels)
    masks = (
        block.T.values,
        draws(2, 0, 0).random(data.shape) < 0.1,
        stripes(draws(2, 0, 0), data.shape),
    )
    for name, mask in zip(gaps, masks, strict=True):
        holey, truth, scores = data.where(~mask), data.where(mask), result.sel(gaps=name)
        fill = partial(omadre.denoise, holey, LIGHT, fill=True)
        assert_scores(scores.sel(model="light"), local_mse(fill(), truth))
        assert_scores(scores.sel(model="linear"), local_mse(yardsticks.linear(holey), truth))
    assert_scores(scores.sel(model="light"), omadre.quantile_scores(fill(quantiles=levels), truth))
    summary = summarize(result)
    assert summary.coverage.notnull().all("gaps").values.ravel().tolist() == [True, False]
    assert (summary["count"] == result["count"]).all()


@pytest.mark.parametrize("by_time", [False, True])
def test_forecast_pools_the_origins_at_each_lead(data, by_time):
    regions = {"some": data.time.dt.hour < 12 if by_time else data.x < 2}
    features, origins = [np.cos(data.time.dt.hour), data.x], [30, 31, 49]
    models = {"default": Adaptive(), "itself": omadre.forecast}
    options = {"regions": regions, "weights": 1 + data.x}
    result = evaluate(
        data, models, task="forecast", ahead=3, origins=origins, features=features, **options
    )
    forecasts = [
        omadre.forecast(data[:, :n], ahead=3, features=[features[0][: n + 3], data.x])
        for n in origins
    ]
    assert result.lead.values.tolist() == [1, 2, 3] and result.origins.tolist() == origins
    for lead in (1, 2, 3):
        frames = xr.concat([each.isel(time=[lead - 4]) for each in forecasts], "time")
        for name in models:
            expected = local_mse(frames.reindex_like(data), data, **options)
            assert_scores(result.sel(model=name, lead=lead), expected)


def test_quantiles_of_forecasts_and_predictions_are_scored_against_the_observations(data):
    series, levels = data[0].drop_vars("x"), [0.1, 0.9]
    noisy = series + draws(0, 0, 0).standard_normal(60)
    study = partial(evaluate, series, {"m": Adaptive()}, noise=1, quantiles=levels)
    expected = omadre.quantile_scores(omadre.predict(noisy, quantiles=levels), noisy)
    assert_scores(study(), expected.drop_vars("count"))  # The mean begins a cell sooner.
    bands = omadre.forecast(noisy[:50], ahead=2, quantiles=levels)[:, -1:]
    second = study(task="forecast", ahead=2, origins=50).sel(lead=2)
    assert_scores(second, omadre.quantile_scores(bands, noisy[51:52]))


def test_leads_count_time_and_not_rows(rng):
    def last(past, ahead):
        return np.full(ahead, np.nanmax(past))

    ramp = (
        pd.Series(np.arange(60.0), HOURS).drop(HOURS[[20, 39, 41]]).sample(frac=1, random_state=rng)
    )
    result = evaluate(ramp, {"last": last}, task="forecast", ahead=3, origins=40)
    np.testing.assert_array_equal(result.mse.squeeze(), [4, np.nan, 16])


def test_default_origins_fall_at_many_times_of_day():
    result = evaluate(np.zeros(24 * 32), {"m": yardsticks.persistence}, task="forecast")
    assert len({n % 24 for n in result.origins}) > 5 and result.origins.min() >= 24 * 16


def test_predict_with_features(data):
    features = {"hour": np.cos(data.time.dt.hour)}
    models = {"default": Adaptive(), "paper": omadre.OLRADRE(3)}
    result = evaluate(data, models, features=features, dims="time")
    for name, model in models.items():
        prediction = omadre.predict(data, model, features=features, dims="time")
        assert_scores(result.sel(model=name), local_mse(prediction, data, dims="time"))


def test_a_competitor_can_ask_for_labels(data):
    def annotated(field: xr.DataArray):
        return field.shift(time=1).T[::-1]

    models = {
        "ours": partial(omadre.forecast, model=OMADRE(3), dim="time"),
        "annotated": annotated,
        "marked": Labelled(lambda field: field.shift(time=1)),
    }
    result = evaluate(data, models)
    assert_scores(result.sel(model="ours"), local_mse(omadre.forecast(data, OMADRE(3)), data))
    for name in ("annotated", "marked"):
        assert_scores(result.sel(model=name), local_mse(data.shift(time=1), data))
    own_place = evaluate(0 * data, {"m": Labelled(lambda field: field + field.x)}, dims="time")
    np.testing.assert_array_equal(own_place.mse.squeeze(), data.x**2)


def test_likely_mistakes_are_warned_of(data):
    with pytest.warns(UserWarning, match="'bare' .* along 'x'"):
        evaluate(data, {"bare": lambda y: omadre.forecast(y, OMADRE(3), dim="time")})
    with pytest.warns(UserWarning, match="replications are the same"):
        evaluate(data, {"m": yardsticks.persistence}, task="forecast", replications=2)


def test_denoise_finds_the_noise_itself_and_a_bound_argument_stays():
    truth = np.repeat([0.0, 3.0], 50)
    models = {"bare": omadre.denoise, "blind": lambda y: omadre.denoise(y)}
    models["bound"] = partial(lambda y, noise: truth + noise, noise=3)
    bare, blind, bound = evaluate(truth, models, noise=1).mse.values.ravel()
    assert bare == blind and bound == 9


def test_kinds_of_noise():
    truth, sigma = np.full(40_000, 9.0), np.repeat([1.0, np.inf], 20_000)
    noise = {"counts": "poisson", "speckle": "multiplicative(0.5)", "uneven": sigma, "even": 2}
    seen = {str(told)[:4]: y for y, told in shown(truth, noise=noise)}
    assert (seen["pois"] % 1 == 0).all() and np.isnan(seen["[ 1."][20_000:]).all()
    for told, spread in {"pois": 3, "mult": 4.5, "[ 1.": 1, "2.0": 2}.items():
        assert np.nanstd(seen[told]) == pytest.approx(spread, rel=0.03)
        assert np.nanmean(seen[told]) == pytest.approx(9, rel=0.01)
    mixed = evaluate(
        truth[:64], {"m": OMADRE(), "tree": yardsticks.DyadicCART()}, noise=[1, "poisson"]
    )
    assert mixed.noise.values.tolist() == ["1", "poisson"] and mixed.mse.notnull().all()


def test_several_distributions_equal_each_alone():
    study = partial(evaluate, np.zeros((90, 90)), {"raw": np.copy, "m": OMADRE()}, noise=2)
    names = ["uniform", "student-t(9)", "correlated(1)"]
    result = study(distribution=names)
    np.testing.assert_allclose(result.mse.sel(model="raw"), 4, rtol=0.15)
    for name in names:
        xr.testing.assert_allclose(
            result.sel(distribution=name, drop=True), study(distribution=name)
        )


def test_models_on_unequal_cells_are_named_or_scored_on_the_common_ones(data):
    models = {"all": lambda y: y + 1, "choosy": lambda y: np.where(y > 0, y + 2, np.nan)}
    with pytest.warns(UserWarning, match=r"'choosy' was scored on \d+ cells .* on 236"):
        result = evaluate(data, models)
    with pytest.warns(UserWarning, match="'choosy'"):
        summarize(result)
    with warnings.catch_warnings(action="error"):
        fair = evaluate(data, models | {"paper": OMADRE()}, truncation=[1, 3], common=True)
        summarize(fair)
        evaluate(np.arange(5.0), {"first is NaN": Adaptive(), "all": np.copy})
    assert_scores(
        fair.sel(model="paper", truncation=3),
        local_mse(omadre.predict(data, OMADRE(3)), data.where(data > 0)),
    )
    assert (fair["count"] == (data > 0).sum()).all() and np.allclose(
        fair.mse.sel(model="choosy"), 4
    )


def test_equal_counts_of_different_cells_are_noticed():
    left = np.where(np.arange(40) < 20, 0, np.nan)
    with pytest.warns(UserWarning, match="'left' and 'right' leave out different cells"):
        evaluate(np.zeros(40), {"left": lambda y: left, "right": lambda y: left[::-1]})


TASKS = [
    {"task": "denoise", "noise": [0.5, "multiplicative"], "distribution": ["laplace", "normal"]},
    {"task": "fill", "gaps": [0.1, 0.3], "common": True},
    {"task": "forecast", "ahead": 2, "origins": [30, 55], "noise": 1, "quantiles": [0.2, 0.8]},
]


@pytest.mark.parametrize("options", TASKS, ids=lambda options: options["task"])
def test_threads_chunks_and_a_resume_change_nothing(data, options, tmp_path):
    def plain(y, ahead=0, quantiles=None):
        mean = yardsticks.persistence(y, ahead)
        return mean if quantiles is None else np.add.outer(quantiles, mean) - 0.5

    models = {"plain": plain} | ({} if "quantiles" in options else {"paper": OMADRE(3)})
    study = partial(evaluate, models=models, dims="time", **options)
    expected = study(data, replications=2, threads=1)
    assert (expected.status == 2).all()
    study(data, store=tmp_path / "study.nc")
    resumed = study(
        data.chunk(x=3, time=25), replications=2, threads=3, store=tmp_path / "study.nc"
    )
    xr.testing.assert_identical(resumed, expected)
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "study.nc"), expected)


def test_lazy_fields_are_never_held_together(monkeypatch):
    monkeypatch.setattr("omadre._core.memory.available_memory", lambda: 2**25)
    fields = dask.array.ones((100, 2**14), chunks=(1, -1)) * np.arange(100)[:, None]
    result = evaluate(fields, {"m": np.zeros_like}, dims=1, threads=1)
    np.testing.assert_array_equal(result.mse.squeeze(), np.arange(100) ** 2)


def test_a_failure_is_labelled_with_its_gaps_and_under_common_cells_its_model():
    models = {"good": yardsticks.linear, "bad": lambda y: 1 / 0}
    with pytest.warns(RuntimeWarning):
        result = evaluate(np.zeros(9), models, task="fill", gaps=0.5, common=True)
    (failure,) = json.loads(result.failures)
    assert failure["run"]["gaps"] == "50%" and "in model 'bad'" in failure["cause"]


def test_error_curve_picks_the_dimension_and_draws_a_callable_once(data):
    def drawn(models, **options):
        figure = omadre.plot.error_curve(evaluate(data, models, **options))
        return figure.axes[0].get_xlabel(), [bars.get_label() for bars in figure.axes[0].containers]

    models = {"m": OMADRE(3), "raw": np.copy}
    curves = ["m, forward", "m, both", "raw"]
    assert drawn(models, noise=[1, 2], orders=["forward", "both"]) == ("noise σ", curves)
    assert drawn({"m": yardsticks.persistence}, task="forecast", ahead=3)[0] == "frames ahead"
    assert drawn({"m": yardsticks.linear}, task="fill", gaps=[0.1, 0.2])[0] == "gaps"


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"task": "smooth"}, ValueError, "Choose from"),
        ({"task": "denoise"}, ValueError, "needs `noise`"),
        ({"task": "fill"}, ValueError, "cells to hide"),
        ({"gaps": 0.1}, ValueError, "task='fill'"),
        ({"task": "fill", "gaps": 0.1, "ahead": 2}, ValueError, "task='forecast'"),
        ({"task": "fill", "gaps": 20}, ValueError, "between 0 and 1"),
        ({"task": "fill", "gaps": {}}, ValueError, "empty"),
        ({"task": "fill", "gaps": np.ones(20)}, TypeError, "boolean mask"),
        ({"task": "fill", "gaps": np.zeros(20, bool)}, ValueError, "hides no cells"),
        ({"task": "fill", "gaps": np.ones(3, bool)}, ValueError, "shape"),
        ({"task": "fill", "gaps": lambda rng, shape: rng.random(shape)}, ValueError, "booleans"),
        ({"task": "fill", "gaps": 0.1, "orders": "random"}, ValueError, "orders"),
        ({"task": "forecast", "ahead": 20}, ValueError, "none of the 20"),
        ({"task": "forecast", "ahead": 2, "origins": [19]}, ValueError, "up to 18"),
        ({"task": "forecast", "origins": [0.5]}, TypeError, "frames seen"),
        ({"task": "forecast", "models": {"m": np.copy}}, TypeError, "`ahead`"),
        ({"models": {"m": Denoiser()}}, TypeError, "task='denoise'"),
        ({"models": {"m": np.copy}, "features": np.ones(20)}, ValueError, "takes `features`"),
        ({"models": {"m": np.copy}, "quantiles": 0.5}, ValueError, "takes `quantiles`"),
        ({"quantiles": [5, 95]}, ValueError, "between 0 and 1"),
        ({"noise": "poisson"}, ValueError, "mean counts"),
        ({"noise": {"a": -np.ones(20)}}, ValueError, "standard deviations"),
        ({"noise": [1, np.ones(20)]}, TypeError, "needs a name"),
        ({"noise": 1, "distribution": ["normal", "gaussian"]}, ValueError, "twice"),
        ({"data": LONG_TABLE, "task": "forecast"}, ValueError, "Unstack"),
        ({"common": "yes"}, TypeError, "True or False"),
    ],
)
def test_mistakes(options, error, message):
    with pytest.raises(error, match=message):
        evaluate(**{"data": np.arange(20.0) - 1, "models": {"m": Adaptive()}} | options)


@pytest.mark.parametrize("task", [None, "denoise", "forecast"])
def test_one_call_of_a_model_gives_its_mean_and_its_quantiles(task, monkeypatch):
    calls, result = [], Inputs.result
    monkeypatch.setattr(Inputs, "result", lambda *given: calls.append(1) or result(*given))
    options = {"task": task, "noise": 1} | ({"origins": 30} if task == "forecast" else {})
    study = partial(evaluate, np.arange(40.0), {"m": Adaptive()}, **options)
    both = study(quantiles=[0.1, 0.9])
    assert len(calls) == 1 and both.width.item() > 0
    assert both.mse.item() == pytest.approx(study().mse.item(), rel=1e-12)
