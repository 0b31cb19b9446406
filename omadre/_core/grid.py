"""The grid on which a field lies."""

import math
from dataclasses import dataclass

from omadre._core.arrays import Shape

MAX_DIMS = 3
# An endless stream is a grid with this many frames: 35 years at a thousand frames a second.
ENDLESS = 2**40


@dataclass(frozen=True)
class Grid:
    """One to three axes of evenly spaced cells. A frame is all cells at one index of the first.

    Attributes
    ----------
    shape
    time
        The axis that is known to be time, if any.
    seasons
        The lengths, in steps along `time`, of the seasons that its calendar proposes.
    wraps
        The axes whose ends meet.
    """

    shape: Shape
    time: int | None = None
    seasons: tuple[float, ...] = ()
    wraps: tuple[int, ...] = ()

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def frame_size(self) -> int:
        return math.prod(self.shape[1:])

    @property
    def endless(self) -> bool:
        return self.shape[0] == ENDLESS


def count_axes(shape: Shape) -> int:
    """How many axes have more than one cell. A single cell counts as a series."""
    return max(1, sum(side > 1 for side in shape))
