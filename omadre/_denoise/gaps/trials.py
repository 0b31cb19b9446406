"""Hold out cells in holes that are shaped like the real ones, by shifting the data's own gaps."""

import numpy as np

from omadre._core.arrays import Flags
from omadre._denoise.gaps import recipe
from omadre._denoise.gaps.runs import run_lengths

_MOST_SHIFTS = 100
# A trial takes the shifted gaps block by block. A block is this many times as long as a hole.
_BLOCK_HOLES = 3


class Trials:
    """Draws the cells to hold out. Some are `observed`, and some are not."""

    def __init__(self, observed: Flags) -> None:
        # A cell that no frame shows, such as land, is not shaped like a cloud.
        holes = ~observed & observed.any(axis=0)
        holes = holes if holes.any() else ~observed
        self._observed, self._cells = observed, np.nonzero(holes)
        sides = [
            max(1, min(int(_BLOCK_HOLES * run_lengths(holes, axis)[holes].mean()), side // 2))
            for axis, side in enumerate(holes.shape)
        ]
        blocks = [x // side for x, side in zip(self._cells, sides, strict=True)]
        self._blocks = np.ravel_multi_index(blocks, [x.max() + 1 for x in blocks])

    def draw(
        self, rng: np.random.Generator, share: float | None = None, in_place: bool = False
    ) -> Flags:
        """At most half of the observed cells, and perhaps none.

        With `in_place`, the first shift is along the first axis alone.
        """
        share = share or recipe.HELD_SHARE
        observed, blocks = self._observed, self._blocks
        shape, total = observed.shape, np.count_nonzero(observed)
        left, missing = observed.flatten(), share * total
        for turn in range(_MOST_SHIFTS):
            reach = (shape[0], *[1] * (len(shape) - 1)) if in_place and not turn else shape
            shifted = [x + rng.integers(side) for x, side in zip(self._cells, reach, strict=True)]
            places = np.ravel_multi_index(shifted, shape, mode="wrap")
            gains = np.bincount(blocks, left[places])
            order = rng.permutation(len(gains))
            before = np.cumsum(gains[order]) - gains[order]
            room = (0.5 - share) * total + missing
            taken = np.zeros(len(gains), bool)
            taken[order] = (before < missing) & (before + gains[order] <= room)
            left[places[taken[blocks]]] = False
            missing -= gains[taken].sum()
            if missing <= 0:
                break
        return observed & ~left.reshape(shape)
