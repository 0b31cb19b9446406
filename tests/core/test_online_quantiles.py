"""`quantiles=` in `predict`, `forecast` and `Learner`."""

import pickle
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cases import assert_close

import omadre
from omadre import OLRADRE, OMADRE, Adaptive, Learner, Mixture

BAND = [0.05, 0.95]
MODELS = [Adaptive(), OMADRE(5), OLRADRE(5, degree=0), Mixture([OMADRE(5), Adaptive()])]
FUNCTIONS = [omadre.predict, omadre.forecast]


def inside(band, data):
    return (band[0] <= data) & (data <= band[1])


def width(band):
    return band[1] - band[0]


def gappy(rng, shape):
    time = np.arange(shape[0])
    data = (2 * np.sin(time * np.pi / 3) + rng.standard_normal(shape).T).T
    data[rng.random(shape) < 0.1] = data[30:35] = np.nan
    return data


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize("noise", ["standard_normal", "standard_cauchy", "lognormal", "random"])
def test_each_level_holds_whatever_the_distribution(rng, function, noise):
    data, levels = getattr(rng, noise)(size=6000), np.array([0.01, 0.1, 0.5, 0.75, 0.95])
    below = (data < function(data, quantiles=levels))[:, 2000:].mean(1)
    assert (abs(below - levels) < 0.003 + 0.1 * np.minimum(levels, 1 - levels)).all()


@pytest.mark.parametrize("model", MODELS[:2])
@pytest.mark.parametrize("order", ["forward", "random"])
def test_coverage_holds_in_every_block(rng, model, order):
    rows, columns = np.indices((128, 128))
    data = np.where(rows + columns > 150, 1, 0.05) * rng.standard_t(5, rows.shape)
    hits = inside(omadre.predict(data, model, order=order, quantiles=BAND), data)
    assert abs(hits.reshape(4, 32, 4, 32).mean((1, 3)) - 0.9).max() < 0.06


def test_the_cells_of_a_frame_may_be_of_any_sizes(rng):
    sizes = 10.0 ** rng.integers(-2, 3, 20)
    data = sizes * rng.standard_normal((400, 20))
    band = omadre.forecast(data, ahead=5, quantiles=BAND)
    assert abs(inside(band[:, 50:400], data[50:]).mean(0) - 0.9).max() < 0.06
    assert abs(width(band)[-10:] / (3.29 * sizes) - 1).max() < 0.6


@pytest.mark.parametrize("model", MODELS[:2])
def test_the_width_follows_the_phase_of_the_season(rng, model):
    time = pd.date_range("2020", periods=2400, freq="h")
    data = pd.Series(np.where(time.hour % 12 == 7, 3, 0.3) * rng.standard_normal(2400), time)
    band = omadre.forecast(data, model, ahead=48, quantiles=BAND)
    widths, loud = band[0.95] - band[0.05], band.index.hour % 12 == 7
    for part in slice(1200, 2400), slice(2400, None):
        assert widths[part][loud[part]].mean() > 4 * widths[part][~loud[part]].mean()


@pytest.mark.parametrize("model", MODELS)
def test_the_width_follows_the_lead(rng, model):
    noise = rng.standard_normal((1500, 4))
    flat = width(omadre.forecast(noise, model, ahead=30, quantiles=BAND))[-30:].mean(1)
    assert abs(flat / 3.29 - 1).max() < 0.3
    walks = np.r_[0.02 * noise.cumsum(0), np.full((29, 4), np.nan), np.zeros((1, 4))]
    in_gap = width(omadre.forecast(walks, model, fill=True, quantiles=BAND))[-30:].mean(1)
    ahead = width(omadre.forecast(walks[:1500], model, ahead=30, quantiles=BAND))[-30:].mean(1)
    np.testing.assert_allclose(in_gap, ahead, rtol=0.1)
    assert ahead[-1] > ahead[0]
    if model == Adaptive():
        np.testing.assert_allclose(ahead, 0.02 * 3.29 * np.arange(1, 31) ** 0.5, rtol=0.35)


