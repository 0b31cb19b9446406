"""Neighbours pool their evidence over nested dyadic rectangles.

From the whole frame down to blocks of four cells a side, each rectangle's weights are the prior
of those inside it, and a block's weights are the prior of its cells. Some of the first prior is
mixed in at each step, so a coast that its neighbours' weights fail soon has its own.
"""

import functools
import math
from collections.abc import Iterator

import numpy as np

from omadre import _kernels
from omadre._core.arrays import Floats, Indices, Shape
from omadre._core.grid import Grid
from omadre._online.forecasting.recipe import BankRecipe, BankTuning

SIDE = 4  # Of a block, in cells, and of each larger rectangle, in those of the next smaller.


def frame_shape_of(grid: Grid) -> Shape:
    """A frame has two axes here."""
    return (*grid.shape[1:], 1, 1)[:2]


@functools.lru_cache(maxsize=4)
def smallest_blocks(frame_shape: Shape) -> Indices:
    """The number of each cell's block."""
    rows, columns = np.indices(frame_shape) // SIDE
    blocks: Indices = (rows * math.ceil(frame_shape[1] / SIDE) + columns).ravel()
    return blocks


def _block_sums(array: Floats) -> Floats:
    """Over the first two axes."""
    for axis in 0, 1:
        array = np.add.reduceat(array, np.arange(0, array.shape[axis], SIDE), axis)
    return array


def log_priors(evidence: Floats, counts: Floats, log_prior: Floats, recipe: BankRecipe) -> Floats:
    """`evidence` is (*blocks, leads, candidates), summed over the `counts` cells that have any."""
    first = np.exp(log_prior) / np.exp(log_prior).sum()
    logs = np.broadcast_to(np.log(first), (1, 1, *evidence.shape[2:]))
    for sums, count, parents in _from_the_top(evidence, counts):
        # Neighbours' errors go together, so more of them soon add little. One cell adds nothing.
        strengths = recipe.pooling * (1 - count**-0.5) / count
        logs, flat = np.ascontiguousarray(logs[parents]), (-1, *sums.shape[2:])
        _kernels.bank.update_priors(
            logs.reshape(flat), sums.reshape(flat), strengths.ravel(), first, recipe.independence
        )
    return logs


def prior_trust(trust: Floats, counts: Floats, first: Floats, tuning: BankTuning) -> Floats:
    """The regression's share in each block. `trust` is (*blocks, bands, the kernel's `Trust`)."""
    share = first[None, None]
    for sums, count, parents in _from_the_top(trust, counts):
        product, square = np.moveaxis(sums * (count**-0.5 - 1 / count), -1, 0)
        share = (product + tuning.trust_count * share[parents]) / (square + tuning.trust_count)
        share = np.clip(share, 0, 1)
    return share


def _from_the_top(
    sums: Floats, counts: Floats
) -> Iterator[tuple[Floats, Floats, tuple[Indices, ...]]]:
    """For each size of rectangle: the sums, the counts, and an index of the rectangles' parents."""
    if counts.size > 1:
        yield from _from_the_top(_block_sums(sums), _block_sums(counts))
    yield sums, np.maximum(counts, 1)[..., None, None], tuple(np.indices(counts.shape) // SIDE)
