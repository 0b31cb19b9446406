"""Weights for a convex combination of estimates."""

from collections.abc import Sequence

import numpy as np

from omadre._core.arrays import Floats
from omadre._core.threads import slices
from omadre._denoise import recipe

_CELLS_AT_ONCE = 2**13
_STEPS_PER_WEIGHT = 5  # A limit, in case rounding makes a cycle among equal answers.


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
    """The weights on the simplex that minimise w·gram·w + 2 slope·w, by an active set.

    SciPy's solvers would take longer to load than most fields take to denoise.
    """
    count = len(slope)
    system, goal = np.ones((count + 1, count + 1)), np.append(-slope, 1)
    system[:-1, :-1], system[-1, -1] = gram + np.diag(1e-9 * gram.diagonal() + 1e-9), 0
    # The last unknown is the Lagrange multiplier of the sum, and is always free.
    weights, free = np.full(count, 1 / count), np.ones(count + 1, bool)
    for _ in range(_STEPS_PER_WEIGHT * count):
        best = np.zeros(count + 1)
        best[free] = np.linalg.solve(system[free][:, free], goal[free])
        if (negative := np.flatnonzero(best[:-1] < 0)).size:
            reach = weights[negative] / (weights[negative] - best[negative])
            weights = np.maximum(weights + reach.min() * (best[:-1] - weights), 0)
            free[negative[reach.argmin()]] = False
            continue
        weights, gradient = best[:-1], np.where(free, 0, system @ best - goal)
        if gradient.min() >= 0:
            break
        free[gradient.argmin()] = True
    return np.asarray(weights / weights.sum())
