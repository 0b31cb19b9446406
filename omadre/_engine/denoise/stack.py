"""Weights for a convex combination of estimates."""

import itertools

import numpy as np

from omadre._engine.checks import Floats

# A rival of the best estimate must earn its weight by this many standard errors.
_CAUTION = 0.25


def stack_weights(errors: Floats, optimism: Floats | None = None) -> Floats:
    """The weights on the simplex with the least estimated risk.

    `errors` is (estimates, cells): each estimate minus data with unit noise. `optimism` is each
    estimate's divergence, as in Stein's unbiased risk estimate; None for held-out data.
    """
    linear = np.zeros(len(errors)) if optimism is None else optimism
    best = np.argmin(np.einsum("kn,kn->k", errors, errors) + 2 * linear)
    moves = errors - errors[best]
    gram = np.einsum("kn,ln->kl", moves, moves)
    slope = np.einsum("kn,n->k", moves, errors[best]) + linear - linear[best]
    return _simplex_minimum(gram, slope + _CAUTION * np.sqrt(gram.diagonal()))


def _simplex_minimum(gram: Floats, slope: Floats) -> Floats:
    """Minimise w·gram·w + 2 slope·w by trying every face: there are only a few estimates."""
    count = len(slope)
    ridge = 1e-9 * gram.diagonal() + 1e-9
    best, least = np.zeros(count), np.inf
    for size in range(1, count + 1):
        for face in map(list, itertools.combinations(range(count), size)):
            system = np.ones((size + 1, size + 1))
            system[:size, :size] = gram[np.ix_(face, face)] + np.diag(ridge[face])
            system[size, size] = 0
            weights = np.zeros(count)
            weights[face] = np.linalg.solve(system, np.append(-slope[face], 1))[:size]
            risk = float(weights @ gram @ weights + 2 * slope @ weights)
            if weights.min() >= 0 and risk < least:
                best, least = weights, risk
    return best / best.sum()
