"""The edges and waves that cosine shrinkage carries across the kriged gaps."""

import numpy as np

from omadre._core.arrays import Floats
from omadre._denoise.candidates.base import Candidate
from omadre._denoise.cosine_blocks import large_and_small_blocks
from omadre._denoise.gaps import recipe
from omadre._denoise.gaps.gapped import Gapped


class Inpainting(Candidate):
    prior_weight = recipe.PRIOR_WEIGHTS["inpainting"]

    def fill(self, data: Gapped) -> list[Floats]:
        if data.is_series:
            return []
        gaps, blocks = ~data.observed, large_and_small_blocks(data.values)
        pilot = data.within_reach(data.partitions).mean(axis=0)
        doubt = max(1.0, np.mean((data.kriged - pilot)[gaps] ** 2))
        waves = np.where(gaps, (data.kriged + pilot) / 2, pilot)
        # Lowering the threshold step by step lets strong edges and waves cross the gaps first.
        for step, level in enumerate(recipe.THRESHOLDS):
            waves = blocks[step % 2].shrink(
                np.where(gaps, waves, data.values), waves, level * doubt
            )
        return [waves]
