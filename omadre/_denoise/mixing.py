"""Weights for a convex combination of estimates."""

import numpy as np
from scipy import linalg, optimize

from omadre._core.arrays import Floats
from omadre._denoise import recipe

_CELLS_AT_ONCE = 2**12


def stack_weights(errors: Floats, optimism: Floats | None = None) -> Floats:
    """The weights on the simplex with the least estimated risk.

    `errors` is (estimates, cells): each estimate minus data with unit noise. `optimism` is each
    estimate's divergence, as in Stein's unbiased risk estimate; None for held-out data.
    """
    linear = np.zeros(len(errors)) if optimism is None else optimism
    best = np.argmin(np.einsum("kn,kn->k", errors, errors) + 2 * linear)
    gram, slope = np.zeros((len(errors),) * 2), linear - linear[best]
    for part in np.array_split(errors, 1 + errors.shape[1] // _CELLS_AT_ONCE, axis=1):
        moves = np.subtract(part, part[best], dtype=float)
        gram += moves @ moves.T
        slope = slope + np.einsum("kn,n->k", moves, part[best].astype(float))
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
