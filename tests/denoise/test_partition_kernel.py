"""The partition kernel against plain recursions, on every instruction set."""

import functools
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.fft import dctn, idctn

from omadre._engine.denoise import cosines, segments, tree
from omadre._engine.denoise.basis import polynomials
from omadre._engine.denoise.lattice import Lattice, spread_shifts
from omadre._engine.denoise.prior import Prior

pytestmark = pytest.mark.usefixtures("instruction_set")


def plain_partition_mean(values, basis, prior, top, shift):
    """The posterior mean on one shifted grid, by recursion on rectangles."""
    design = np.stack([np.broadcast_to(x, values.shape) for x in [1.0, *basis.regressors]], -1)
    ridge = np.diag([0, *basis.ridges])
    cells = np.indices(values.shape)

    def inside(level, start):
        return np.all(
            [(s <= x) & (x < s + 2**k) for x, s, k in zip(cells, start, level, strict=True)], axis=0
        )

    @functools.cache
    def fit(level, start):
        seen = inside(level, start) & ~np.isnan(values)
        if not seen.any():
            return np.zeros(values.shape), 0, 0
        x, y = design[seen], values[seen]
        gram = x.T @ x + ridge
        slopes = np.linalg.solve(gram, x.T @ y)
        pivots = np.linalg.cholesky(gram).diagonal() ** 2
        freedom = min(np.sum(1 - ridge.diagonal() / pivots), y.size)
        return design @ slopes, y @ (y - x @ slopes), freedom

    @functools.cache
    def posterior(level, start):
        """The log evidence, and the mean of what halvings add to the rectangle's own fit."""
        own, residual, freedom = fit(level, start)
        if not any(level):
            return 0.0, np.zeros(values.shape)
        evidence, changes = [], []
        for step in np.eye(3, dtype=int)[np.flatnonzero(level)]:
            below = tuple(level - step)
            starts = [start, tuple(start + step * 2 ** np.array(below))]
            fits, residuals, freedoms = zip(*(fit(below, s) for s in starts), strict=True)
            deeper, additions = zip(*(posterior(below, s) for s in starts), strict=True)
            change = np.where(inside(below, start), *fits) - own if all(freedoms) else 0
            for kept, penalty in prior.slabs[level].T:
                lost = (1 - kept) * max(residual - sum(residuals), 0) / 2
                evidence.append(sum(deeper) - lost - penalty * (sum(freedoms) - freedom))
                changes.append(kept * change + np.where(inside(below, start), *additions))
        evidence = np.log(prior.probabilities[level]) + np.append(evidence, -residual / 2)
        total = np.logaddexp.reduce(evidence)
        return total, np.tensordot(np.exp(evidence - total)[:-1], changes, 1)

    start = tuple(-s for s in shift)
    return fit(top, start)[0] + posterior(top, start)[1]


@settings(max_examples=8)
@given(
    shape=st.sampled_from([(1, 1, 2), (1, 1, 19), (1, 2, 5), (1, 3, 3), (2, 2, 2), (3, 1, 2)]),
    degree=st.integers(0, 2),
    missing=st.sampled_from([0, 0.4]),
    seed=st.integers(0, 99),
)
def test_a_lattice_gives_the_mean_of_its_members(shape, degree, missing, seed):
    rng = np.random.default_rng(seed)
    values = rng.standard_normal(shape) + 6 * (rng.random(shape) < 0.3)
    values.flat[1:] = np.where(rng.random(values.size - 1) < missing, np.nan, values.flat[1:])
    shifts = [spread_shifts(side, 2 if side > 2 else 1, rng) for side in shape]
    lattice, basis = Lattice(shape, shifts), polynomials(values, degree)
    fitted = tree.Tree(lattice, values, basis)
    prior = fitted.learn(Prior.initial(lattice, 2.0), 1)
    members = [
        plain_partition_mean(values, basis, prior, lattice.levels[-1], shift)
        for shift in itertools.product(*shifts)
    ]
    np.testing.assert_allclose(fitted.estimate(prior), np.mean(members, axis=0), atol=1e-9)


def test_learning_finds_the_axis_along_which_a_field_changes():
    rng = np.random.default_rng(0)
    values = rng.standard_normal((1, 32, 32)) + 9 * rng.standard_normal(32)
    lattice = Lattice(values.shape, [np.zeros(1, int)] * 3)
    fitted = tree.Tree(lattice, values, polynomials(values, 0))
    learned = fitted.learn(Prior.initial(lattice, None), 3).probabilities
    halve_columns, stop = learned[0, 5, 1][2:4].sum(), learned[0, 5, 0][-1]
    assert halve_columns > 0.6 and stop > 0.9


@pytest.mark.parametrize("shape", [(1, 1, 21), (1, 3, 9), (5, 6, 7)])
def test_cosine_blocks_match_a_loop_over_blocks(shape):
    values, pilot = np.random.default_rng(0).standard_normal((2, *shape))
    sides = [4 if n >= 4 else 2 if n >= 2 else 1 for n in shape]
    margins = [side // 2 for side in sides]
    padded, guide = (np.pad(x, [(m, 3 * m) for m in margins], "symmetric") for x in (values, pilot))
    tapers = [np.sin(np.pi * (np.arange(side) + 0.5) / side) for side in sides]
    sums, totals = np.zeros((2, *padded.shape))
    starts = [range(0, n + m, max(m, 1)) for n, m in zip(shape, margins, strict=True)]
    for corner in itertools.product(*starts):
        block = tuple(slice(c, c + side) for c, side in zip(corner, sides, strict=True))
        power = dctn(guide[block], norm="ortho") ** 2
        gain = power / (power + 2)
        gain[0, 0, 0] = 1
        weight = np.einsum("i,j,k", *tapers) / np.sum(gain**2)
        sums[block] += weight * idctn(gain * dctn(padded[block], norm="ortho"), norm="ortho")
        totals[block] += weight
    inside = tuple(slice(m, m + n) for m, n in zip(margins, shape, strict=True))
    result = cosines.CosineBlocks(shape, 4, 2).shrink(values, pilot, 2.0)
    np.testing.assert_allclose(result, sums[inside] / totals[inside], atol=1e-9)


def test_segments_match_a_sum_over_all_segmentations():
    values = np.random.default_rng(0).standard_normal(9) + 3 * (np.arange(9) > 3)
    fitted = segments.Segments(values, values)
    weights, fits = [], []
    for cuts in itertools.product([False, True], repeat=8):
        parts = np.split(values, np.flatnonzero(cuts) + 1)
        scores = [(p.sum() ** 2 / p.size - np.log(p.size)) / 2 + fitted._log_odds for p in parts]
        weights.append(np.exp(sum(scores)))
        fits.append(np.concatenate([np.full(p.size, p.mean()) for p in parts]))
    np.testing.assert_allclose(fitted.estimate(values), np.average(fits, 0, weights), atol=1e-9)
