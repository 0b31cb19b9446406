import errno
import json
import os
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr

from omadre import OLRADRE, OMADRE, Adaptive, Rectangles, Subsets, evaluate, summarize, yardsticks
from omadre._studies import runs, workers
from omadre._studies.descriptions import describe

SIGNAL = np.repeat([0.0, 2.0, 1.0, np.nan], 8)
LEFT = np.arange(32) < 10
STUDY = {"data": SIGNAL, "models": {"mean": OMADRE()}, "noise": [1], "regions": {"left": LEFT}}


@pytest.fixture
def store(tmp_path):
    return tmp_path / "results" / "study.nc"


@pytest.fixture
def computed(monkeypatch):
    """The model of every run that is computed."""
    models = []

    def run_batch(batch, plan):
        models.extend([batch.model] * len(batch.runs))
        return runs.run_batch(batch, plan)

    monkeypatch.setattr(workers, "run_batch", run_batch)
    return models


def test_the_store_opens_as_the_result_and_a_second_call_runs_nothing(store, computed):
    data = xr.DataArray([SIGNAL] * 2, {"time": np.array(["2020", "2021"], "M8[ns]")}, ["time", "x"])
    study = partial(evaluate, data, {"λ=3": OMADRE(3)}, dims="x", replications=3, store=store)
    result = study()
    with xr.open_dataset(store) as stored:
        xr.testing.assert_identical(stored, result.assign_attrs(omadre_study_format=2))
        xr.testing.assert_identical(summarize(stored), summarize(result))
        xr.testing.assert_identical(study(), result)
        assert len(computed) == 6
        assert study(replications=4).mse.notnull().all()


@pytest.mark.parametrize(
    ("change", "n_new"),
    [
        ({"replications": 5}, 3 * (2 + 1)),
        ({"models": {"linear": OLRADRE(), "mean": OMADRE()}}, 2 * 2),
        ({"truncation": [4, 3, 2]}, 2),
        ({"truncation": None}, 2),
        ({"noise": [0.5, 1]}, 2 * (2 + 1)),
        ({"orders": ["random", "forward"]}, 2 * 2),
        ({"replications": 1, "truncation": [4]}, 0),
    ],
)
def test_a_changed_study_runs_only_what_is_missing(store, computed, change, n_new):
    models = {"mean": OMADRE(), "raw": np.copy}
    first = STUDY | {"models": models, "truncation": [2, 4], "replications": 2}
    before = evaluate(**first, store=store)
    computed.clear()
    resumed = evaluate(**first | change, store=store)
    xr.testing.assert_identical(evaluate(**first, store=store), before)
    # Each call that has the callable runs it once more, to see that it has not changed.
    assert len(computed) == n_new + 1 + ("models" not in change)
    xr.testing.assert_allclose(resumed, evaluate(**first | change), rtol=1e-12)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"data": SIGNAL + 1e-9}, "data"),
        ({"data": SIGNAL[:9], "regions": {"left": LEFT[:9]}}, r"grid: .*32.* in the store, .*9"),
        ({"rng": 7}, r"seed \(rng\): 0 in the store, 7 now"),
        ({"distribution": "laplace"}, "gaussian in the store, laplace now"),
        ({"noise": None, "truncation": [3]}, "observed"),
        ({"models": {"mean": OMADRE(3)}}, r"'mean': OMADRE\(\) in the store, .*truncation=3"),
        ({"orders": {"forward": "backward"}}, "order 'forward'"),
        ({"regions": {"west": LEFT}}, "regions.*left.*west"),
        ({"regions": {"left": np.roll(LEFT, 1)}}, "masks or weights of left"),
        ({"weights": np.arange(32)}, "masks or weights of left"),
    ],
)
def test_another_study_is_refused_with_the_difference_named(store, change, named):
    evaluate(**STUDY, store=store)
    content = store.read_bytes()
    with pytest.raises(ValueError, match=f"holds another study; .*{named}"):
        evaluate(**STUDY | change, store=store)
    assert store.read_bytes() == content


def test_the_same_values_in_another_type_are_the_same_data(store, computed):
    evaluate(**STUDY, store=store)
    evaluate(**STUDY | {"data": np.nan_to_num(SIGNAL, nan=-np.inf).astype(">f4")}, store=store)
    assert len(computed) == 1


