"""The kernels of `Adaptive` online agree with its plain twin: under recipe 1, unless stated."""

import numpy as np
import pytest
from reference import adaptive as twin

import omadre
from omadre import Adaptive, _kernels
from omadre._online.adaptive import recipe

# The intercept's prior variance of 1e5 magnifies rounding, which the two do in different orders.
TOLERANCE = 1e-8
LONGEST_SIDES = [(110,), (16, 10), (8, 3, 5)]


@pytest.fixture(autouse=True)
def recipe_1(monkeypatch):
    monkeypatch.setattr(recipe, "DEFAULT", 1)


def assert_on_every_build(call, expected):
    """The twin is slow, so one run of it serves all the instruction sets."""
    for name in _kernels.AVAILABLE:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(_kernels, "instruction_set", name)
            np.testing.assert_allclose(call(), expected, TOLERANCE, TOLERANCE, err_msg=name)


def random_case(seed, ahead=0):
    """A model, data with whatever the guards are there for, and covariates with gaps."""
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(2, LONGEST_SIDES[seed % 3], endpoint=True).tolist())
    model = Adaptive(
        degree=rng.integers(3),
        members=rng.choice([None, None, 3]),
        robust=rng.random() < 0.4,
        period=rng.choice([None, 2, 5]),
    )
    covariates = 10 + 3 * rng.standard_normal((shape[0] + ahead, *shape[1:], rng.integers(3)))
    data = rng.standard_t(3, shape) + np.indices(shape).sum(0) / 5 + covariates[: shape[0]].sum(-1)
    flat, start = data.reshape(-1), rng.integers(data.size)
    trouble = rng.choice(["none", "step", "spike", "stuck", "calm"])
    if trouble == "step":
        flat[start:] += 2000
    elif trouble == "spike":
        flat[start] = 300
    elif trouble == "stuck":
        flat[start : start + 14] = flat[start]
    elif trouble == "calm":
        flat[start:] /= 1000
    data[rng.random(shape) < rng.choice([0, 0.15, 0.5])] = np.nan
    flat[rng.integers(data.size)] = 1.5
    covariates[rng.random(covariates.shape) < rng.choice([0, 0.2])] = np.nan
    return model, data, covariates


def as_features(covariates):
    return list(np.moveaxis(covariates, -1, 0)) or None


@pytest.mark.parametrize("seed", range(81))
def test_cells(seed, monkeypatch):
    monkeypatch.setattr(recipe, "DEFAULT", 1 if seed < 63 else 2)
    model, data, covariates = random_case(seed)
    order = ["forward", "backward", "any"][seed // 3 % 3]
    cells = np.arange(data.size)[:: -1 if order == "backward" else 1]
    if order == "any":
        order = cells = np.random.default_rng(seed).permutation(cells)
    options = {"order": order, "features": as_features(covariates), "fill": True}
    options["bounds"] = None, None
    expected, _ = twin.predict(data, model, cells, covariates)
    assert_on_every_build(lambda: omadre.predict(data, model, **options), expected)


@pytest.mark.parametrize("seed", range(100, 136))
def test_frames(seed):
    ahead = seed % 5
    model, data, covariates = random_case(seed, ahead)
    options = {"ahead": ahead, "features": as_features(covariates), "fill": True}
    expected, _ = twin.forecast(data, model, covariates)
    assert_on_every_build(lambda: omadre.forecast(data, model, **options), expected)


@pytest.mark.parametrize(
    ("shape", "periods"), [((560,), (7, 12)), ((60, 3), (3, 3)), ((12, 2, 65), (4, 4))]
)
def test_seasons_that_are_found(rng, shape, periods):
    """Beyond the frames that the history keeps, with a change of season, and at a sample."""
    time = np.arange(shape[0])
    first, second = (rng.standard_normal((n, *shape[1:]))[time % n] for n in periods)
    data = np.concatenate([first[: shape[0] // 3], second[shape[0] // 3 :]])
    data += 0.2 * rng.standard_normal(shape)
    expected, period = twin.forecast(data, Adaptive(), np.empty((shape[0] + 3, *shape[1:], 0)))
    assert period % periods[1] == 0 < period
    assert_on_every_build(lambda: omadre.forecast(data, ahead=3), expected)


def test_the_scale_map(rng):
    data = rng.standard_normal((6, 4, 5)).cumsum(0)
    _, log_sides = twin.predict(data, Adaptive(), range(data.size), np.empty((*data.shape, 0)))
    expected = 2 ** np.minimum(log_sides.T, np.log2(data.shape)).T
    expected[:, 0, 0, 0] = np.nan
    assert_on_every_build(lambda: omadre.scale_map(data, order="forward"), expected)
