"""Adaptive online: `predict` and `forecast`."""

import numpy as np
import pytest
from cases import assert_close, mse

import omadre
from omadre import OMADRE, Adaptive, Mixture

ONLINE = [omadre.predict, omadre.forecast]
SHAPES = [(400,), (30, 12), (20, 5, 4)]


def ramp_with_step(shape):
    grid = np.indices(shape)
    return 4.0 * (grid[0] > shape[0] // 3) + 2 * grid[-1] / shape[-1]


def best_smoothing_error(data, truth):
    errors = []
    for rate in np.geomspace(0.01, 1, 12):
        level, squares = data[0], []
        for frame, wanted in zip(data[1:], truth[1:], strict=True):
            squares.append(np.mean((level - wanted) ** 2))
            level = level + rate * (frame - level)
        errors.append(np.mean(squares))
    return min(errors)


@pytest.mark.parametrize("function", ONLINE)
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("model", [Adaptive(), Adaptive(degree=2, robust=True)])
def test_units_and_offsets_do_not_matter(rng, function, shape, model):
    data = ramp_with_step(shape) + rng.standard_normal(shape)
    covariate = rng.standard_normal(shape)
    data += covariate
    expected = function(data, model, features=covariate)
    for scale, offset in [(1e-12, 0), (-1e12, 0), (1e150, 0), (1e-150, 0), (1, 1e9)]:
        result = function(scale * data + offset, model, features=covariate / scale + offset)
        assert_close((result - offset) / scale, expected, 1e-4 if offset else 1e-8)


@pytest.mark.parametrize("function", ONLINE)
@pytest.mark.parametrize("shape", SHAPES)
def test_constant_data_come_back_constant(function, shape):
    result = function(np.full(shape, 0.1))
    assert np.isnan(result.flat[0])
    assert (result[1:] == 0.1).all()


@pytest.mark.parametrize("function", ONLINE)
@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("shape", [(3000,), (400, 6)])
@pytest.mark.parametrize("start", ["step", "flat", "stuck", "spike", "first"])
def test_a_wild_start_leaves_no_lasting_harm(rng, function, robust, shape, start):
    truth = np.zeros(shape)
    truth[-shape[0] // 5 :] = 3
    data, third = truth + rng.standard_normal(shape), shape[0] // 3
    calm = mse(function(data, Adaptive(robust=robust))[-third:], truth[-third:])
    if start == "step":
        data[:third] -= 1e6
    elif start in ("flat", "stuck"):
        data[20 * (start == "stuck") : third] = 0.3
    else:
        data.flat[0 if start == "first" else 100] = 1e6
    result = function(data, Adaptive(robust=robust))
    assert np.isfinite(result[1:]).all()
    assert mse(result[-third:], truth[-third:]) < 2 * calm


@pytest.mark.parametrize("degree", [0, 1, 2])
@pytest.mark.parametrize("shape", [(3000,), (50, 60), (14, 15, 16)])
@pytest.mark.parametrize("order", ["forward", "backward", "random"])
def test_it_beats_the_papers_model_and_the_noise(rng, degree, shape, order):
    truth = ramp_with_step(shape)
    data = truth + rng.standard_normal(shape)
    error = mse(omadre.predict(data, Adaptive(degree=degree), order=order), truth)
    assert error < min(0.5, 0.7 * mse(omadre.predict(data, OMADRE(12), order=order), truth))


@pytest.mark.parametrize("shape", [(600,), (90, 8), (60, 5, 4)])
def test_a_season_is_found_and_can_be_given(rng, shape):
    data = rng.standard_normal((7, *shape[1:]))[np.arange(shape[0]) % 7]
    data += 0.1 * rng.standard_normal(shape)
    half = shape[0] // 2
    for model in (Adaptive(), Adaptive(period=7)):
        result = omadre.forecast(data[:-7], model, ahead=7)
        assert mse(result[half:-7], data[half:-7]) < 0.06
        assert mse(result[-7:], data[-7:]) < 0.15


@pytest.mark.parametrize(("frame", "period"), [((), 600), ((8,), 70), ((4, 3), 70)])
def test_a_period_that_is_given_is_used(rng, frame, period):
    """A season that has come only once cannot be found, so only `period` can foretell it."""
    season = rng.standard_normal((period, *frame))
    data = np.concatenate([season, season]) + 0.1 * rng.standard_normal((2 * period, *frame))
    scored = slice(period + period // 4, None)
    right, wrong = (
        mse(omadre.forecast(data, Adaptive(period=n))[scored], data[scored])
        for n in (period, period + 7)
    )
    assert right < 0.2 < 0.7 < wrong


def test_each_region_learns_its_own_dynamics(rng):
    sign, data = np.repeat([0.9, -0.9], 32), np.zeros((150, 64))
    for t in range(1, 150):
        data[t] = sign * data[t - 1] + rng.standard_normal(64)
    assert mse(omadre.forecast(data)[50:], data[50:]) < 1.1


def test_forecasts_beat_smoothing_on_a_moving_wave(rng):
    time, place = np.indices((80, 40))
    data = np.sin((place - 0.7 * time) / 3) + 0.2 * rng.standard_normal(time.shape)
    assert mse(omadre.forecast(data)[1:], data[1:]) < 0.8 * best_smoothing_error(data, data)


@pytest.mark.parametrize("function", ONLINE)
def test_a_covariate_in_its_own_units_with_gaps(rng, function):
    shape = (120, 16)
    model_output = 280 + 8 * rng.standard_normal(shape)
    truth = model_output + 2.0 * (np.arange(16) > 7) - 3.0 * (np.arange(120) > 60)[:, None]
    data, covariate = truth + 0.5 * rng.standard_normal(shape), 1000 * model_output
    covariate[rng.random(shape) < 0.1] = np.nan
    result = function(data, features=covariate)
    assert np.isfinite(result[1:]).all()
    assert mse(np.where(np.isnan(covariate), np.nan, result)[10:], truth[10:]) < 0.25


def test_useless_covariates_cost_little(rng):
    truth = ramp_with_step((2000,))
    data = truth + rng.standard_normal(2000)
    useless = [rng.standard_normal(2000), np.ones(2000), np.full(2000, np.nan)]
    assert mse(omadre.predict(data, features=useless), truth) < 1.4 * mse(
        omadre.predict(data), truth
    )


def test_a_cell_never_observed_gets_no_forecast(rng):
    data = rng.standard_normal((30, 4))
    data[:, 0] = data[10:, 1] = np.nan
    assert np.isnan(omadre.forecast(data, ahead=200)[-1]).tolist() == [True, False, False, False]


@pytest.mark.parametrize("shape", [(4000,), (64, 64)])
def test_robust_resists_outliers_and_costs_little_without(rng, shape):
    truth = ramp_with_step(shape) / 2
    gaussian = rng.standard_normal(shape)
    gross = np.where(rng.random(shape) < 0.05, 20 * rng.standard_normal(shape), gaussian)
    for noise, limit in [(rng.standard_t(2, shape), 0.5), (gross, 0.5), (gaussian, 1.25)]:
        plain, robust = (omadre.predict(truth + noise, Adaptive(robust=r)) for r in (False, True))
        assert mse(robust, truth) < limit * mse(plain, truth)


def test_a_mixture_follows_its_best_model(rng):
    truth = ramp_with_step((4096,))
    data = truth + rng.standard_normal(4096)
    models = [OMADRE(truncation) for truncation in np.geomspace(0.5, 50, 8)]
    best = min(mse(omadre.predict(data, model), truth) for model in models)
    assert mse(omadre.predict(data, Mixture(models)), truth) < 1.1 * best
    assert_close(omadre.predict(data, Mixture(models[:1])), omadre.predict(data, models[0]))


@pytest.mark.parametrize(
    ("model", "order"), [(None, None), (None, "random"), (OMADRE(3), "random")]
)
def test_the_scale_map_shows_an_edge(rng, model, order):
    data = 3.0 * (np.arange(64) > 26) + 0.3 * rng.standard_normal((64, 64)) - 1.5
    data[5, 5] = np.nan
    along, across = omadre.scale_map(data, model, order=order).values
    assert np.isnan(along[5, 5])
    assert np.nanmedian(across[:, 26:28]) < 0.7 * np.nanmedian(across[:, 44:52])
    assert np.nanmedian(across[:, 26:28]) < np.nanmedian(along[:, 26:28])


@pytest.mark.parametrize("function", ONLINE)
@pytest.mark.parametrize("shape", [(1500,), (200, 6)])
def test_a_stuck_sensor_does_not_magnify_rounding(rng, function, shape):
    data = rng.standard_normal(shape)
    data[20 : shape[0] // 2] = 0.3
    assert_close((function(3 * data + 7) - 7) / 3, function(data), 1e-6)
