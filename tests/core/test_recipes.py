"""A learner keeps to the recipe that it began with, whatever the default has become."""

import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from cases import assert_close

import omadre
from omadre import OMADRE, Adaptive, Learner, Mixture
from omadre._online.adaptive import recipe

RELEASED = sorted(Path(__file__).parent.glob("checkpoints/v1_*.npz"))
MODELS = [Adaptive(), Mixture([OMADRE(3), Mixture([Adaptive()])])]


def other_recipe(*arguments):
    """Its state has the same shape as recipe 1's, so that a mix-up would raise nothing."""
    first = recipe.RECIPES[1](*arguments)
    tuning = first.level.tuning | {"slowest_rate": 1.0}
    return replace(first, level=replace(first.level, tuning=tuning))


def change_the_default(monkeypatch):
    monkeypatch.setitem(recipe.RECIPES, 99, other_recipe)
    monkeypatch.setattr(recipe, "DEFAULT", 99)


def copies(learner, path):
    learner.save(path)
    pickled = pickle.dumps(learner)
    return lambda: Learner.load(path), lambda: pickle.loads(pickled)


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.stem)
def test_format_1_goes_on_unchanged_under_another_default(path, monkeypatch, tmp_path):
    change_the_default(monkeypatch)
    record = json.loads(path.with_suffix(".json").read_text())
    Learner.load(path).save(tmp_path / "again")
    for learner in map(Learner.load, (path, tmp_path / "again")):
        if "cells" not in record:
            assert_close(learner.extend(np.array(record["data"])), record["expected"])
            continue
        for cell, value, expected in zip(
            record["cells"], record["data"], record["expected"], strict=True
        ):
            assert_close(learner.predict(cell), expected)
            learner.update(cell, value)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("n_seen", [0, 30])
def test_a_state_with_no_mark_runs_recipe_1(rng, model, n_seen, monkeypatch):
    data = rng.standard_normal(60).cumsum()
    monkeypatch.setattr(recipe, "DEFAULT", 1)
    expected, learner = omadre.forecast(data, model), Learner((None,), model)
    learner.extend(data[:n_seen])
    state = learner.__getstate__()
    del state["recipe"]
    change_the_default(monkeypatch)
    assert np.abs(omadre.forecast(data, model) - expected)[30:].max() > 1e-4
    learner = Learner.__new__(Learner)
    learner.__setstate__(state)
    assert_close(learner.extend(data[n_seen:]), expected[n_seen:])


@pytest.mark.parametrize("model", MODELS)
def test_checkpoints_and_pickles_name_their_recipe(rng, model, monkeypatch, tmp_path):
    change_the_default(monkeypatch)
    data, learner = rng.standard_normal(60).cumsum(), Learner((None,), model)
    expected = omadre.forecast(data, model)
    learner.extend(data[:30])
    restorers = copies(learner, tmp_path / "state")
    monkeypatch.setattr(recipe, "DEFAULT", 1)
    for restore in restorers:
        assert_close(restore().extend(data[30:]), expected[30:])

    monkeypatch.delitem(recipe.RECIPES, 99)
    for restore in restorers:
        with pytest.raises(ValueError, match=r"^This learner was saved with recipe 99.*Upgrade"):
            restore()
