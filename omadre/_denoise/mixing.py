"""Weights for a convex combination of estimates."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg, optimize

from omadre._core.arrays import Floats
from omadre._core.threads import slices
from omadre._denoise import recipe

_CELLS_AT_ONCE = 2**13


def stack_weights(
    errors: Sequence[np.ndarray], optimism: Floats | None = None, weight: np.ndarray | None = None
) -> Floats:
    """The weights on the simplex with the least estimated risk.

    `errors` holds each estimate minus the data, in one row. `weight` is the precision of those.
    `optimism` is each estimate's divergence, as in Stein's unbiased risk estimate; None for
    held-out data.
    """
    linear = np.zeros(len(errors)) if optimism is None else optimism
    root = np.ones(len(errors[0])) if weight is None else np.sqrt(weight)
    best = np.argmin([np.sum((root * each) ** 2) for each in errors] + 2 * linear)
    gram, slope = np.zeros((len(errors),) * 2), linear - linear[best]
    for cells in slices(len(root), _CELLS_AT_ONCE):
        moves = np.array([root[cells] * each[cells] for each in errors], float)
        own = moves[best].copy()
        moves -= own
        gram += moves @ moves.T
        slope = slope + np.einsum("kn,n->k", moves, own)
    return simplex_minimum(gram, slope + recipe.CAUTION * np.sqrt(gram.diagonal()))


def simplex_minimum(gram: Floats, slope: Floats) -> Floats:
    """The weights on the simplex that minimise w·gram·w + 2 slope·w.

    There, that is |A w|² and a constant. The non-negative v that is nearest to A v = 0 and
    sum(v) = 1 is a multiple of its minimiser.
    """
    root = linalg.cholesky(gram + np.diag(1e-9 * gram.diagonal() + 1e-9))
    matrix = root + linalg.solve_triangular(root, slope, trans="T")[:, None]
    system = np.vstack([matrix / np.abs(matrix).max(), np.ones(len(slope))])
    weights, _ = optimize.nnls(system, np.eye(len(system))[-1], maxiter=100 * len(slope))
    return np.asarray(weights / weights.sum())
