"""A spline across the holes that no window can see beyond."""

from omadre._core.arrays import Floats
from omadre._denoise.candidates.base import Candidate, Replicate
from omadre._denoise.spline import interpolate


class Background(Candidate):
    needs = "field"

    def fill(self, data: Replicate) -> list[Floats]:
        return [interpolate(data.values)]
