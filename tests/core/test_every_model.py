"""What every model must do."""

import copy
import pickle

import numpy as np
import pytest
from cases import MODELS, assert_close, runs
from hypothesis import given, settings
from hypothesis import strategies as st

import omadre
from omadre import _kernels

pytestmark = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


def test_models_are_values(model):
    assert pickle.loads(pickle.dumps(model)) == copy.deepcopy(model) == model
    assert hash(copy.deepcopy(model)) == hash(model)
    assert repr(model).startswith(type(model).__name__ + "(")
    with pytest.raises(AttributeError):
        model.truncation = 1


@settings(max_examples=8)
@given(run=runs(), where=st.floats(0, 0.999))
def test_a_cell_changes_neither_its_own_prediction_nor_an_earlier_one(model, run, where):
    data, order, cells = run
    place = int(where * len(cells))
    changed = data.copy()
    changed.flat[cells[place:]] = 77.0
    before, same_gaps, no_gaps = (
        omadre.predict(y, model, order=order, fill=True).flat[cells[: place + 1]]
        for y in (data, np.where(np.isfinite(data), changed, data), changed)
    )
    np.testing.assert_array_equal(before, same_gaps)
    # A series of means takes a faster way through a stretch without gaps, which rounds otherwise.
    stretches = data.size == len(data) and not isinstance(model, omadre.OLRADRE | omadre.Adaptive)
    np.testing.assert_allclose(before, no_gaps, rtol=0, atol=1e-12 * stretches)


@pytest.mark.parametrize("shape", [(20,), (9, 4), (8, 3, 4)])
def test_a_frame_changes_no_forecast_up_to_its_own(model, rng, shape):
    data = rng.standard_normal(shape)
    changed = data.copy()
    changed[5:] = 50 * rng.standard_normal(changed[5:].shape)
    before, after = omadre.forecast(data, model), omadre.forecast(changed, model)
    np.testing.assert_array_equal(before[:6], after[:6])
    assert not np.allclose(before[6], after[6])


def test_gaps_stay_unless_filled_and_an_empty_field_stops_no_other(model, rng):
    data = rng.standard_normal((3, 12, 5))
    data[0, 6, 2], data[0, 7, 3], data[1] = np.nan, np.inf, np.nan
    mask = np.zeros((12, 5), bool)
    mask[6, 2] = True
    for function in (omadre.predict, omadre.denoise, omadre.forecast):
        options = {"dims": (1, 2)} | ({"dim": 1} if function is omadre.forecast else {})
        plain, masked, filled = (
            function(data, model, fill=f, **options) for f in (False, mask, True)
        )
        assert np.isnan([plain[0, 6, 2], plain[0, 7, 3], masked[0, 7, 3]]).all()
        assert np.isfinite([masked[0, 6, 2], filled[0, 7, 3]]).all()
        assert np.isnan(filled[1]).all()
        assert_close(plain[2], function(data[2], model))


def test_seeds_repeat_and_threads_change_nothing(model, rng):
    data = rng.standard_normal((10, 6, 5))
    one, two, other = (
        omadre.predict(data, model, dims=(1, 2), order="random", rng=seed, threads=threads)
        for seed, threads in [(3, 1), (np.random.default_rng(3), 2), (4, 1)]
    )
    np.testing.assert_array_equal(one, two)
    assert not np.allclose(one, other, equal_nan=True)


def test_instruction_sets_agree(model, rng, monkeypatch):
    data, results = rng.standard_normal((20, 3, 4)).cumsum(axis=0), []
    for name in _kernels.AVAILABLE:
        monkeypatch.setattr(_kernels, "instruction_set", name)
        results.append([omadre.predict(data, model, order="random"), omadre.forecast(data, model)])
    for result in results:
        assert_close(result, results[0])
