"""Find the regular step of a coordinate, so that absent labels become unobserved cells."""

from typing import NamedTuple

import numpy as np

from omadre._core.arrays import Indices

JITTER = 0.1  # of a step: loggers drift, decimals are rounded, and clocks change in spring
_LEAST_SHARE = 0.25  # of the gaps between labels must be one step, or they are not regular
_MOST_ODD = 0.1  # of the gaps may break the step of a clock that is otherwise kept


class Steps(NamedTuple):
    """The usual gap, each label's cell number, and whether the labels keep to the step exactly."""

    step: float
    positions: Indices
    exact: bool


def find_steps(counts: np.ndarray) -> Steps | None:
    """Of two or more numbers. None unless they increase by whole steps, give or take jitter."""
    gaps = np.diff(counts)
    least = gaps.min()
    if not least > 0:
        return None
    if gaps.max() == least:
        return Steps(least.item(), np.arange(len(counts)), True)
    if gaps.dtype.kind in "iu" and np.mean(gaps == least) >= _LEAST_SHARE:
        positions, rest = np.divmod(counts - counts[0], least)
        if not rest.any():  # An exact clock needs no tolerances.
            return Steps(least.item(), positions.astype(np.int64, copy=False), True)
    gaps = gaps.astype(float)
    single = gaps < least * (1 + 3 * JITTER)
    step = gaps[single].mean()
    whole = np.rint(gaps / step)
    # An error in the step grows with the length of a gap.
    allowed = JITTER + whole * gaps[single].std() / gaps[single].sum() * np.sqrt(single.sum())
    if single.mean() < _LEAST_SHARE or (np.abs(gaps / step - whole) > allowed).any():
        return None
    if not whole.sum() < 2**62:
        return None
    positions = np.concatenate([[0], np.cumsum(whole)]).astype(np.int64)
    return Steps(usual_gap(np.diff(counts)[single]), positions, False)


def rounded_steps(counts: np.ndarray) -> Steps | None:
    """For a clock that keeps its step but was set anew now and then, as when a logger restarts."""
    step, gaps = _in_usual_gaps(counts)
    whole = np.rint(gaps)
    if not step > 0 or whole.min() < 1 or not whole.sum() < 2**62:
        return None
    if np.mean(np.abs(gaps - 1) > JITTER) > _MOST_ODD and np.mean(_is_odd(gaps)) > _MOST_ODD / 10:
        return None
    return Steps(step, np.concatenate([[0], np.cumsum(whole)]).astype(np.int64), False)


def strays(counts: np.ndarray) -> np.ndarray:
    """Which of a few increasing numbers lie between the steps of all the others."""
    gaps = _in_usual_gaps(counts)[1]
    odd, short = _is_odd(gaps), gaps < 1 - JITTER
    found = np.r_[True, odd] & np.r_[odd, True] & (np.r_[False, short] | np.r_[short, False])
    found[1:] |= (gaps <= JITTER) & ~found[:-1]  # An echo, a moment after its reading.
    return found & (found.mean() <= _MOST_ODD / 2)


def _in_usual_gaps(counts: np.ndarray) -> tuple[float, np.ndarray]:
    gaps = np.diff(counts)
    step = usual_gap(gaps)
    return step, gaps / (step or 1)


def _is_odd(gaps: np.ndarray) -> np.ndarray:
    odd: np.ndarray = np.abs(gaps - np.maximum(np.rint(gaps), 1)) > JITTER
    return odd


def usual_gap(gaps: np.ndarray) -> float:
    """The median that is itself one of the gaps."""
    middle = (len(gaps) - 1) // 2
    gap: float = np.partition(gaps, middle)[middle].item()
    return gap
