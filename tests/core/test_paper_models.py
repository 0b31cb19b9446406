import numpy as np
import pytest
from cases import RunningMean, assert_close, runs
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import paper as twin

import omadre
from omadre import OLRADRE, OMADRE, Aggregation, Rectangles, Subsets
from omadre._core.grid import Grid
from omadre._core.observations import Observations
from omadre._online.predict import predict_fields


@given(run=runs(), fill=st.booleans())
def test_omadre_matches_the_twin(instruction_set, run, fill):
    data, order, cells = run
    expected, _ = twin.aggregate(data, cells, 2, center=0.5, fill=fill)
    assert_close(omadre.predict(data, OMADRE(2, center=0.5), order=order, fill=fill), expected)


@given(run=runs(), degree=st.integers(0, 4), fill=st.booleans())
def test_olradre_matches_the_twin(instruction_set, run, degree, fill):
    data, order, cells = run
    rule = twin.regression_rule(twin.monomials(data.shape, degree))
    expected, _ = twin.aggregate(data, cells, 2, rule, fill=fill)
    assert_close(omadre.predict(data, OLRADRE(2, degree=degree), order=order, fill=fill), expected)


@settings(max_examples=15)
@given(run=runs(), degree=st.sampled_from([None, 1, 2]))
def test_fields_in_lanes_match_fields_alone(instruction_set, run, degree):
    data, order, _ = run
    rng = np.random.default_rng(1)
    fields = np.stack([rng.permutation(data.ravel()).reshape(data.shape) for _ in range(9)])
    model = OMADRE() if degree is None else OLRADRE(degree=degree)

    def call(values, **options):
        seen = Observations.of(values, wanted=True)
        return predict_fields(seen, model, Grid(data.shape), order=order, threads=1, **options).mean

    grid = np.linspace(1, 5, 9)
    shared = call(fields, truncations=grid, share_lanes=True)
    assert_close(shared, call(fields, truncations=grid, share_lanes=False))
    same_gaps = np.multiply.outer(grid, data)
    np.testing.assert_array_equal(
        call(same_gaps, truncations=grid, share_lanes=True)[3:4],
        call(same_gaps[3:4], truncations=grid[3:4], share_lanes=True),
    )


@pytest.mark.parametrize("shape", [(1500,), (600, 3), (300, 2, 2)])
@pytest.mark.parametrize("order", ["forward", "backward"])
def test_long_sweeps_match_the_table(instruction_set, rng, shape, order):
    data = rng.standard_normal(shape)
    data[200:290] = np.nan
    cells = np.arange(data.size)[:: 1 if order == "forward" else -1]
    for model in (OMADRE(1), OLRADRE(1)):
        assert_close(
            omadre.predict(data, model, order=order), omadre.predict(data, model, order=cells)
        )


@settings(max_examples=12)
@given(run=runs(), step=st.integers(1, 4))
def test_rectangles_match_the_twin(instruction_set, run, step):
    data, order, cells = run
    step *= 1 + data.shape[0] // 20
    sets = twin.rectangles(data.shape, lambda side: twin.stepped_intervals(side, step))
    expected, _ = twin.aggregate(data, cells, 2, sets=sets)
    assert_close(omadre.predict(data, OMADRE(2, experts=Rectangles(step)), order=order), expected)


@settings(max_examples=12)
@given(run=runs(), dyadic=st.booleans())
def test_subsets_match_the_twin(instruction_set, run, dyadic):
    data, order, cells = run
    masks = np.random.default_rng(2).random((5, *data.shape)) < 0.3
    sets = [np.flatnonzero(mask) for mask in masks] + twin.rectangles(data.shape) * dyadic
    expected, _ = twin.aggregate(
        data, cells, 2, twin.regression_rule(twin.monomials(data.shape, 1)), sets
    )
    model = OLRADRE(2, experts=Subsets(masks, dyadic=dyadic))
    assert_close(omadre.predict(data, model, order=order), expected)


