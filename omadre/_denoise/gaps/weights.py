"""Weights for the candidates' fills, which vary smoothly with depth and with place.

They are learned at a few depths, and at the nodes of a coarse lattice. Each depth leans on the one
before it, each node on its whole depth, and all of them on the prior weights.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from omadre._core.arrays import Flags, Floats, Indices, Shape
from omadre._denoise.gaps import recipe
from omadre._denoise.gaps.depth import evidence, rungs
from omadre._denoise.mixing import simplex_minimum

_TINY = 1e-12


class Cells(NamedTuple):
    """Some unobserved cells: their flat indices, their depths, and the fills that are offered."""

    indices: Indices
    depths: Floats
    fills: Floats


class Weights:
    """Learned from the `held` cells, whose fills should have been the `targets`.

    `prior` are the weights in the absence of evidence, up to a factor. Only the fills that are
    `crossing` holes get any weight beyond the first rung of depth.
    """

    def __init__(
        self, held: Cells, targets: Floats, shape: Shape, prior: Floats, crossing: Flags
    ) -> None:
        worth, errors = evidence(held.depths), held.fills - targets
        self._shape, self._lattice = shape, _lattice(shape, worth.sum())
        nodes, count = self._nearest_nodes(held.indices), math.prod(self._lattice)
        ladder = _hats(rungs(held.depths), 2 + int(rungs(held.depths).max(initial=0)))
        self._weights = np.zeros((len(ladder), count, len(prior)))
        pooled, support = np.zeros((len(prior), len(prior))), 0.0
        for rung, shares in enumerate(ladder):
            cells = np.flatnonzero(shares)
            sums, worths = _products(errors[:, cells], (shares * worth)[cells], nodes[cells], count)
            borrowed = min(support, recipe.DEPTH_POOLING)
            support = worths.sum() + borrowed + _TINY
            pooled = (sums.sum(axis=0) + borrowed * pooled) / support
            allowed = crossing | (rung == 0)
            overall = _shrunk(pooled, prior, recipe.PRIOR_EVIDENCE / support, allowed)
            self._weights[rung] = overall
            for node in np.flatnonzero(worths) if count > 1 else ():
                total = worths[node] + recipe.PLACE_POOLING
                # Large errors are no more evidence than small ones.
                own = sums[node] / max(1, sums[node].diagonal().min() / worths[node])
                local = (own + recipe.PLACE_POOLING * pooled) / total
                ridge = recipe.PLACE_PRIOR_EVIDENCE / total
                self._weights[rung, node] = _shrunk(local, overall, ridge, allowed)

    def at(self, cells: Cells) -> Floats:
        """(fills, cells)."""
        hats = list(map(_hats, self._positions(), self._lattice))
        result = np.zeros(cells.fills.shape)
        ladder = _hats(rungs(cells.depths), len(self._weights))
        for table, shares in zip(self._weights, ladder, strict=True):
            chosen = np.flatnonzero(shares)
            indices, shares = cells.indices[chosen], shares[chosen]
            for row, weights in zip(result, table.T, strict=True):
                if np.ptp(weights):
                    field = weights.reshape(self._lattice)
                    for hat in hats:
                        field = np.tensordot(field, hat, (0, 0))
                    row[chosen] += shares * field.take(indices)
                elif weights[0]:
                    row[chosen] += shares * weights[0]
        return result

    def _positions(self) -> list[Floats]:
        """Of the cells along each axis, in nodes. These lie at the middles of equal parts."""
        pairs = zip(self._shape, self._lattice, strict=True)
        return [(np.arange(side) + 0.5) * nodes / side - 0.5 for side, nodes in pairs]

    def _nearest_nodes(self, indices: Indices) -> Indices:
        pairs = zip(self._positions(), np.unravel_index(indices, self._shape), strict=True)
        return np.ravel_multi_index([np.rint(x).astype(int)[i] for x, i in pairs], self._lattice)


def _products(errors: Floats, worth: Floats, nodes: Indices, count: int) -> tuple[Floats, Floats]:
    """For each node, the sums of products of `errors`, and of `worth`.

    The unit is the least mean squared error over all nodes.
    """
    sums = np.empty((count, len(errors), len(errors)))
    for i, j in itertools.combinations_with_replacement(range(len(errors)), 2):
        sums[:, i, j] = sums[:, j, i] = np.bincount(nodes, worth * errors[i] * errors[j], count)
    squares = sums.sum(axis=0).diagonal() / (worth.sum() + _TINY)
    unit = squares.min() + 1e-8 * squares.max() + _TINY
    return sums / unit, np.bincount(nodes, worth, count).astype(float)


def _shrunk(products: Floats, prior: Floats, ridge: float, allowed: Flags) -> Floats:
    """The weights on the simplex with the least w·products·w + ridge·|w − prior|²."""
    ridge, prior, weights = ridge + recipe.LEAST_RIDGE, prior[allowed], np.zeros(len(prior))
    gram = products[np.ix_(allowed, allowed)] / ridge + np.eye(len(prior))
    weights[allowed] = simplex_minimum(gram, -prior / prior.sum())
    return weights


def _hats(positions: Floats, count: int) -> Floats:
    """(count, positions): the weights of linear interpolation between whole numbers."""
    return np.maximum(0, 1 - abs(positions.clip(0, count - 1) - np.arange(count)[:, None]))


def _lattice(shape: Shape, worth: float) -> Shape:
    """The nodes along each axis: as many as the evidence supports."""
    nodes = [1, 1, 1]
    while math.prod(nodes) < min(worth / recipe.EVIDENCE_PER_NODE, recipe.MOST_NODES):
        # Places differ more than times do.
        sides = np.divide(shape, nodes) * (0.25, 1, 1) * np.greater(shape, nodes)
        nodes[np.argmax(sides)] += 1
    return tuple(nodes)
