"""The plain answer: a straight line across each gap in time."""

import numpy as np

from omadre._core.arrays import Floats
from omadre._denoise.candidates.base import Candidate
from omadre._denoise.gaps import recipe
from omadre._denoise.gaps.gapped import Gapped
from omadre._denoise.gaps.lines import straight_lines


class Line(Candidate):
    prior_weight = recipe.PRIOR_WEIGHTS["line"]

    def fill(self, data: Gapped) -> list[Floats]:
        if len(data.values) == 1:
            return []
        lines = straight_lines(data.values)
        return [np.where(np.isnan(lines), data.kriged, lines)]
