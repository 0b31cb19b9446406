"""A spline across the holes that no window can see beyond."""

from omadre._core.arrays import Floats
from omadre._denoise.candidates.base import Candidate
from omadre._denoise.gaps.gapped import Gapped
from omadre._denoise.spline import interpolate


class Background(Candidate):
    needs = "field"

    def fill(self, data: Gapped) -> list[Floats]:
        return [interpolate(data.values)]
