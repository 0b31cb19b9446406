"""A coordinate search, in which every fit of a batch goes its own way."""

from dataclasses import replace

import numpy as np

from omadre._denoise.short import recipe
from omadre._denoise.short.structural import COLUMNS, Fits


def climbed(fits: Fits, trials: int) -> Fits:
    """After at most so many trials of each fit.

    A stride that fails is tried backwards. If that fails too, it shrinks to the top of the parabola
    through the three scores. A column is left alone once it has little more to give.
    """
    models, scores, strides = fits.models.copy(), fits.scores.copy(), fits.strides.copy()
    columns, losses = np.zeros(len(fits), int), np.zeros(len(fits))
    for _ in range(trials):
        live = np.flatnonzero(strides.any(axis=1))
        if not live.size:
            break
        ahead = (np.arange(COLUMNS) - columns[live, None]) % COLUMNS
        column = np.where(strides[live], ahead, COLUMNS).argmin(axis=1)
        trial, stride, behind = models[live], strides[live, column], losses[live]
        trial[np.arange(len(live)), column] *= np.exp(stride)
        gain = fits.judge(live, trial) - scores[live]
        # Rounding must not decide anything, or the result would depend on the data's units.
        is_better, loss = gain > 1e-3, np.maximum(-gain, 1e-3)
        turns = (behind == 0) & (gain < -recipe.FLATNESS)
        models[live[is_better]] = trial[is_better]
        scores[live[is_better]] += gain[is_better]
        top = (behind - loss) / (behind + loss) / 2
        hope = np.where(is_better, gain, top * (behind - loss) / 4)
        factor = np.where(is_better, 1, top) * (hope > recipe.TOLERANCE)
        strides[live, column] *= np.where(turns, -1, factor)
        columns[live], losses[live] = column + ~turns, loss * turns
    return replace(fits, models=models, scores=scores)
