"""The dyadic rectangles of several shifted grids, with those that coincide stored once."""

import itertools
from collections.abc import Sequence

import numpy as np

from omadre._core.arrays import WIDEST_VECTOR

Level = tuple[int, ...]
_WORTH_ALIGNING = 2**14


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


def _interval_starts(side: int, shifts: np.ndarray) -> list[np.ndarray]:
    """For each length 2^k, the sorted starts of the intervals that meet the axis."""
    starts = [np.arange(side)]
    # A shift is under the first power of two that holds the side, so twice that holds both.
    for height in range(1, (side - 1).bit_length() + 2 if side > 1 else 0):
        size = 1 << height
        every = np.add.outer(np.arange(-size, side, size), np.unique(-shifts % size)).ravel()
        starts.append(every[(every > -size) & (every < side)])
    return starts


def _halving_table(starts: np.ndarray, below: np.ndarray, half: int, side: int) -> np.ndarray:
    """The indices in `below` of each interval's two halves; -1 for one outside the axis."""
    halves = np.stack([starts, starts + half])
    inside = (halves > -half) & (halves < side)
    return np.where(inside, np.searchsorted(below, halves), -1).astype(np.int32)


def _padded(count: int) -> int:
    """The kernel reads rows in whole vectors."""
    return (count // WIDEST_VECTOR + 1) * WIDEST_VECTOR


def _aligned(size: int) -> np.ndarray:
    """An empty array in which no vector straddles two cache lines."""
    if size < _WORTH_ALIGNING:
        return np.empty(size)
    buffer = np.empty(size + WIDEST_VECTOR)
    return buffer[-buffer.ctypes.data // buffer.itemsize % WIDEST_VECTOR :][:size]


class Lattice:
    """The rectangles of a 3D grid under every combination of the shifts of its axes.

    A level (a, b, c) holds the rectangles with sides 2^a, 2^b and 2^c, clipped to the grid. The
    top level has one for each combination, and each of those covers the grid.
    """

    def __init__(self, shape: Sequence[int], shifts: Sequence[np.ndarray]) -> None:
        self.shape = tuple(shape)
        self._starts = [_interval_starts(*axis) for axis in zip(shape, shifts, strict=True)]
        self._counts = [[len(level) for level in starts] for starts in self._starts]
        self._tables = [
            [_halving_table(above, starts[k], 1 << k, side) for k, above in enumerate(starts[1:])]
            for side, starts in zip(shape, self._starts, strict=True)
        ]
        for height, table in enumerate(self._tables[2]):
            empty = _padded(self._counts[2][height]) - 1
            padded = np.full((2, _padded(table.shape[1])), empty, np.int32)
            padded[:, : table.shape[1]] = np.where(table < 0, empty, table)
            self._tables[2][height] = padded
        heights = itertools.product(*(range(len(counts)) for counts in self._counts[::-1]))
        #: Every level, each after the levels of its halves. The first axis varies fastest.
        self.levels: list[Level] = [level[::-1] for level in heights]
        #: For each level and each axis that can be halved: (level of the halves, axis, table).
        self.cuts = {level: self._cuts(level) for level in self.levels}
        layouts = map(self.counts, self.levels)
        self._layouts = {
            k: (a, b, _padded(c)) for k, (a, b, c) in zip(self.levels, layouts, strict=True)
        }

    def _cuts(self, level: Level) -> list[tuple[Level, int, np.ndarray]]:
        return [
            ((*level[:axis], height - 1, *level[axis + 1 :]), axis, self._tables[axis][height - 1])
            for axis, height in enumerate(level)
            if height
        ]

    def counts(self, level: Level) -> tuple[int, ...]:
        """The number of rectangles along each axis."""
        planes, rows, columns = self._counts
        return planes[level[0]], rows[level[1]], columns[level[2]]

    def sides(self, level: Level) -> tuple[np.ndarray, ...]:
        """The clipped sides along each axis, shaped to broadcast against the counts."""
        sides = (
            np.minimum(starts[height] + (1 << height), side) - np.maximum(starts[height], 0)
            for side, starts, height in zip(self.shape, self._starts, level, strict=True)
        )
        return np.ix_(*sides)

    def empty(self, level: Level, channels: int) -> np.ndarray:
        """An array in the kernel's layout."""
        planes, rows, width = self._layouts[level]
        return _aligned(planes * rows * channels * width).reshape(planes, rows, channels, width)

    def zeros(self, level: Level, channels: int) -> np.ndarray:
        array = self.empty(level, channels)
        array.fill(0)
        return array

    def channels(self, level: Level, array: np.ndarray) -> np.ndarray:
        """A view of `array` as (channels, *counts), without the padding."""
        return np.moveaxis(array[..., : self.counts(level)[2]], 2, 0)
