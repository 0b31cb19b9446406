"""The partition with the least penalised squared error, by dynamic programming.

A rectangle is either a leaf or the best of its cuts in two. The sum of squares of the data is the
same for every partition, so it is enough to maximise the sum over leaves of total²/count - penalty.
"""

import bisect
import itertools
import math
from collections.abc import Sequence

import numpy as np

from omadre._core.memory import require_memory
from omadre.yardsticks._intervals import Intervals

_MOST_CUTS = 10**10
_LEAF = -1


def best_partition(values: np.ndarray, penalty: float, family: type[Intervals]) -> np.ndarray:
    """Return the leaf number of each cell. Values that are not finite count for nothing."""
    _check_size(values.shape, family)
    axes = [family(side) for side in values.shape]
    gain = _leaf_gains(values, axes) - penalty
    cut_axis, cut_number = np.full(gain.shape, _LEAF, np.int8), np.zeros(gain.shape, np.int16)
    for tiers in itertools.product(*(range(len(axis.tiers)) for axis in axes)):
        here = tuple(axis.tiers[tier] for axis, tier in zip(axes, tiers, strict=True))
        for k in np.flatnonzero(tiers):
            left, right = axes[k].parts(tiers[k], np.arange(gain[here].shape[k]))
            whole_axis = gain[(*here[:k], slice(None), *here[k + 1 :])]
            before = (slice(None),) * k
            options = whole_axis[(*before, left)] + whole_axis[(*before, right)]
            best = options.max(axis=k + 1)
            better = best > gain[here]
            np.copyto(gain[here], best, where=better)
            np.copyto(cut_number[here], options.argmax(axis=k + 1), "unsafe", where=better)
            cut_axis[here][better] = k
    return _leaves(values.shape, axes, cut_axis, cut_number)


def _check_size(shape: tuple[int, ...], family: type[Intervals]) -> None:
    sizes = [family.size(side) for side in shape]
    n_rectangles = math.prod(n_intervals for n_intervals, _ in sizes)
    n_cuts = sum(n_rectangles // n_intervals * cuts for n_intervals, cuts in sizes)
    remedy = "Use a smaller grid, or DyadicCART in place of OptimalTree."
    if n_cuts > _MOST_CUTS:
        raise ValueError(f"A grid of shape {shape} has {n_cuts:.1e} cuts to compare. {remedy}")
    require_memory(40 * n_rectangles, f"A search of {n_rectangles:,} rectangles", remedy)


def _leaf_gains(values: np.ndarray, axes: Sequence[Intervals]) -> np.ndarray:
    observed = np.isfinite(values)
    mean = values[observed].mean() if observed.any() else 0.0
    totals = _rectangle_sums(np.where(observed, values - mean, 0.0), axes)
    return totals**2 / np.maximum(_rectangle_sums(observed, axes), 1)


def _rectangle_sums(values: np.ndarray, axes: Sequence[Intervals]) -> np.ndarray:
    for k, axis in enumerate(axes):
        running = np.insert(np.cumsum(values, axis=k), 0, 0, axis=k)
        values = running.take(axis.stops, axis=k) - running.take(axis.starts, axis=k)
    return values


def _leaves(
    shape: tuple[int, ...], axes: Sequence[Intervals], cut_axis: np.ndarray, cut_number: np.ndarray
) -> np.ndarray:
    """Follow the chosen cuts down from the whole grid."""
    firsts = [[tier.start for tier in axis.tiers] for axis in axes]
    labels, n_leaves = np.empty(shape, np.int64), 0
    pending = [tuple(size - 1 for size in cut_axis.shape)]
    while pending:
        rectangle = pending.pop()
        k = cut_axis[rectangle]
        if k == _LEAF:
            sides = zip(axes, rectangle, strict=True)
            labels[tuple(slice(axis.starts[i], axis.stops[i]) for axis, i in sides)] = n_leaves
            n_leaves += 1
            continue
        tier = bisect.bisect_right(firsts[k], rectangle[k]) - 1
        parts = axes[k].parts(tier, np.array([rectangle[k] - firsts[k][tier]]))
        for part in parts[::-1, 0, cut_number[rectangle]]:
            pending.append((*rectangle[:k], part, *rectangle[k + 1 :]))
    return labels
