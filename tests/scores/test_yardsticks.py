import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from omadre import signals
from omadre.yardsticks import DyadicCART, OptimalTree, Oracle


def dyadic_cuts(side):
    return [2 ** ((side - 1).bit_length() - 1)] if side > 1 else []


def all_cuts(side):
    return range(1, side)


def costs_of_all_trees(values, penalty, cuts):
    seen = values[np.isfinite(values)]
    costs = [penalty + (seen.var() * seen.size if seen.size else 0)]
    for axis, side in enumerate(values.shape):
        for cut in cuts(side):
            left, right = (
                costs_of_all_trees(v, penalty, cuts) for v in np.split(values, [cut], axis)
            )
            costs += np.add.outer(left, right).ravel().tolist()
    return costs


@pytest.mark.parametrize(
    ("tree", "cuts", "shape"),
    [(DyadicCART, dyadic_cuts, s) for s in [(1,), (8,), (11,), (4, 4), (3, 5), (2, 3, 2), (1, 6)]]
    + [(OptimalTree, all_cuts, s) for s in [(1,), (7,), (3, 3), (2, 4), (2, 2, 2)]],
)
@pytest.mark.parametrize("penalty", [0.0, 0.3, 1.5, 100.0])
def test_trees_match_brute_force(tree, cuts, shape, penalty):
    rng = np.random.default_rng(1)
    for gaps in 0, 0.3:
        values = np.where(rng.random(shape) < gaps, np.nan, rng.normal(size=shape))
        estimate = tree(penalty)(values)
        n_leaves = tree(penalty).partition(values).max() + 1
        cost = np.nansum((estimate - values) ** 2) + penalty * n_leaves
        assert cost == pytest.approx(min(costs_of_all_trees(values, penalty, cuts)))
        np.testing.assert_array_equal(np.isnan(estimate), np.isnan(values))


def test_the_penalty_comes_from_the_noise_or_the_data():
    truth = signals.box(64)
    noisy = truth + 0.25 * np.random.default_rng(0).normal(size=truth.shape)
    told = DyadicCART()(noisy, noise=0.25)
    np.testing.assert_array_equal(told, DyadicCART(2 * 0.25**2 * np.log(64**2))(noisy))
    np.testing.assert_array_equal(DyadicCART(1.0)(noisy, noise=9), DyadicCART(1.0)(noisy))
    blind = DyadicCART()(noisy)
    assert np.mean((blind - truth) ** 2) < 1.25 * np.mean((told - truth) ** 2) < 0.01
    np.testing.assert_allclose((DyadicCART()(1e-6 * noisy + 5) - 5) * 1e6, blind, atol=1e-6)


def test_the_optimal_tree_finds_a_box_that_is_not_dyadic():
    truth = signals.box(20)
    noisy = truth + 0.1 * np.random.default_rng(0).normal(size=truth.shape)
    leaves = OptimalTree(0.3).partition(noisy)
    assert leaves.max() + 1 == 5
    np.testing.assert_array_equal(Oracle(leaves)(truth), truth)


def test_the_oracle_has_its_textbook_error():
    truth, rng = signals.piecewise_linear(300), np.random.default_rng(0)
    oracle = Oracle(np.arange(300) // 100, degree=1)
    np.testing.assert_allclose(oracle(truth), truth, atol=1e-12)
    errors = [np.mean((oracle(truth + rng.normal(size=300)) - truth) ** 2) for _ in range(200)]
    assert np.mean(errors) == pytest.approx(3 * 2 / 300, rel=0.15)


def test_the_oracle_skips_gaps_and_unlabelled_cells():
    estimate = Oracle([5, 5, 5, np.nan, 2], degree=2)([1, np.inf, 3, 4, np.nan])
    np.testing.assert_allclose(estimate, [1, np.nan, 3, np.nan, np.nan])


def test_containers_and_labels_are_kept():
    data = xr.DataArray([0.0, 2, 10], {"x": [1, 2, 3]}, attrs={"units": "m"})
    expected = data.copy(data=[1.0, 1, 10])
    xr.testing.assert_identical(Oracle((data.x > 2)[::-1])(data), expected)
    xr.testing.assert_identical(DyadicCART(5.0)(data), expected)
    pd.testing.assert_series_equal(OptimalTree(5.0)(data.to_series()), expected.to_series())


@pytest.mark.parametrize("estimator", [Oracle([0, 1]), DyadicCART(), OptimalTree(2.0)])
def test_estimators_are_values(estimator):
    assert pickle.loads(pickle.dumps(estimator)) == estimator
    assert estimator not in {Oracle([0, 0]), DyadicCART(2.0)}
    assert repr(estimator).startswith(type(estimator).__name__)


def test_bad_input():
    with pytest.raises(ValueError, match="penalty"):
        DyadicCART(-1)
    with pytest.raises(ValueError, match="noise"):
        DyadicCART()([1, 2], noise=np.nan)
    with pytest.raises(ValueError, match="1 to 3 dimensions"):
        DyadicCART()(np.zeros((2,) * 4))
    with pytest.raises(ValueError, match="cuts to compare"):
        OptimalTree()(np.zeros((512, 512)))
    with pytest.raises(ValueError, match="partition"):
        Oracle([0, 1])([1, 2, 3])
