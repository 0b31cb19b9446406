"""Kriging, with a stationary covariance that is learned from the window."""

from omadre._core.arrays import Floats
from omadre._denoise.candidates.base import Candidate
from omadre._denoise.gaps.gapped import Gapped


class Kriged(Candidate):
    def fill(self, data: Gapped) -> list[Floats]:
        return [data.kriged]