def test_descriptions_tell_competitors_apart_and_copies_alike():
    def scaled(factor):
        return lambda y: factor * y

    class Shrink:
        def __init__(self, factor):
            self.factor, self.itself = factor, self

        def __call__(self, y):
            return self.factor * y

    def competitors():
        return [
            *(OMADRE(experts=family) for family in (None, Rectangles(2), Rectangles(3))),
            *(OMADRE(experts=Subsets([np.arange(5000) != k])) for k in (2000, 2001)),
            *(OLRADRE(basis=function) for function in (np.sin, np.cos)),
            *(make(factor) for make in (scaled, Shrink) for factor in (1, 2)),
            *(partial(np.round, decimals=k) for k in (1, 2)),
            *(lambda y, k=k: k * y for k in (1, 2)),
            lambda y: 3 * y,
            lambda y: 4 * y,
            Adaptive(),
            Adaptive(robust=True),
        ]

    first, second = competitors(), competitors()
    descriptions = [describe(competitor) for competitor in first]
    assert descriptions == [describe(competitor) for competitor in second]
    assert len(set(descriptions)) == len(descriptions)


def test_stacked_fields_keep_the_labels_of_their_levels(store):
    data = xr.DataArray([[SIGNAL]] * 2, {"a": [1, 2], "b": ["u"]}, ["a", "b", "x"])
    evaluate(data.stack(case=["a", "b"]), {"m": OMADRE(3)}, dims="x", store=store)
    assert xr.load_dataset(store).a.values.tolist() == [1, 2]


def test_failed_runs_are_tried_again(store, computed):
    broken = {2}
    models = {"m": lambda y, noise: y + 0 / (noise not in broken)}
    study = partial(evaluate, SIGNAL, models, noise=[1, 2], replications=3, store=store)
    with pytest.warns(RuntimeWarning, match="3 runs failed"):
        study()
    assert "ZeroDivisionError" in xr.load_dataset(store).failures
    broken.clear()
    assert study().mse.notnull().all()
    assert len(computed) == 6 + 1 + 3
    assert json.loads(xr.load_dataset(store).failures) == []


def test_a_competitor_that_never_worked_can_be_repaired_under_its_name(store):
    with pytest.warns(RuntimeWarning):
        evaluate(SIGNAL, {"m": lambda y: None}, store=store)
    assert evaluate(SIGNAL, {"m": lambda y: y + 1}, store=store).mse == 1


SWEPT = {"factor": 1}


@pytest.mark.parametrize("change", [{}, {"replications": 3}, {"noise": [2, "multiplicative"]}])
def test_a_changed_global_is_noticed_even_where_no_run_is_shared(store, monkeypatch, change):
    study = partial(evaluate, SIGNAL, {"shrink": lambda y: SWEPT["factor"] * y}, store=store)
    study(noise=[0, 1])
    content = store.read_bytes()
    monkeypatch.setitem(SWEPT, "factor", 0.999)
    with pytest.raises(ValueError, match=r"'shrink' scored .* and now scores"):
        study(**{"noise": [0, 1]} | change)
    assert store.read_bytes() == content


def test_a_pattern_of_gaps_that_follows_a_global_is_noticed(store, monkeypatch):
    gaps = {"few": 0.2, "first": lambda rng, shape: np.arange(32) < SWEPT["factor"]}
    study = partial(evaluate, SIGNAL, {"m": np.zeros_like}, task="fill", gaps=gaps, store=store)
    study()
    monkeypatch.setitem(SWEPT, "factor", 2)
    with pytest.raises(ValueError, match="gaps first"):
        study()


@pytest.mark.parametrize(
    "change", [{"ahead": 2}, {"origins": [9]}, {"features": LEFT}, {"common": True}]
)
def test_another_question_is_another_study(store, change):
    study = partial(evaluate, SIGNAL, {"m": Adaptive()}, task="forecast", origins=[8], store=store)
    study()
    with pytest.raises(ValueError, match=f"another study; {next(iter(change))}"):
        study(**change)


def test_a_model_with_draws_of_its_own_resumes_with_a_warning(store, rng):
    draws = [rng]
    study = partial(evaluate, SIGNAL, {"m": lambda y: y + draws[0].random()}, store=store)
    first = study()
    with pytest.warns(UserWarning, match="Cannot check that 'm'"):
        assert study(replications=2).mse[0, 0, 0] == first.mse


def test_runs_of_an_earlier_default_are_kept_apart(store):
    study = partial(evaluate, SIGNAL, {"default": Adaptive(), "mean": OMADRE()}, noise=1)
    study(store=store)
    earlier = xr.load_dataset(store).assign_attrs(omadre_version="0.0.9")
    earlier.mse[0] *= 2
    earlier.to_netcdf(store)
    with pytest.warns(UserWarning, match=r"'default' .* default models differ .*0\.0\.9"):
        xr.testing.assert_equal(study(store=store), earlier)
    with pytest.warns(UserWarning, match="run anew"):
        xr.testing.assert_equal(study(store=store, replications=2), study(replications=2))
    kept = xr.load_dataset(store).mse.sel(model="default (earlier release)")
    np.testing.assert_array_equal(kept.squeeze(), [earlier.mse[0].item(), np.nan])


