"""The intervals of one axis that a tree may use, and the ways to cut each in two.

Intervals are numbered tier by tier, the whole axis last. The two parts of an interval lie in
lower tiers, and tier 0 holds the single cells.
"""

import numpy as np


class DyadicIntervals:
    """Blocks of 2^l cells from index 0, the last one clipped, each cut where its halves meet."""

    def __init__(self, side: int) -> None:
        starts, stops = [np.arange(side)], [np.arange(1, side + 1)]
        self._parts = [np.empty((2, side, 0), int)]
        self.tiers = [slice(0, side)]
        blocks = np.arange(side)
        while len(blocks) > 1:
            n_pairs, length, first = len(blocks) // 2, 2 ** len(self.tiers), self.tiers[-1].stop
            starts.append(np.arange(n_pairs) * length)
            stops.append(np.minimum(starts[-1] + length, side))
            self._parts.append(blocks[: 2 * n_pairs].reshape(n_pairs, 2).T[..., None])
            self.tiers.append(slice(first, first + n_pairs))
            # A last block without a partner moves up a level as it is.
            blocks = np.append(first + np.arange(n_pairs), blocks[2 * n_pairs :])
        self.starts, self.stops = np.concatenate(starts), np.concatenate(stops)

    @staticmethod
    def size(side: int) -> tuple[int, int]:
        """The number of intervals and of cuts."""
        return 2 * side - 1, side - 1

    def parts(self, tier: int, members: np.ndarray) -> np.ndarray:
        """The (left or right, member, cut) interval numbers of some members of a tier."""
        return self._parts[tier][:, members]


class AllIntervals:
    """Every interval, cut anywhere. Tier t holds those of t + 1 cells."""

    def __init__(self, side: int) -> None:
        counts = np.arange(side, 0, -1)
        self._firsts = np.cumsum(counts) - counts
        self.tiers = [slice(a, a + n) for a, n in zip(self._firsts, counts, strict=True)]
        self.starts = np.concatenate([np.arange(count) for count in counts])
        self.stops = self.starts + np.repeat(np.arange(1, side + 1), counts)

    @staticmethod
    def size(side: int) -> tuple[int, int]:
        """The number of intervals and of cuts."""
        return side * (side + 1) // 2, (side**3 - side) // 6

    def parts(self, tier: int, members: np.ndarray) -> np.ndarray:
        """The (left or right, member, cut) interval numbers of some members of a tier."""
        left_length = np.arange(1, tier + 1)
        left = self._firsts[left_length - 1]
        right = self._firsts[tier - left_length] + left_length
        return np.stack([left, right])[:, None, :] + members[:, None]


Intervals = DyadicIntervals | AllIntervals
