"""Cells to hide, in the shape of a field's own gaps."""

import numpy as np
from scipy import ndimage

from omadre._core.arrays import Flags
from omadre._denoise.gaps.trials import Trials

# Of the observed cells. Fewer would give a loose score, and more a harder task than the real one.
_LEAST_SHARE, _MOST_SHARE = 0.1, 0.2
_LONGEST_BLOCK = 0.1  # Of a side; but in a series, no more than...
_LONGEST_RUN = 100


def own_gaps(gaps: Flags, is_stack: bool) -> Flags:
    """Those that a user would fill. In a stack, time first, a cell that is never seen is land."""
    return gaps & ~gaps.all(axis=0) if is_stack else gaps


def holes_like(gaps: Flags, is_stack: bool, rng: np.random.Generator) -> Flags:
    """The field's gaps, moved onto observed cells; or blocks of many sizes, if it has none."""
    if own_gaps(gaps, is_stack).any():
        # In a stack, clouds stay in their places unless that hides too little.
        trials = Trials(~gaps if is_stack else ~gaps[None])
        hidden = trials.draw(rng, _LEAST_SHARE, in_place=is_stack).reshape(gaps.shape)
    else:
        hidden = _blocks(gaps.shape, rng) & ~gaps
    return _thinned(hidden, max(1, int(_MOST_SHARE * (~gaps).sum())), rng)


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
