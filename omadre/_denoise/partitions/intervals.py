"""The dyadic intervals of one axis under several shifts, with those that coincide listed once."""

import numpy as np

from omadre._core.arrays import WIDEST_VECTOR, Indices


def spread_shifts(side: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """`count` shifts of an axis, spaced about evenly at every dyadic scale.

    Shift p equals p, plus one constant, modulo every power of two up to `count`. So a run of
    2^k shifts shares all its intervals of up to 2^k cells.
    """
    span = 1 << (side - 1).bit_length()
    shifts = np.arange(count)
    step = 1 << (count - 1).bit_length()
    while step < span:
        shifts[np.argsort(shifts)[rng.integers(2) :: 2]] += step
        step *= 2
    return (shifts + rng.integers(span)) % span


class Intervals:
    """For each height k, the intervals of 2^k cells that meet the axis, in order.

    Attributes
    ----------
    counts
        One for each height. Each interval of the greatest covers the axis.
    """

    def __init__(self, side: int, shifts: Indices) -> None:
        # A shift is under the first power of two that holds the side, so twice that holds both.
        sizes = 1 << np.arange((side - 1).bit_length() + 2 if side > 1 else 1)
        self.side, self._residues = side, [np.unique(-shifts % size) for size in sizes]
        self.counts = [
            int(np.sum((side - 1 - residues) // size + 1 + (residues > 0)))
            for size, residues in zip(sizes, self._residues, strict=True)
        ]

    def starts(self, height: int) -> Indices:
        size = 1 << height
        every = np.add.outer(np.arange(-size, self.side, size), self._residues[height]).ravel()
        return every[self._skipped(height) :][: self.counts[height]]

    def sides(self, height: Indices | int, starts: Indices) -> Indices:
        """Clipped to the axis."""
        return np.minimum(starts + (1 << height), self.side) - np.maximum(starts, 0)

    def as_columns(self) -> tuple[np.ndarray, np.ndarray]:
        """The first column of each height and then the width, and each column's relatives.

        Each height fills whole vectors. Column 0 stands for a missing relative.
        """
        widths = [-(-count // WIDEST_VECTOR) * WIDEST_VECTOR for count in self.counts]
        firsts = np.cumsum([WIDEST_VECTOR, *widths], dtype=np.int32)
        return firsts, self._relatives(firsts, 0)

    def as_outer(self) -> tuple[int, np.ndarray]:
        """The number of slots, and a table of (height, start, slot, *relatives).

        Its rows are in the order of their ends, so a half is soon followed by its last parent and
        can give up its slot. Row -1 stands for a missing relative.
        """
        counts = self.counts
        firsts, starts = (
            np.cumsum([0, *counts]),
            np.concatenate([self.starts(k) for k in range(len(counts))]),
        )
        heights = np.repeat(np.arange(len(counts)), counts)
        turns = np.minimum([len(residues) + 1 for residues in self._residues], counts)
        slots = (np.cumsum(turns) - turns)[heights]
        slots += (np.arange(firsts[-1]) - firsts[heights]) % turns[heights]
        order = np.argsort(starts + (1 << heights), kind="stable")
        relatives = np.append(np.argsort(order), -1)[self._relatives(firsts, -1)]
        table = np.vstack([heights, starts, slots, relatives]).T[order]
        return int(turns.sum()), np.ascontiguousarray(table, np.int32)

    def _skipped(self, height: int) -> int:
        """The interval that ends where the axis starts does not meet it."""
        return int(self._residues[height][0] == 0)

    def _relatives(self, firsts: np.ndarray, missing: int) -> np.ndarray:
        """Each one's first and second half, and the intervals whose first and second half it is."""
        table = np.full((4, firsts[-1]), missing, np.int32)
        for height, residues in enumerate(self._residues[1:], start=1):
            below, size, skipped = (
                self._residues[height - 1],
                1 << height - 1,
                self._skipped(height),
            )
            # The pattern repeats. Its first period starts two halves before the axis.
            first = (residues // size - 1) * len(below) + np.searchsorted(below, residues % size)
            periods = 2 * len(below) * np.arange(self.counts[height] // len(residues) + 2)
            halves = np.add.outer(periods, first - self._skipped(height - 1)).ravel()
            halves = halves[skipped : skipped + self.counts[height]]
            for side in range(2):
                ends = np.array([0, self.counts[height - 1]]) - side * len(below)
                low, high = np.searchsorted(halves, ends)
                own = halves[low:high] + (firsts[height - 1] + side * len(below))
                table[side, firsts[height] + low : firsts[height] + high] = own
                table[2 + side, own] = np.arange(firsts[height] + low, firsts[height] + high)
        return table
