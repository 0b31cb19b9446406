"""The partition kernel against plain recursions, on every instruction set."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import partition as twin

from omadre import _kernels
from omadre._denoise import precision, recipe
from omadre._denoise.candidates import ChangePoints, SimilarPatches
from omadre._denoise.candidates.base import Replicate
from omadre._denoise.cosine_blocks import CosineBlocks
from omadre._denoise.noise.model import CellNoise
from omadre._denoise.partitions import tree
from omadre._denoise.partitions.basis import polynomials
from omadre._denoise.partitions.intervals import spread_shifts
from omadre._denoise.partitions.lattice import Lattice
from omadre._denoise.partitions.prior import Prior

pytestmark = pytest.mark.usefixtures("instruction_set")


@pytest.fixture(scope="module", params=["single", "double"])
def tolerance(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(precision, "FEWEST_SINGLE", 0 if request.param == "single" else np.inf)
        yield {"single": 2e-3, "double": 1e-7}[request.param]


@settings(max_examples=10)
@given(
    shape=st.sampled_from(
        [(1, 1, 2), (1, 1, 19), (1, 2, 5), (1, 3, 3), (2, 2, 2), (3, 1, 2), (3, 3, 2)]
    ),
    degree=st.integers(0, 2),
    missing=st.sampled_from([0, 0.4]),
    seed=st.integers(0, 99),
)
def test_a_lattice_gives_the_mean_estimate_and_em_counts_of_its_members(
    tolerance, shape, degree, missing, seed
):
    rng = np.random.default_rng(seed)
    values = rng.standard_normal(shape) + 6 * (rng.random(shape) < 0.3)
    values.flat[1:] = np.where(rng.random(values.size - 1) < missing, np.nan, values.flat[1:])
    shifts = [spread_shifts(side, 2 if side > 2 else 1, rng) for side in shape]
    lattice, basis = Lattice(shape, shifts), polynomials(values, degree)
    weights = rng.uniform(0.2, 5, shape) ** (seed % 2)
    fitted = tree.Tree(lattice, values, basis, weights)
    prior = fitted.learn(Prior.initial(lattice, 2.0), 1)
    top = tuple(count - 1 for count in lattice.heights)
    members = (
        twin.posterior_mean(values, weights, basis, prior, top, shift)
        for shift in itertools.product(*shifts)
    )
    means, counts = zip(*members, strict=True)
    np.testing.assert_allclose(fitted.estimate(prior), np.mean(means, axis=0), atol=tolerance)
    learned = fitted.learn(prior, 1).probabilities
    for level in np.ndindex(lattice.heights):
        totals = prior.start[level] + sum(member[level] for member in counts) / len(counts)
        np.testing.assert_allclose(learned[level], totals / totals.sum(), atol=tolerance)


def test_learning_finds_the_axis_along_which_a_field_changes():
    rng = np.random.default_rng(0)
    values = rng.standard_normal((1, 32, 32)) + 9 * rng.standard_normal(32)
    lattice = Lattice(values.shape, [np.zeros(1, int)] * 3)
    fitted = tree.Tree(lattice, values, polynomials(values, 0))
    learned = fitted.learn(Prior.initial(lattice, None), 3).probabilities
    halve_columns, stop = learned[0, 5, 1][4:6].sum(), learned[0, 5, 0][-1]
    assert halve_columns > 0.6 and stop > 0.9


@pytest.mark.parametrize("is_even", [True, False])
@pytest.mark.parametrize("shape", [(1, 1, 21), (1, 3, 9), (5, 6, 7)])
def test_cosine_blocks_match_a_loop_over_blocks(shape, is_even, tolerance):
    rng = np.random.default_rng(0)
    values, pilot = rng.standard_normal((2, *shape))
    variances, spectrum = np.ones(shape), np.ones([4 if n > 3 else min(n, 2) for n in shape])
    noise = CellNoise()
    if not is_even:
        variances, spectrum = (rng.uniform(0.1, 3, x.shape) for x in (variances, spectrum))
        noise = CellNoise(variances, 1 / variances, spectrum := spectrum / spectrum.mean())
    result = CosineBlocks(shape, 4, 2, noise, precision.kernel_for(values, 1)).shrink(
        values, pilot, 2.0
    )
    expected = twin.shrink_cosines(values, pilot, 2 * variances, spectrum)
    np.testing.assert_allclose(result, expected, atol=tolerance / 50)


@pytest.mark.parametrize("shape", [(8, 8), (9, 14)])
def test_similar_patches_match_a_loop_over_groups(shape, monkeypatch, tolerance):
    monkeypatch.setattr(recipe, "SIMILAR_PATCHES", (3, 2, 4, 8))
    values, pilot = np.random.default_rng(0).standard_normal((2, 1, *shape))
    data, penalties = (
        Replicate(values, pilot[None]),
        (recipe.SIMILAR_RIDGE, recipe.SIMILAR_NEARNESS),
    )
    expected = guide = pilot[0]
    for parity in range(2):
        expected = twin.regress_on_similar_patches(
            values[0], guide, expected, 3, 2, 4, 8, *penalties, parity
        )
    np.testing.assert_allclose(
        SimilarPatches(data).denoise(data)[0][0], expected, atol=tolerance / 50
    )


def test_segments_match_a_sum_over_all_segmentations():
    values = np.random.default_rng(0).standard_normal(9) + 3 * (np.arange(9) > 3)
    data = Replicate(values, values[None])
    fitted = ChangePoints(data)
    expected = twin.mean_over_segmentations(values, fitted._log_odds)
    np.testing.assert_allclose(fitted.denoise(data)[0], expected, atol=1e-9)


def test_segments_that_are_given_up_would_not_have_mattered():
    rng = np.random.default_rng(0)
    values = rng.standard_normal(200) + np.repeat(8 * rng.standard_normal(10), 20)
    data = Replicate(values, values[None])
    fitted = ChangePoints(data)
    counts, sums = np.arange(201.0), np.append(0, np.cumsum(values))
    expected = twin.scan_segments(counts, sums, fitted._log_odds)
    np.testing.assert_allclose(fitted._scan(counts, sums), expected, atol=1e-7)


@pytest.mark.parametrize(
    "shape, sides", [((1, 1, 45), (1, 1, 16)), ((1, 9, 21), (1, 8, 8)), ((5, 3, 7), (2, 3, 4))]
)
def test_risk_terms_match_sums_over_blocks(shape, sides):
    rng = np.random.default_rng(0)
    fields, mixture, weight = (rng.random((*n, *shape), np.float32) for n in [(2,), (2,), ()])
    expected = twin.sum_risk_terms(fields, mixture, weight, sides)
    sums = np.zeros(expected.shape)
    _kernels.denoise_single.sum_risk_terms(fields, mixture, weight, sides, sums)
    np.testing.assert_allclose(sums, expected, atol=1e-5)


@pytest.mark.parametrize("shape", [(1, 1, 3000), (1, 64, 64)])
@pytest.mark.parametrize("height", [10, 100, 240, 1e6])
def test_single_precision_is_used_only_where_it_costs_a_ramp_nothing(shape, height, monkeypatch):
    rng = np.random.default_rng(0)
    ramp = height * np.linspace(-1, 1, shape[-1]) + np.zeros(shape)
    values = ramp + rng.standard_normal(shape)
    lattice = Lattice(shape, [spread_shifts(side, 1, rng) for side in shape])
    errors = []
    for fewest in (0, np.inf):
        monkeypatch.setattr(precision, "FEWEST_SINGLE", fewest)
        fitted = tree.Tree(lattice, values, polynomials(values, 1))
        errors.append(
            np.mean((fitted.estimate(fitted.learn(Prior.initial(lattice, 2), 1)) - ramp) ** 2)
        )
    assert errors[0] < 1.1 * errors[1]
