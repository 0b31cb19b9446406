"""Wiener shrinkage of cosines, for waves and textures: on large blocks, and then on small ones."""

from omadre._core.arrays import Floats
from omadre._denoise import recipe
from omadre._denoise.candidates.base import Candidate, Replicate
from omadre._denoise.cosine_blocks import large_and_small_blocks


class Cosines(Candidate):
    def __init__(self, data: Replicate) -> None:
        self._large, self._small = large_and_small_blocks(data.filled, data.noise)

    def denoise(self, data: Replicate) -> list[Floats]:
        first = self._large.shrink(data.filled, data.pilot, recipe.FIRST_WIENER_VARIANCE)
        return [first, self._small.shrink(data.filled, first)]