def test_far_ahead_the_range_limits_the_width(rng):
    data = np.sin(np.arange(150) / 9)[:, None] + 0.01 * rng.standard_normal((150, 3))
    band = omadre.forecast(data, ahead=1000, quantiles=[1e-300, *BAND])[:, 150:]
    assert np.isfinite(band).all() and (band[0] < band[1]).all()
    assert width(band[1:]).max() < 12 * np.ptp(data)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_intervals_recover_from_wild_data(rng, function):
    data = rng.standard_normal(900)
    for spoiled, wild in (
        (slice(1), 1e9),
        (slice(500, 501), 1e9),
        (slice(500), 0),
        (slice(500), 1e3),
    ):
        wrong = data.copy()
        wrong[spoiled] *= wild
        band = function(wrong, quantiles=BAND)[:, 750:]
        assert 2.5 < np.median(width(band)) < 6, (spoiled, wild)


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize("model", MODELS)
def test_quantiles_are_causal_ordered_and_bounded(rng, function, model):
    data, levels = gappy(rng, (50, 3)), [0.9, 0.49, 0.5, 0.001]
    options = {"quantiles": levels, "bounds": (-1, 2), "fill": True}
    result = function(data, model, **options)
    assert np.isfinite(result[:, 3:]).all()
    assert (np.diff(result[np.argsort(levels), 3:], axis=0) >= 0).all()
    assert np.nanmin(result) == -1 and np.nanmax(result) == 2
    data[40:] *= -9
    np.testing.assert_array_equal(function(data, model, **options)[:, :40], result[:, :40])
    np.testing.assert_array_equal(function(data, model, **options)[:, 40, 0], result[:, 40, 0])


def test_in_both_orders_no_cell_sees_itself(rng):
    data = rng.standard_normal(200)
    before = omadre.predict(data, order="both", quantiles=BAND)
    data[100] = 50
    assert np.isfinite(before).all()
    assert_close(omadre.predict(data, order="both", quantiles=BAND)[:, 100], before[:, 100])


@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_pile_bounds_the_quantiles_and_gaps_stay_gaps(rng, function):
    rain = np.maximum(gappy(rng, (300,)), 0)
    band = function(rain, quantiles=BAND)[:, 40:]
    assert np.nanmin(band) == 0
    np.testing.assert_array_equal(np.isnan(band), [np.isnan(rain[40:])] * 2)
    assert np.nanmin(function(rain, bounds=(None, None), quantiles=BAND)[:, 40:]) < 0


@pytest.mark.parametrize("function", FUNCTIONS)
def test_quantiles_follow_the_units(rng, function):
    data = gappy(rng, (80, 2)) - 5
    expected = function(data, fill=True, quantiles=BAND)
    for scale in 1e-200, 1e200:
        assert_close(function(scale * data, fill=True, quantiles=BAND) / scale, expected, 1e-7)
    assert_close(function(data - 1e3, fill=True, quantiles=BAND) + 1e3, expected, 1e-6)


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize("model", MODELS[:2])
def test_degenerate_data(function, model):
    assert function(np.empty((0, 3)), model, quantiles=BAND).shape == (2, 0, 3)
    assert np.isnan(function(np.full(9, np.nan), model, fill=True, quantiles=BAND)).all()
    assert np.isnan(function([1.0], model, quantiles=0.5)).all()
    np.testing.assert_array_equal(function(np.zeros(30), model, quantiles=BAND)[:, 2:], 0)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("shape", [(70,), (40, 5, 4)])
def test_forecasts_agree_in_batch_dask_and_learner(rng, model, shape, tmp_path):
    data = gappy(rng, shape)
    options = {"ahead": 4, "fill": True, "quantiles": BAND}
    expected = omadre.forecast(data, model, **options)
    lazy = omadre.forecast(da.from_array(data, (13, *shape[1:])), model, **options)
    assert isinstance(lazy, da.Array)
    assert_close(lazy.compute(), expected)
    learner = Learner((None, *shape[1:]), model, quantiles=[0.5, *BAND])
    for time, frame in enumerate(data):
        assert_close(learner.forecast(quantiles=BAND), expected[:, time])
        learner.append(frame)
        if time % 31 == 0:
            learner.save(tmp_path / "state")
            learner = Learner.load(tmp_path / "state")
    assert_close(learner.extend(data[:0], ahead=4, quantiles=BAND), expected[:, -4:])


@pytest.mark.parametrize("model", [Adaptive(period=6), OMADRE(5)])
def test_predictions_agree_in_batch_dask_and_learner(rng, model):
    data = gappy(rng, (40, 3))
    expected = omadre.predict(data, model, fill=True, quantiles=BAND)
    lazy = omadre.predict(da.from_array(data, (13, 3)), model, fill=True, quantiles=BAND)
    assert_close(lazy.compute(), expected)
    learner = Learner(data.shape, model)  # The first call declares the levels.
    for cell, value in np.ndenumerate(data):
        assert_close(learner.predict(cell, quantiles=BAND), expected[:, *cell])
        learner.update(cell, value)
        if cell == (20, 1):
            learner = pickle.loads(pickle.dumps(learner))


