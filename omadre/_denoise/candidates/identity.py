"""The data themselves, which are the best estimate where there is little noise."""

from omadre._core.arrays import Floats
from omadre._denoise.candidates.base import Candidate, Replicate


class Identity(Candidate):
    def denoise(self, data: Replicate) -> list[Floats]:
        return [data.filled]
