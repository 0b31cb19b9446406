import json
import math
import threading
from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import omadre
from omadre import OLRADRE, OMADRE, Adaptive, Mixture, evaluate, signals

SIGNAL = signals.piecewise_constant(64)
PAPER = {"mean": OMADRE(), "linear": OLRADRE()}


def noisy_copies(signal, **options):
    """The arrays that a study shows its models, in the order of its runs."""
    seen = []
    evaluate(signal, {"spy": lambda y: seen.append(y.copy()) or y}, threads=1, **options)
    return seen


@pytest.mark.parametrize("order", ["forward", "backward", "both"])
@pytest.mark.parametrize("replications", [1, 9])
def test_scores_are_those_of_predict_with_the_papers_truncation(order, replications):
    result = evaluate(SIGNAL, PAPER, noise=[1.5], orders=[order], replications=replications)
    (noisy,) = noisy_copies(SIGNAL, noise=[1.5])
    truncation = 2 * 1.5 * math.sqrt(2 * math.log(64))
    for name, kind in {"mean": OMADRE, "linear": OLRADRE}.items():
        prediction = omadre.predict(noisy, kind(truncation), order=order)
        first = result.mse.sel(model=name, replication=0).item()
        assert first == pytest.approx(np.mean((prediction - SIGNAL) ** 2), rel=1e-9)


def test_default_truncation_follows_the_centred_signal_of_each_field():
    fields = np.stack([SIGNAL, 10 * SIGNAL]) + 300
    default = evaluate(fields, {"m": OMADRE(center=300)}, noise=[0.01], dims=[1])
    grid = evaluate(fields, {"m": OMADRE(center=300)}, noise=[0.01], dims=[1], truncation=[4, 40])
    np.testing.assert_allclose(default.mse.squeeze(), np.diag(grid.mse.squeeze()), rtol=1e-9)


def test_members_of_a_mixture_get_the_default_truncation():
    models = {"default": Mixture([OMADRE(), OLRADRE()]), "set": Mixture([OMADRE(4), OLRADRE(4)])}
    default, given = evaluate(SIGNAL, models, noise=[0.01]).mse.values.ravel()
    assert default == given


def test_observed_data_score_the_prediction_error_without_a_noise_dimension():
    observed = pd.Series(np.where(np.arange(64) % 7, SIGNAL, np.inf))
    result = evaluate(observed, {"m": OMADRE(99)}, truncation=[1, 5])
    assert result.mse.dims == ("model", "order", "truncation", "replication", "region")
    errors = (omadre.predict(observed, OMADRE(1)) - observed) ** 2
    assert result.mse.sel(truncation=1).item() == pytest.approx(errors.mean())
    assert (result["count"] == 54).all()


def test_extra_dimensions_regions_and_weights_match_local_mse():
    coords = {"y": np.arange(6.0), "member": ["a", "b", "c"], "x": np.arange(5)}
    values = np.random.default_rng(0).normal(size=(6, 3, 5))
    values[:, 2] = np.nan
    data = xr.DataArray(values, coords, attrs={"units": "K"})
    options = {"regions": {"north": data.y > 2, "none": data.x < 0}, "weights": 1.0 + data.y}
    result = evaluate(data, {"m": OMADRE(3)}, dims=["y", "x"], **options).squeeze(drop=True)
    prediction = omadre.predict(data, OMADRE(3), dims=["y", "x"])
    expected = omadre.local_mse(prediction, data, dims=["y", "x"], **options)
    xr.testing.assert_allclose(result[["mse", "count"]], expected.transpose("member", "region"))
    assert result.mse.units == "K^2"


def test_labelled_experts_align_with_the_data():
    data = xr.DataArray(SIGNAL, {"x": np.arange(64)})
    masks = [data.x < 20, data.x > 9]
    models = {
        "as given": OMADRE(3, experts=omadre.Subsets(masks)),
        "reversed": OMADRE(3, experts=omadre.Subsets([mask[::-1] for mask in masks])),
    }
    given, reverse = evaluate(data, models).mse.values.ravel()
    assert given == reverse


def test_noise_is_fresh_for_each_replication_and_field_and_scaled_to_each_level():
    seen = np.array(noisy_copies(np.zeros((2, 500)), noise=[1, 3], replications=2, dims=[1]))
    seen = seen[np.argsort(np.abs(seen).mean(axis=1))]
    assert np.abs(np.corrcoef(seen[:4]) - np.eye(4)).max() < 0.2
    np.testing.assert_allclose(seen[4:], 3 * seen[:4])


