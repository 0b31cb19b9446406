"""Counts so low that they show as whole steps above a floor, in any units."""

from typing import NamedTuple

import numpy as np

from omadre._core.arrays import Floats
from omadre._core.grid import count_axes
from omadre._denoise import recipe
from omadre._denoise.noise.boxes import boxes
from omadre._denoise.noise.transforms import Anscombe

_BOX_SIDE = {1: 64, 2: 12, 3: 6}
_MOST_BOXES, MOST_LEVELS, _FEWEST_COUNTS = 4096, 64, 20


class Steps(NamedTuple):
    """The few distinct values of a field, and boxes of its cells as (boxes, *sides)."""

    levels: Floats
    cells: Floats


def find_steps(values: Floats, share: float) -> Steps | None:
    known = values[~np.isnan(values)]
    if len(np.unique(known[: 4 * MOST_LEVELS])) > MOST_LEVELS:
        return None
    levels = np.unique(known)
    cells, _ = boxes(values, _BOX_SIDE, int(share * _MOST_BOXES))
    return Steps(levels, cells) if len(levels) <= MOST_LEVELS else None


def fit_counts(found: list[Steps]) -> Anscombe | None:
    """The floor and the step, if the values are Poisson counts of them."""
    levels = np.unique(np.concatenate([each.levels for each in found]))
    if len(levels) < 2 or len({each.cells.shape[1:] for each in found}) > 1:
        return None
    step = np.diff(levels).min()
    multiples = (levels / 2 - levels[0] / 2) / step * 2
    if multiples[-1] > 4 * MOST_LEVELS or np.abs(multiples - multiples.round()).max() > 0.01:
        return None
    cells = np.concatenate([each.cells for each in found])
    cells = cells[~np.isnan(cells).all(axis=(1, 2, 3))]
    for transform in (Anscombe(levels[0], step), Anscombe(levels[-1], -step)):
        if len(cells) and _are_poisson(transform.amounts(cells).round()):
            return transform
    return None


def _are_poisson(counts: Floats) -> bool:
    """Whether neighbours differ as much as their mean says: along each axis, at each level."""
    means = np.nanmean(counts, axis=(1, 2, 3))
    repeats = 2 ** count_axes(counts.shape[1:])  # The boxes overlap.
    if np.nansum(counts) < _FEWEST_COUNTS * repeats:
        return False
    # Ones alone are marks, not counts, if there should have been several twos.
    if np.nanmax(counts) < 2 and np.sum(means**2) * counts[0].size / 2 > 6 * repeats:
        return False
    order = np.argsort(means, kind="stable")
    ends = np.searchsorted(np.cumsum(means[order]), np.array([0.15, 0.5]) * means.sum())
    for group in np.split(counts[order], ends):
        for axis in np.flatnonzero(np.array(counts.shape[1:]) > 1) + 1:
            lines = np.moveaxis(group, axis, 0)
            total = np.nansum(lines[1:] + lines[:-1])
            if total:
                dispersion = np.nansum((lines[1:] - lines[:-1]) ** 2) / total
                doubt = 2 * np.sqrt(
                    3 * repeats / np.sum(np.abs(lines[1:] - lines[:-1]) > 0).clip(1)
                )
                low, high = recipe.POISSON_DISPERSION
                if not low - min(doubt, 0.3) < dispersion < high + doubt:
                    return False
    return True
