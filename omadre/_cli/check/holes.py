"""Cells to hide, in the shape of a field's own gaps."""

import numpy as np
from scipy import ndimage

from omadre._core.arrays import Flags

# Of the observed cells. Fewer would give a loose score, and more a harder task than the real one.
_LEAST_SHARE, _MOST_SHARE = 0.1, 0.2
_MOST_SHIFTS = 200
_LONGEST_BLOCK = 0.1  # Of a side; but in a series, no more than...
_LONGEST_RUN = 100


def own_gaps(gaps: Flags, is_stack: bool) -> Flags:
    """Those that a user would fill. In a stack, time first, a cell that is never seen is land."""
    return gaps & ~gaps.all(axis=0) if is_stack else gaps


def holes_like(gaps: Flags, is_stack: bool, rng: np.random.Generator) -> Flags:
    """The field's gaps, moved onto observed cells; or blocks of many sizes, if it has none."""
    own, hidden, n_observed = own_gaps(gaps, is_stack), np.zeros_like(gaps), (~gaps).sum()
    for turn in range(_MOST_SHIFTS if own.any() else 0):
        # In a stack, clouds stay in their places unless that hides too little.
        axes = (0,) if is_stack and not turn else tuple(range(gaps.ndim))
        shifts = [rng.integers(min(1, gaps.shape[k] - 1), gaps.shape[k]) for k in axes]
        hidden |= np.roll(own, shifts, axes) & ~gaps
        if hidden.sum() >= _LEAST_SHARE * n_observed:
            break
    if not own.any():
        hidden = _blocks(gaps.shape, rng) & ~gaps
    return _thinned(hidden, max(1, int(_MOST_SHARE * n_observed)), rng)


def _blocks(shape: tuple[int, ...], rng: np.random.Generator) -> Flags:
    hidden, covered = np.zeros(shape, bool), 0
    longest = np.clip(_LONGEST_BLOCK * np.array(shape), 1, _LONGEST_RUN)
    while covered < _LEAST_SHARE * hidden.size:
        sides = np.rint(longest ** rng.random()).astype(int)
        starts = rng.integers(np.array(shape) - sides + 1)
        hidden[*map(slice, starts, starts + sides)] = True
        covered += sides.prod()
    return hidden


def _thinned(hidden: Flags, most: int, rng: np.random.Generator) -> Flags:
    """Whole holes in a random order, and of the last only a slab along the first axis."""
    labels, count = ndimage.label(hidden)
    cells = np.roll(np.flatnonzero(hidden), rng.integers(hidden.sum() + 1))
    ranks = rng.permutation(count + 1)[labels.flat[cells]]
    kept = np.zeros_like(hidden)
    kept.flat[cells[np.argsort(ranks, kind="stable")[:most]]] = True
    return kept
