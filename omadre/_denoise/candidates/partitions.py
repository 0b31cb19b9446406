"""The posterior means over dyadic partitions, one for each basis."""

from omadre._core.arrays import Floats
from omadre._core.grid import count_axes
from omadre._denoise.candidates.base import Candidate, Replicate
from omadre._denoise.gaps import recipe
from omadre._denoise.gaps.gapped import Gapped


class Partitions(Candidate):
    prior_weight = recipe.PRIOR_WEIGHTS["partitions"]

    def __init__(self, data: Replicate) -> None:
        # They carry edges across a hole. In a series there are none to carry, only false jumps.
        self.crosses_holes = count_axes(data.values.shape) > 1

    def denoise(self, data: Replicate) -> list[Floats]:
        return list(data.partitions)

    def fill(self, data: Gapped) -> list[Floats]:
        return list(data.partitions)