def test_each_replication_has_its_own_random_order_which_models_share():
    models = {"a": OMADRE(4), "b": OMADRE(4), "mixed": Mixture([OMADRE(4)])}
    a, b, mixed = evaluate(SIGNAL, models, orders="random", replications=10).mse.squeeze().values
    assert len(set(a)) == 10
    np.testing.assert_array_equal(a, b)
    np.testing.assert_allclose(a, mixed, rtol=1e-9)


def test_a_run_does_not_depend_on_the_rest_of_the_study():
    small = evaluate(SIGNAL, PAPER, noise=[2], orders=["random"], truncation=[7], replications=2)
    large = evaluate(
        SIGNAL,
        dict(reversed(PAPER.items())),
        noise=[1, 2, 3],
        orders=["both", "random"],
        truncation=[5, 6, 7],
        replications=5,
    )
    xr.testing.assert_allclose(large.sel(small.coords), small, rtol=1e-12)


def test_the_number_of_threads_changes_nothing():
    study = partial(
        evaluate,
        signals.circle(12),
        PAPER | {"default": Adaptive()},
        noise=[0.1, 0.5, 1.0],
        orders=["forward", "random"],
        truncation=[2, 4, 8],
        replications=5,
    )
    xr.testing.assert_identical(study(threads=1), study(threads=5))


def test_the_recorded_seed_repeats_the_study():
    study = partial(evaluate, SIGNAL, PAPER, noise=1)
    result = study(rng=np.random.default_rng(5))
    xr.testing.assert_identical(study(rng=int(result.seed)), result)
    assert (study(rng=1).mse != result.mse).all()
    assert result.omadre_version == omadre.__version__
    assert json.loads(result.settings)["models"]["linear"] == "OLRADRE()"


def test_permutations_are_orders():
    reverse = np.arange(64)[::-1]
    named = evaluate(SIGNAL, PAPER, noise=1, orders={"a": "backward", "b": reverse})
    np.testing.assert_allclose(named.mse.sel(order="a"), named.mse.sel(order="b"), rtol=1e-9)
    assert evaluate(SIGNAL, PAPER, noise=1, orders=reverse).order.item() == "permutation 0"


def test_a_callable_runs_once_for_all_orders_and_truncations_and_may_ask_for_the_noise():
    levels = []

    def spoiler(noisy, noise):
        levels.append(noise)
        noisy[:] = noise
        return noisy

    models = {"spoiler": spoiler, "mean": OMADRE()}
    options = {"noise": [2, 3], "orders": ["forward", "random"], "truncation": [1, 2]}
    result = evaluate(np.zeros(8), models, **options)
    assert sorted(levels) == [2, 3]
    assert (result.mse.sel(model="spoiler") == result.noise**2).all()
    alone = evaluate(np.zeros(8), {"mean": OMADRE()}, **options)
    xr.testing.assert_equal(result.sel(model=["mean"]), alone)


@pytest.mark.parametrize(
    ("distribution", "mean_size"),
    [
        ("gaussian", math.sqrt(2 / math.pi)),
        ("Laplace", math.sqrt(0.5)),
        ("student-t(6)", 0.75),
        (lambda rng, shape: rng.choice([-1, 1], shape), 1.0),
    ],
)
def test_distributions_have_their_shape_and_the_standard_deviation_asked(distribution, mean_size):
    (noise,) = noisy_copies(np.zeros(100_000), noise=[2], distribution=distribution)
    assert noise.std() == pytest.approx(2, rel=0.02)
    assert np.abs(noise).mean() == pytest.approx(2 * mean_size, rel=0.01)


def test_noise_without_a_variance_takes_the_level_as_its_scale():
    (noise,) = noisy_copies(np.zeros(100_000), noise=[2], distribution="t(1)")
    assert np.median(np.abs(noise)) == pytest.approx(2, rel=0.02)


def test_a_failed_run_is_reported_and_leaves_the_others_alone():
    def fussy(noisy, noise):
        return noisy[:-1] if noise == 2 else noisy

    data = xr.DataArray([SIGNAL], {"site": ["a"]}, ["site", "x"])
    with pytest.warns(RuntimeWarning, match=r"(?s)2 runs failed.*fussy, noise=2.0.*site=a.*shape"):
        result = evaluate(data, PAPER | {"fussy": fussy}, noise=[1, 2], replications=2, dims="x")
    failed = (result.model == "fussy") & (result.noise == 2)
    assert (result.mse.isnull() == failed).all()
    assert (result.status == xr.where(failed, 1, 2)).all()
    runs = [failure["run"] for failure in json.loads(result.failures)]
    assert runs == [{"model": "fussy", "noise": 2, "replication": k, "site": "a"} for k in (0, 1)]