@pytest.mark.parametrize("model", [Adaptive(), OMADRE(4)])
def test_single_values_get_the_quantiles_of_the_batch(rng, model):
    data = np.clip(2 * np.sin(np.arange(150) * np.pi / 3) + rng.standard_normal(150), -2, None)
    data[[0, 20, 21, 90]] = np.nan
    options, asked = {"bounds": (-2, 3), "quantiles": [0.1, 0.5, 0.9]}, [0.9, 0.1]

    expected = omadre.forecast(data, model, ahead=6, fill=True, **options)
    learner = Learner((None,), model, **options)
    for time, value in enumerate(data):
        assert_close(learner.forecast(quantiles=asked), expected[[2, 0], time])
        learner.append(value)
    assert_close(learner.extend([], ahead=6, quantiles=asked), expected[[2, 0], -6:])

    image = data.reshape(10, 15)
    expected = omadre.predict(image, model, fill=True, **options)
    learner = Learner(image.shape, model, **options)
    for index, value in np.ndenumerate(image):
        assert_close(learner.predict(index, quantiles=asked), expected[[2, 0], *index])
        learner.update(index, value)
    with pytest.raises(ValueError, match="twice"):
        learner.predict(0, quantiles=[0.1, 0.1])


def test_separate_fields_have_their_own_quantiles(rng):
    data = rng.standard_normal((9, 60)) * np.arange(1, 10)[:, None]
    together = omadre.predict(data, OMADRE(9), dims=1, order="random", quantiles=BAND)
    assert_close(together[:, 8], omadre.predict(data[8], OMADRE(9), order="random", quantiles=BAND))


@pytest.mark.parametrize("model", MODELS[:2])
def test_a_labelled_stream_has_the_seasons_of_the_batch(rng, model):
    time = pd.date_range("2020", periods=40, freq="MS")
    data = xr.DataArray(rng.standard_normal((40, 2)), {"time": time, "x": [3, 5]})
    expected, learner = (
        omadre.forecast(data, model, ahead=1, quantiles=BAND),
        Learner((None, 2), model),
    )
    assert expected.dims == ("quantile", "time", "x")
    xr.testing.assert_allclose(learner.extend(data[:5], quantiles=BAND), expected[:, :5])
    for frame in data[5:]:
        learner.append(frame)
    xr.testing.assert_allclose(learner.forecast(quantiles=BAND), expected[:, -1])


def test_a_learner_says_how_to_declare_levels(rng):
    data, learner = rng.standard_normal(300), Learner((None,))
    learner.extend(data[:100])
    with pytest.raises(ValueError, match=r"Learner\(\.\.\., quantiles=\[0.05, 0.95\]\).*track"):
        learner.extend(data[100:], quantiles=BAND)
    learner.track(BAND)
    assert learner.quantiles == tuple(BAND)
    assert_close(learner.extend(data[100:], ahead=3), omadre.forecast(data, ahead=3)[100:])
    assert abs(width(learner.extend(data[:0], ahead=3, quantiles=BAND)) - 3.29).max() < 1


def test_a_learner_knows_its_levels_through_rounding(rng):
    learner = Learner((None,), quantiles=np.linspace(0.1, 0.9, 9))
    learner.extend(rng.standard_normal(50))
    deciles = learner.forecast(quantiles=learner.quantiles)
    assert list(learner.forecast(quantiles=[0.7, 0.3, 1 - 0.9])) == list(deciles[[6, 2, 0]])


def test_an_array_is_refused_as_a_bound():
    with pytest.raises(TypeError, match="lower bound must be one real number"):
        omadre.forecast(np.ones(5), bounds=(np.zeros(5), None))


def test_a_learner_of_format_1_takes_up_quantiles(rng):
    learner = Learner.load(Path(__file__).parent / "checkpoints" / "v1_adaptive_series.npz")
    learner.track(BAND)
    data = learner.forecast() + rng.standard_normal(600)
    band = learner.extend(data, ahead=5, quantiles=BAND)
    assert abs(inside(band[:, 100:600], data[100:]).mean() - 0.9) < 0.04
    assert np.isfinite(band[:, 600:]).all()


@pytest.mark.parametrize("function", [*FUNCTIONS, Learner((None,)).extend])
def test_bad_levels_and_a_taken_name_are_refused(function):
    for levels in [0, 0.5], 95, [], [0.5, 0.5], [np.nan]:
        with pytest.raises(ValueError, match="quantile"):
            function(np.ones(5), quantiles=levels)
    with pytest.raises(ValueError, match="named 'quantile'"):
        function(xr.DataArray(np.ones(5), dims="quantile"), quantiles=BAND)
