"""`forecast` at any lead: seasons, trends, outages, covariates and bounds."""

import pickle

import dask.array as da
import numpy as np
import pytest
from cases import assert_close, mse
from hypothesis import given, settings
from hypothesis import strategies as st

import omadre
from omadre import OMADRE, Adaptive, Learner


def wave(length, period):
    return np.sin(2 * np.pi * np.arange(length) / period)


def error_ahead(data, truth, ahead, model=None, **options):
    return mse(
        omadre.forecast(data[:-ahead], model, ahead=ahead, **options)[-ahead:], truth[-ahead:]
    )


@st.composite
def records(draw):
    """A bounded series without a trend, and a slope that may be added to it."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    length = draw(st.sampled_from([1, 2, 3, 5, 8, 14, 30, 60, 150, 400]))
    # Less than a cycle cannot be told from a trend.
    period = draw(st.floats(2, max(2, length / 1.5)))
    data = draw(st.sampled_from([0, 1, 30])) * wave(length, round(period) if length % 4 else period)
    data += draw(st.sampled_from([0, 0.05, 1])) * rng.standard_normal(length)
    kind = draw(st.sampled_from(["plain", "positive", "spikes", "zeros", "counts"]))
    if kind == "positive":
        data += 0.01 - data.min()
    elif kind == "spikes":
        data += 1000 * (rng.random(length) < 0.03)
    elif kind == "zeros":
        data = np.maximum(data, 0)
    elif kind == "counts":
        data = 1.0 * rng.poisson(np.exp(np.tanh(data)))
    start = draw(st.integers(1, length))
    data[start : start + draw(st.sampled_from([0, 1, length // 4]))] = np.nan
    model = Adaptive(period=draw(st.sampled_from([None, None, period, (7, 12)])))
    return data, model, draw(st.sampled_from([0, 0, -0.3, 5]))


@settings(max_examples=100)
@given(records())
def test_forecasts_are_finite_and_stay_near_a_trendless_range(record):
    data, model, slope = record
    result = omadre.forecast(data + slope * np.arange(len(data)), model, ahead=1000, fill=True)
    assert np.isfinite(result[1:]).all()
    if not slope:
        low, high, ahead = np.nanmin(data), np.nanmax(data), result[len(data) :]
        assert abs(ahead - (low + high) / 2).max() <= high - low + 1e-12


@pytest.mark.parametrize("shape", [(), (3,), (6, 5)])
def test_a_season_and_a_trend_go_on(rng, shape):
    truth = (15 + 6 * wave(144, 12) + 0.1 * np.arange(144)).reshape(-1, *[1] * len(shape))
    truth = truth + rng.standard_normal(shape)
    draws = truth + 0.3 * rng.standard_normal((8, *truth.shape))
    assert np.mean([error_ahead(data, truth, 24) for data in draws]) < 0.2


@pytest.mark.parametrize("period", [24, 100])
@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("shape", [lambda phase: phase, lambda phase: 1.0 * (phase > 0.6)])
def test_the_sharp_edges_of_a_season_are_not_taken_for_steps(rng, shape, robust, period):
    truth = shape(np.arange(8 * period + 9) % period / period)
    data, model = truth + 0.003 * rng.standard_normal(len(truth)), Adaptive(robust=robust)
    assert error_ahead(data, truth, 2 * period, model) < 0.1 * truth.var()


def test_a_rise_that_resets_keep_undoing_is_no_trend(rng):
    tank = np.concatenate([np.arange(n) for n in rng.integers(100, 200, 5)]).astype(float)
    assert omadre.forecast(tank[:-50], ahead=1000)[-1000:].max() < 1.5 * tank.max()


def test_a_line_goes_on_far_beyond_the_range():
    assert omadre.forecast(np.arange(60.0), ahead=200)[-1] == pytest.approx(259, rel=0.1)
    assert omadre.forecast(np.arange(60.0), Adaptive(degree=0), ahead=200)[-1] < 61


def test_a_season_that_grows_with_the_level(rng):
    truth = (10 + np.arange(120)) * (1 + 0.4 * wave(120, 12))
    data = truth * (1 + 0.01 * rng.standard_normal(120))
    # Below zero there are no factors, and the season lags behind its growth.
    assert error_ahead(data, truth, 24) < 0.3 * error_ahead(data - 50, truth - 50, 24)


@pytest.mark.parametrize("period", [None, (24, 168)])
def test_several_seasons_at_once(rng, period):
    truth = wave(1700, 24) * (2 - (np.arange(1700) % 168 >= 120))
    data = truth + 0.2 * rng.standard_normal(1700)
    assert error_ahead(data, truth, 168, Adaptive(period=period)) < 0.02
    assert error_ahead(data, truth, 168, Adaptive(period=24)) > 0.08


@pytest.mark.parametrize(("period", "length", "given"), [(12.42, 600, False), (365.25, 1500, True)])
def test_a_season_of_any_length(rng, period, length, given):
    truth = wave(length, period)
    data, model = (
        truth + 0.3 * rng.standard_normal(length),
        Adaptive(period=period if given else None),
    )
    assert error_ahead(data, truth, length // 5, model) < 0.03


@pytest.mark.parametrize("period", [(24, 168, 8766), 3000.5])
def test_a_long_season_is_stable_in_its_first_cycles(rng, period):
    data = 3 + wave(9500, 24) + rng.standard_normal(9500)
    learner = Learner((None,), Adaptive(period=period))
    learner.extend(data[:8000])
    for part in data[8000:].reshape(-1, 100):
        assert abs(learner.extend(part, ahead=100) - 3).max() < 3


def test_a_season_that_begins_late_is_taken_up(rng):
    truth = np.r_[np.zeros(5000), np.resize(rng.standard_normal(9), 7400)]
    assert error_ahead(truth + 0.3 * rng.standard_normal(len(truth)), truth, 50) < 0.03


@pytest.mark.parametrize("shape", [(), (20,)])
@pytest.mark.parametrize("gap", [1, 6, 180])
def test_a_gap_is_a_longer_lead(rng, shape, gap):
    truth = (10 + 5 * wave(484 + gap, 24)).reshape(-1, *[1] * len(shape)) + np.zeros(shape)
    data = truth + 0.2 * rng.standard_normal(truth.shape)
    data[480:-4] = np.nan
    result = omadre.forecast(data, fill=True)
    assert abs(result - truth)[480:].max() < 0.6
    assert_close(result[480:-3], omadre.forecast(data[:480], ahead=gap + 1)[480:], 0.15)


@pytest.mark.parametrize("shape", [(300,), (120, 20)])
def test_covariates_count_at_every_lead(rng, shape):
    covariate = 280 + 8 * rng.standard_normal(shape)
    truth = (covariate.T + 3 * wave(shape[0], 12)).T
    data = truth + 0.5 * rng.standard_normal(shape)
    assert error_ahead(data, truth, 24, features=covariate) < 0.5


@pytest.mark.parametrize("wild", [1e6, -1e6])
def test_a_spike_or_a_step_does_not_spoil_later_leads(rng, wild):
    truth = 10 + wave(400, 12)
    data = truth + 0.1 * rng.standard_normal(400)
    for spoiled in (slice(350, 351), slice(1), slice(350)):
        wrong = data.copy()
        wrong[spoiled] += wild
        assert error_ahead(wrong, truth, 24, Adaptive(period=12)) < 0.05


def test_a_random_walk_costs_little(rng):
    walks = rng.standard_normal((150, 30)).cumsum(0)
    assert mse(omadre.forecast(walks, dims=0)[1:], walks[1:]) < 1.08 * mse(walks[:-1], walks[1:])


@pytest.mark.parametrize("shape", [(150,), (70, 20)])
def test_results_scale_with_the_units(rng, shape):
    data = (20 + 3 * wave(shape[0], 12) + rng.standard_normal(shape).T).T
    data[40:45] = np.nan
    expected = omadre.forecast(data, ahead=30)
    for scale in 1e-200, 1e200:
        assert_close(omadre.forecast(scale * data, ahead=30) / scale, expected, 1e-8)
    # Without multiplicative candidates, offsets and signs do not matter either.
    assert_close(omadre.forecast(data - 30, ahead=30) + 30, -omadre.forecast(-data, ahead=30), 1e-8)


@pytest.mark.parametrize("shape", [(), (3,), (5, 4)])
def test_batch_learner_and_dask_agree(rng, shape, tmp_path):
    data = (10 + 3 * wave(140, 7) + rng.standard_normal((*shape[::-1], 140))).T
    data[rng.random(data.shape) < 0.05] = data[60:70] = np.nan
    expected = omadre.forecast(data, ahead=9, fill=True)
    lazy = omadre.forecast(da.from_array(data, (31, *shape)), ahead=9, fill=True)
    np.testing.assert_array_equal(lazy, expected)
    learner = Learner((None, *shape))
    for time, frame in enumerate(data):
        np.testing.assert_allclose(learner.forecast(), expected[time], rtol=1e-12)
        learner.append(frame if shape else float(frame))
        if time % 47 == 0:
            learner.save(tmp_path / "state")
            learner = Learner.load(tmp_path / "state")
    np.testing.assert_array_equal(learner.extend(data[:0], ahead=9), expected[140:])


def test_later_data_change_no_forecast(rng):
    data = np.maximum(wave(200, 9) + 0.3 * rng.standard_normal(200), 0)
    np.testing.assert_array_equal(omadre.forecast(data[:77], ahead=1), omadre.forecast(data)[:78])


def test_memory_does_not_grow(rng):
    learner, sizes = Learner((None,)), []
    for _ in range(3):
        learner.extend(wave(4800, 24) + rng.standard_normal(4800))
        sizes.append(len(pickle.dumps(learner)))
    assert max(sizes) < sizes[0] + 100


@pytest.mark.parametrize("shape", [(1200,), (150, 8), (70, 4, 4)])
@pytest.mark.parametrize("order", ["forward", "backward"])
def test_period_counts_in_predict(rng, shape, order):
    time = np.arange(shape[0])
    truth = sum(rng.standard_normal((n, *shape[1:]))[time % n] for n in (5, 7))
    data, late = truth + 0.2 * rng.standard_normal(shape), slice(shape[0] // 3, -shape[0] // 3)
    none, one, both = (
        mse(omadre.predict(data, Adaptive(period=period), order=order)[late], truth[late])
        for period in (None, 7, (5, 7))
    )
    assert both < 0.7 * one < 0.6 * none


@pytest.mark.parametrize("first", [None, 60])
def test_a_learner_by_cells_has_the_seasons_of_predict(rng, first):
    data, model = rng.standard_normal((60, 3)), Adaptive(period=(4, 6.5))
    learner, result = Learner((first, 3), model), np.empty((60, 3))
    for cell, value in np.ndenumerate(data):
        result[cell] = learner.predict(cell)
        learner.update(cell, value)
    assert_close(result, omadre.predict(data, model))


@pytest.mark.parametrize("function", [omadre.predict, omadre.forecast])
@pytest.mark.parametrize("sign", [1, -1])
def test_an_extreme_where_data_pile_up_is_a_bound(rng, function, sign):
    data = sign * (7 + np.maximum(wave(400, 24) * rng.gamma(9, size=400), 0))
    assert (sign * function(data)[60:]).min() == 7
    assert (sign * function(data, bounds=(None, None))[60:]).min() < 7


def test_a_pause_is_no_bound():
    data = np.r_[np.zeros(30), np.arange(30.0), np.full(5, 30), np.arange(30.0, 60)]
    assert omadre.forecast(data, ahead=5)[-1] > 62


@pytest.mark.parametrize("model", [None, OMADRE(5)])
@pytest.mark.parametrize("lazy", [False, True])
def test_given_bounds_hold_for_every_model(rng, model, lazy):
    data = rng.standard_normal((40, 3)).cumsum(0)
    given = da.from_array(data, (15, 3)) if lazy else data
    for function, options in (omadre.forecast, {"ahead": 3}), (omadre.predict, {"order": "both"}):
        free = function(data, model, **options)
        assert np.nanmin(free) < -0.5
        assert_close(function(given, model, bounds=(-0.5, None), **options), np.maximum(free, -0.5))
    with pytest.raises(ValueError, match="low below high"):
        omadre.forecast(data, model, bounds=(1, 0))


def test_a_learner_keeps_its_bounds(rng, tmp_path):
    data = rng.standard_normal(50).cumsum()
    Learner((None,), bounds=(0, 1)).save(tmp_path / "state")
    by_frames, by_cells = (Learner.load(tmp_path / "state") for _ in range(2))
    results = []
    for time, value in enumerate(data):
        results.append([by_frames.forecast(), by_cells.predict(time)])
        by_frames.append(value)
        by_cells.update(time, value)
    expected = [function(data, bounds=(0, 1)) for function in (omadre.forecast, omadre.predict)]
    assert_close(np.transpose(results), np.array(expected))
    assert by_frames.bounds == (0, 1)


def test_the_scale_map_shows_the_scale_in_effect(rng):
    data = np.repeat([0.0, 20.0], 500) + rng.standard_normal(1000)
    (sides,) = omadre.scale_map(data, order="forward").values
    assert sides[502] < 8 and sides[499] > 100 and sides[-1] > 100
