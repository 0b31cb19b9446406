"""A spline through the gaps, and the waves that cosine shrinkage then carries across them."""

import numpy as np

from omadre._core.arrays import Floats
from omadre._denoise.candidates.base import Candidate, Replicate
from omadre._denoise.candidates.partitions import within_reach
from omadre._denoise.cosine_blocks import large_and_small_blocks
from omadre._denoise.spline import interpolate

# Lowering the threshold step by step lets strong edges and waves cross the gaps first.
_THRESHOLDS = (8, 4, 2, 2, 1, 1)


class Inpainting(Candidate):
    def fill(self, data: Replicate) -> list[Floats]:
        gaps, blocks = ~data.observed, large_and_small_blocks(data.values.shape)
        pilot = within_reach(data).mean(axis=0)
        spline = interpolate(np.where(gaps, np.nan, pilot))
        doubt = max(1.0, np.mean((spline - pilot)[gaps] ** 2))
        waves = (spline + pilot) / 2
        for step, level in enumerate(_THRESHOLDS):
            waves = blocks[step % 2].shrink(
                np.where(gaps, waves, data.values), waves, level * doubt
            )
        return [spline, waves]