def test_a_failure_spares_the_runs_that_share_its_lanes():
    def flaky(rng, shape):
        if rng.bit_generator.seed_seq.spawn_key[1] == 3:
            raise ArithmeticError("unlucky")
        return rng.standard_normal(shape)

    with pytest.warns(RuntimeWarning, match="replication=3: ArithmeticError: unlucky"):
        result = evaluate(SIGNAL, PAPER, noise=1, replications=8, distribution=flaky)
    expected = evaluate(SIGNAL, PAPER, noise=1, replications=8)
    xr.testing.assert_equal(result.mse, expected.mse.where(expected.replication != 3))


def test_two_threads_work_at_once():
    both = threading.Barrier(2, timeout=20)
    result = evaluate(SIGNAL, {"m": lambda y: y + both.wait()}, replications=2, threads=2)
    assert sorted(result.mse.values.ravel()) == [0, 1]


def test_progress_is_silent_unless_on_a_terminal_or_asked_for(capsys):
    evaluate(SIGNAL, PAPER, noise=1, replications=7)
    assert capsys.readouterr() == ("", "")
    evaluate(SIGNAL, PAPER, noise=1, replications=7, progress=True)
    assert "/14" in capsys.readouterr().err


def test_the_result_saves_to_netcdf(tmp_path):
    result = evaluate(SIGNAL, PAPER, noise=1, regions={"left": np.arange(64) < 9})
    result.to_netcdf(tmp_path / "result.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "result.nc"), result)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"models": OMADRE()}, TypeError, "map names"),
        ({"models": {}}, ValueError, "empty"),
        ({"models": {1: OMADRE()}}, TypeError, "text"),
        ({"models": {"m": OMADRE}}, TypeError, "instance"),
        ({"models": {"m": "omadre"}}, TypeError, "must be a model"),
        ({"models": {"m": lambda y, width: y}}, TypeError, "width"),
        ({"models": {"m": OMADRE(experts=omadre.Subsets([[True] * 3]))}}, ValueError, "shape"),
        ({"models": {"m": Adaptive()}, "truncation": [1]}, ValueError, "λ grid"),
        ({"noise": None}, ValueError, "Adaptive"),
        ({"noise": None, "distribution": "laplace"}, ValueError, "noise levels"),
        ({"noise": [-1]}, ValueError, "zero or positive"),
        ({"noise": [np.nan]}, ValueError, "finite"),
        ({"noise": [1, 1.0]}, ValueError, "twice"),
        ({"noise": []}, ValueError, "empty"),
        ({"noise": "laplace"}, TypeError, "list of numbers"),
        ({"truncation": [1, 0]}, ValueError, "positive"),
        ({"truncation": np.inf}, ValueError, "finite"),
        ({"orders": ["sideways"], "models": {"m": np.copy}}, ValueError, "sideways"),
        ({"orders": [np.zeros(64, int)]}, ValueError, "permutation"),
        ({"orders": ["both", "both"]}, ValueError, "twice"),
        ({"orders": []}, ValueError, "empty"),
        ({"replications": 0}, ValueError, "at least 1"),
        ({"replications": 2.5}, TypeError, "whole number"),
        ({"replications": 10**15}, MemoryError, "iB"),
        ({"distribution": "cauchy"}, ValueError, "student-t"),
        ({"distribution": lambda rng, shape: rng.normal()}, ValueError, "shape"),
        ({"rng": -1}, ValueError, "rng"),
        ({"dims": ["x"]}, ValueError, "'x'"),
        ({"data": np.zeros((2,) * 4)}, ValueError, "dims"),
        ({"data": np.zeros(0)}, ValueError, "no cells"),
        ({"data": SIGNAL + 1j}, TypeError, "complex"),
        ({"data": xr.DataArray([SIGNAL], dims=["model", "x"]), "dims": "x"}, ValueError, "rename"),
        ({"regions": np.ones(3, bool)}, ValueError, "shape"),
        ({"client": "tcp://127.0.0.1"}, TypeError, "distributed.Client"),
        ({"threads": 0}, ValueError, "threads"),
        ({"store": 3}, TypeError, "path"),
    ],
)
def test_mistakes_are_refused_before_any_work(options, error, message):
    calls = []
    arguments = {"data": SIGNAL, "models": {"spy": calls.append, "m": OMADRE()}, "noise": [1]}
    with pytest.raises(error, match=message):
        evaluate(**arguments | options)
    assert not calls
