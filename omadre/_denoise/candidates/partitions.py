"""The posterior means over dyadic partitions, one for each basis."""

import numpy as np

from omadre._core.arrays import Floats
from omadre._core.grid import count_axes
from omadre._denoise.candidates.base import Candidate, Replicate


class Partitions(Candidate):
    def __init__(self, data: Replicate) -> None:
        # They carry edges across a hole. In a series there are none to carry, only false jumps.
        self.crosses_holes = count_axes(data.values.shape) > 1

    def denoise(self, data: Replicate) -> list[Floats]:
        return list(data.partitions)

    def fill(self, data: Replicate) -> list[Floats]:
        return list(within_reach(data))


def within_reach(data: Replicate) -> Floats:
    """The partitions, clipped: a polynomial fitted to a few cells can run wild beyond them."""
    low, high = np.nanmin(data.values), np.nanmax(data.values)
    return np.clip(data.partitions, low - (high - low) / 2, high + (high - low) / 2)
