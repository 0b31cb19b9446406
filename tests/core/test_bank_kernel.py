"""The bank's kernel against its plain twin, and the pooling of its evidence."""

import numpy as np
import pytest
from reference import bank as twin

import omadre
from omadre import Adaptive
from omadre._online.forecasting.bank import Bank
from omadre._online.forecasting.plan import bank_plan
from omadre._online.forecasting.recipe import bank_recipe
from omadre._online.piles import pile_rule
from omadre._online.quantiles.recipe import RECIPE

RULE = pile_rule(None)


def record(rng, kind, length=70):
    time = np.arange(length)
    data = (20 + 0.1 * time) * (1 + 0.2 * np.sin(time * np.pi / 2)) + rng.standard_normal(length)
    if kind == "gaps":
        data[(rng.random(length) < 0.2) | (time < 2) | (abs(time - 40) < 6)] = np.nan
    if kind == "wild":
        data[0], data[35], data[50:] = 1e5, 900, data[50:] + 700
    if kind == "falls below zero":
        data -= 0.5 * time
    if kind == "rain":
        data = np.maximum(data - 24, 0)
    if kind == "line":
        data = 0.5 * time + 0.01 * data
    if kind == "sawtooth":
        data = time % 30 + 0.001 * data
    return data


CASES = [
    ("sawtooth", (), False, Adaptive()),
    ("sawtooth", (30,), False, Adaptive(robust=True)),
    ("sawtooth", (5, 30), False, Adaptive(robust=True)),
    ("plain", (4,), False, Adaptive()),
    ("line", (), False, Adaptive()),
    ("gaps", (4, 6.5), False, Adaptive()),
    ("gaps", (4,), True, Adaptive()),
    ("wild", (4,), False, Adaptive(robust=True)),
    ("wild", (), True, Adaptive()),
    ("falls below zero", (4,), False, Adaptive(degree=0)),
    ("rain", (4, 12), False, Adaptive()),
]


def play_both(rng, plan, frame_shape, data, has_features):
    """Compare all that the kernel gives with the twin of the last cell."""
    bank, plain = Bank(plan, frame_shape, 0, RULE), twin.Bank(plan, RULE, RECIPE)
    bank.kernel.expect_sizes(RECIPE.size._asdict(), RECIPE.growth._asdict())
    regressions = np.nan_to_num(data) + 2 * rng.standard_normal(data.shape)
    regressions[rng.random(data.shape) < 0.1] = np.nan
    effects = rng.standard_normal(data.shape) * has_features
    out, expected = np.full((1 + plan.recipe.n_bands, *data.shape), np.nan), []
    for start in range(0, len(data), 50):
        inputs = [each[start : start + 50] for each in (data, regressions, effects)]
        bank.play(*inputs, out[0, start : start + 50], out[1:, start : start + 50])
        expected += [[plain.play(*step), *plain.trace] for step in np.array(inputs)[..., -1].T]
        bank.pool()
        state = bank.get_state()
        plain.log_priors, plain.prior_trust = state["log_priors"][-1], state["prior_trust"][-1]
    np.testing.assert_allclose(out[..., -1].T, expected, rtol=1e-7, atol=1e-7)

    ahead, sizes = np.empty((2, 1000, data.shape[1]))
    effects = rng.standard_normal(ahead.shape) * has_features
    bank.look_ahead(regressions[-1], effects, ahead, sizes)
    for lead in 1, 2, 3, 13, 100, 1000:
        made = plain.forecast(lead, regressions[-1, -1], effects[0, -1])
        assert ahead[lead - 1, -1] == pytest.approx(plain.result(made, effects[lead - 1, -1]))
        assert sizes[lead - 1, -1] == pytest.approx(made.size)


@pytest.mark.parametrize(("kind", "seasons", "has_features", "model"), CASES)
def test_a_series_agrees_with_the_twin(rng, instruction_set, kind, seasons, has_features, model):
    plan = bank_plan(bank_recipe(model, 1), seasons, has_features)
    play_both(rng, plan, (1, 1), record(rng, kind)[:, None], has_features)


def test_a_field_with_a_long_season_agrees_with_the_twin(rng, instruction_set):
    plan = bank_plan(bank_recipe(Adaptive(), 30), (96.5,), False)
    data = np.transpose([record(rng, "gaps", 120) for _ in range(30)])
    play_both(rng, plan, (6, 5), data, False)


def test_bounds_in_predict_agree_with_the_twin(rng, instruction_set):
    data = np.clip(3 * np.sin(np.arange(200) / 3) + rng.standard_normal(200), -1, 2)
    piles, expected = twin.Piles(RULE), []
    free = omadre.predict(data, bounds=(None, None))
    for value, estimate in zip(data, free, strict=True):
        expected.append(piles.hold(estimate))
        piles.values.append(value)
    np.testing.assert_array_equal(omadre.predict(data), expected)
    assert free[50:].min() < -1 and free[50:].max() > 2


def weights_after_pooling(data):
    """The prior weight of the filters that are near persistence, in each block of a row."""
    plan = bank_plan(bank_recipe(Adaptive(), data.shape[1]), (), False)
    bank = Bank(plan, (data.shape[1], 1), 0, RULE)
    bank.play(data, np.full(data.shape, np.nan), None, np.empty(data.shape))
    bank.pool()
    weights = np.exp(bank.get_state()["log_priors"][:, 0])
    return weights[:, [max(f.level_rate, f.memory) > 0.8 for f in plan.recipe.filters]].sum(1)


def test_neighbours_pool_their_evidence_and_a_coast_keeps_its_own(rng):
    noise = rng.standard_normal((200, 64))
    data = np.where(np.arange(64) < 56, noise, noise.cumsum(0))
    data[:, :4] = data[:, -4:] = np.nan  # Blocks with no evidence but their neighbours'.
    weights = weights_after_pooling(data)
    assert weights[:12].max() < 0.15
    assert weights[-2] > 0.6


def test_pooled_priors_agree_with_the_twin(rng, instruction_set):
    plan, shape = bank_plan(bank_recipe(Adaptive(), 35), (4,), False), (5, 7)
    data = np.transpose([record(rng, "gaps", 20) for _ in range(35)])
    data[:, 3] = np.nan
    regressions = np.nan_to_num(data) + rng.standard_normal(data.shape)
    bank, twins = Bank(plan, shape, 0, RULE), [twin.Bank(plan, RULE, RECIPE) for _ in range(35)]
    bank.play(data, regressions, None, np.empty(data.shape))
    bank.pool()
    for (t, cell), value in np.ndenumerate(data):
        twins[cell].play(value, regressions[t, cell], 0)
    cells = np.reshape(twins, shape)
    whole = twin.pooled(twins, np.exp(twins[0].log_priors))
    blocks = [twin.pooled(cells[i : i + 4, j : j + 4].flat, whole) for i in (0, 4) for j in (0, 4)]
    np.testing.assert_allclose(np.exp(bank.get_state()["log_priors"]), blocks, rtol=1e-7)