def test_two_studies_at_once_both_end_up_in_the_store(store):
    started = threading.Barrier(2, timeout=20)

    def study(name):
        barrier = [started]
        models = {name: lambda y: y + 0 * barrier[0].wait()}
        return evaluate(SIGNAL, models, noise=1, replications=20, store=store, threads=1)

    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(study, "ab"))
    stored = xr.load_dataset(store).sortby("model")
    xr.testing.assert_equal(stored, xr.concat(results, "model"))


def test_a_full_disk_is_named_and_the_store_stays_whole(store, computed, monkeypatch):
    evaluate(**STUDY, replications=2, store=store)
    content = store.read_bytes()

    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        with pytest.raises(OSError, match=r"study\.nc: No space left on device.*safe"):
            evaluate(**STUDY, replications=3, store=store)
    assert store.read_bytes() == content
    assert sorted(os.listdir(store.parent)) == [".study.nc.lock", "study.nc"]
    evaluate(**STUDY, replications=3, store=store)
    assert len(computed) == 3


def test_one_slow_save_does_not_put_off_the_next(store, monkeypatch):
    clock = [0.0]
    saves = []

    def sync(descriptor):
        clock[0] += 0.01 if saves else 60
        saves.append(clock[0])

    def takes_a_second(noisy):
        clock[0] += 1
        return noisy

    monkeypatch.setattr("omadre._studies.store.time", SimpleNamespace(monotonic=lambda: clock[0]))
    monkeypatch.setattr(os, "fsync", sync)
    evaluate(SIGNAL, {"m": takes_a_second}, replications=9, store=store, threads=1)
    assert len(saves) > 2


def set_newer_format(path):
    xr.load_dataset(path).assign_attrs(omadre_study_format=3).to_netcdf(path)


def flip_a_score(path):
    score = xr.load_dataset(path).mse.values.tobytes()
    path.write_bytes(path.read_bytes().replace(score, score[::-1]))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_text("notes"), "not a study's store"),
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "damaged"),
        (lambda path: xr.Dataset({"a": 1}).to_netcdf(path), "not a study's store"),
        (flip_a_score, "damaged"),
        (set_newer_format, "format 3.*upgrade"),
    ],
)
def test_other_files_are_refused_and_left_alone(store, spoil, message):
    evaluate(**STUDY, store=store)
    spoil(store)
    content = store.read_bytes()
    with pytest.raises(ValueError, match=message):
        evaluate(**STUDY, replications=2, store=store)
    assert store.read_bytes() == content


def test_paths_that_cannot_be_a_netcdf_store(tmp_path):
    with pytest.raises(IsADirectoryError, match="name a file"):
        evaluate(**STUDY, store=tmp_path)
    with pytest.warns(UserWarning, match="netCDF file whatever its name"):
        evaluate(**STUDY, store=tmp_path / "study.zarr")


# The study of store_format_1.nc, which omadre 0.1.0 wrote. Never write that file again.
FORMAT_1_STUDY = STUDY | {
    "models": {"mean": OMADRE(), "quadratic": OLRADRE(degree=2, center=1)},
    "noise": [0.5, 1],
    "orders": ["both", "random"],
    "truncation": [3, 6],
    "weights": np.arange(32),
    "replications": 2,
    "rng": 11,
}


def test_a_store_of_format_1_still_resumes(tmp_path, computed):
    store = shutil.copy(Path(__file__).with_name("store_format_1.nc"), tmp_path)
    grown = FORMAT_1_STUDY | {"replications": 3}
    resumed = evaluate(**grown, store=store)
    assert len(computed) == 16
    xr.testing.assert_allclose(resumed, evaluate(**grown), rtol=1e-9)


# The study of store_format_2.nc, with all that this format added. Never write that file again.
FORMAT_2_STUDY = STUDY | {
    "data": xr.DataArray([SIGNAL, 2 * SIGNAL], {"site": ["a", "b"]}, ["site", "x"]),
    "dims": "x",
    "models": {"mean": OMADRE(6), "linear": yardsticks.linear},
    "task": "fill",
    "gaps": [0.2, 0.4],
    "noise": [0.5, "poisson"],
    "distribution": ["gaussian", "laplace"],
    "quantiles": [0.1, 0.9],
}


def test_a_store_of_format_2_still_resumes(tmp_path, computed):
    store = shutil.copy(Path(__file__).with_name("store_format_2.nc"), tmp_path)
    grown = FORMAT_2_STUDY | {"replications": 2}
    resumed = evaluate(**grown, store=store)
    assert len(computed) == 32 + 2  # One stored run of each model is made again, as a check.
    xr.testing.assert_allclose(resumed, evaluate(**grown), rtol=1e-9)