@settings(max_examples=12)
@given(run=runs())
def test_omadre_is_a_special_case_of_the_general_forms(instruction_set, run):
    data, order, _ = run
    masks = [
        np.isin(np.arange(data.size), s).reshape(data.shape) for s in twin.rectangles(data.shape)
    ]
    expected = omadre.predict(data, OMADRE(2, center=1), order=order, fill=True)
    for model in (
        OMADRE(2, center=1, experts=Subsets(masks)),
        Aggregation(RunningMean, None, 2, center=1),
    ):
        assert_close(omadre.predict(data, model, order=order, fill=True), expected)


@pytest.mark.parametrize("shape", [(37,), (11, 5), (4, 1), (9, 3, 4), (8, 2, 2)])
@pytest.mark.parametrize("degree", [None, 2])
@pytest.mark.parametrize("step", [None, 2])
def test_whole_frames_match_the_twin(instruction_set, rng, shape, degree, step):
    data = rng.standard_t(2, shape) + 1
    data[rng.random(shape) < 0.2] = data[2] = np.nan
    options = {"center": 0.5, "experts": step and Rectangles(step)}
    model, rule = OMADRE(2, **options), twin.mean_rule
    if degree:
        model = OLRADRE(2, degree=degree, **options)
        rule = twin.regression_rule(twin.monomials(shape, degree, ahead=3))
    sets = step and twin.rectangles(shape, lambda side: twin.stepped_intervals(side, step))
    expected = twin.forecast(data, 2, rule, sets, center=0.5, ahead=3)
    assert_close(omadre.forecast(data, model, ahead=3, fill=True), expected)


def test_basis_and_features_match_the_twin(instruction_set, rng):
    data, covariate = rng.standard_normal((2, 6, 7))
    covariate[2, 3] = np.nan
    basis = [lambda u, v: 1, lambda u, v: np.maximum(u - v, 0), lambda u, v: [np.sin(u), np.cos(v)]]
    u, v = twin.coordinates(data.shape).T
    x = np.c_[u**0, np.maximum(u - v, 0), np.sin(u), np.cos(v), np.nan_to_num(covariate.ravel())]
    expected, _ = twin.aggregate(data, range(42), 2, twin.regression_rule(x))
    assert_close(omadre.predict(data, OLRADRE(2, basis=basis), features=covariate), expected)


def test_both_averages_the_sweeps_and_is_the_papers_denoiser(rng):
    data, model = rng.standard_normal((9, 5)), OMADRE(2)
    mean = (omadre.predict(data, model) + omadre.predict(data, model, order="backward")) / 2
    assert_close(omadre.predict(data, model, order="both"), mean)
    assert_close(omadre.denoise(data, model), mean)


def test_regression_stays_accurate_at_degree_four_on_millions_of_cells(rng):
    n = 2**22
    x = np.arange(1, n + 1) / n
    data = np.sin(5 * x) + rng.standard_normal(n)
    one_expert = OLRADRE(100, degree=4, experts=Rectangles(n))
    terms = np.vander(x, 5)
    # Least squares on the stacked system avoids squaring the condition number.
    stacked = np.vstack([terms, np.eye(5)]), np.concatenate([data[:-1], np.zeros(6)])
    exact = np.linalg.lstsq(*stacked, rcond=None)[0] @ terms[-1]
    assert_close(omadre.predict(data, one_expert)[-1], exact)


def test_an_expert_that_fell_far_behind_comes_back():
    data = np.concatenate([np.tile([1.0, -1.0], 1000), np.ones(3000)])

    class Constant:
        made = 0

        def __init__(self):
            Constant.made += 1
            self.value = float(Constant.made % 2)

        def predict(self, cell):
            return self.value

        def update(self, cell, value):
            pass

    model = Aggregation(Constant, Subsets(np.ones((2, len(data)), bool)), 1)
    prediction = omadre.predict(data, model)
    assert prediction[1999] < 1e-100
    assert prediction[-1] > 0.99


ADVERSARIES = {
    "alternating": lambda n, rng: 2.0 * (-1) ** np.arange(n),
    "switching": lambda n, rng: 2.0 * (-1) ** (np.arange(n) // 37),
    "far beyond": lambda n, rng: 10 * rng.standard_cauchy(n),
}


@pytest.mark.parametrize("adversary", ADVERSARIES)
@pytest.mark.parametrize("shape", [(1200,), (30, 40), (10, 12, 10)])
@pytest.mark.parametrize("model", [OMADRE(2), OLRADRE(2)])
def test_proposition_one_holds_for_every_expert(rng, adversary, shape, model):
    data = ADVERSARIES[adversary](1200, rng).reshape(shape)
    for order in ("forward", "random", np.argsort(data, axis=None)):
        run = omadre.regret(data, model, order=order)
        assert (run.regret <= run.bound).all()


def test_proposition_one_holds_against_an_adversary_who_watches():
    learner, data = omadre.Learner((512,), OMADRE(1)), np.empty(512)
    for cell in range(512):
        data[cell] = -1.0 if learner.predict(cell) > 0 else 1.0
        learner.update(cell, data[cell])
    run = omadre.regret(data, OMADRE(1))
    assert (run.regret <= run.bound).all()


@settings(max_examples=15)
@given(run=runs())
def test_regret_and_bound_match_the_twin(instruction_set, run):
    data, order, cells = run
    sets, y = twin.rectangles(data.shape), np.where(np.isfinite(data), data, np.nan).ravel()
    prediction, own_errors = twin.aggregate(data, cells, 2)
    squares = (prediction.ravel() - y) ** 2
    overshoot = 2 * (y - np.clip(y, -2, 2)) ** 2 + 16 * (abs(y) > 2)
    result = omadre.regret(data, OMADRE(2), order=order)
    assert_close(result.regret, [np.nansum(squares[s]) for s in sets] - own_errors, 1e-7)
    bound = [32 * np.log(np.e * len(sets)) + np.nansum(overshoot[s]) for s in sets]
    assert_close(result.bound, bound, 1e-7)
    assert (result.stop - result.start).prod("axis").values.tolist() == list(map(len, sets))


@pytest.mark.parametrize("order", ["forward", "backward"])
def test_stretches_of_a_series_match_the_twin(instruction_set, rng, order):
    data = rng.standard_t(2, 301)
    data[[3, 77, 78, 200]] = data[128:137] = np.nan
    expected, _ = twin.aggregate(data, range(301)[:: 1 if order == "forward" else -1], 1, fill=True)
    assert_close(omadre.predict(data, OMADRE(1), order=order, fill=True), expected)


def test_a_wild_value_in_a_stretch_leaves_the_later_experts_exact(instruction_set, rng):
    data = rng.standard_normal(192)
    data[[69, 130]] = 1e90, -1e60
    assert_close(omadre.predict(data, OMADRE(2)), twin.aggregate(data, range(192), 2)[0])


@pytest.mark.parametrize("shape", [(15,), (7, 6)])
@pytest.mark.parametrize("degree", [1, 2])
def test_a_regression_predicts_a_gap_exactly_as_a_value(instruction_set, rng, shape, degree):
    data, model = rng.standard_normal(shape), OLRADRE(2, degree=degree)
    expected = omadre.predict(data, model)
    for cell in range(15):
        gappy = data.copy()
        gappy.flat[cell] = np.nan
        assert omadre.predict(gappy, model, fill=True).flat[cell] == expected.flat[cell]


@pytest.mark.parametrize("experts", [None, Rectangles(2)])
def test_fields_share_their_counts_until_their_gaps_differ(instruction_set, rng, experts):
    fields, cells = rng.standard_normal((5, 9, 7)), rng.permutation(63)
    fields.reshape(5, -1)[:, cells[[3, 50]]] = np.nan
    options = {"model": OMADRE(2, experts=experts), "order": cells, "fill": True}
    alike = omadre.predict(fields, dims=(1, 2), **options)
    fields[1].flat[cells[30:40]] = np.nan
    differing = omadre.predict(fields, dims=(1, 2), **options)
    assert_close(differing, [omadre.predict(field, **options) for field in fields])
    assert_close(differing[0], alike[0], 1e-14)


@pytest.mark.parametrize("model", [OMADRE(2.0), OLRADRE(2.0, experts=Rectangles(3))])
@pytest.mark.parametrize("n_fields", [3, 11])
def test_a_table_that_is_used_again_remembers_nothing(rng, model, n_fields):
    fields = rng.standard_normal((n_fields, 6, 7))
    fields[1, :4] = np.nan
    together = omadre.predict(fields, model, dims=(1, 2), order="random", threads=1)
    assert_close(together, [omadre.predict(field, model, order="random") for field in fields])
