"""Constants, lines and parabolas between change points, under a prior that EM learns."""

import numpy as np

from omadre import _kernels
from omadre._core.arrays import WIDEST_VECTOR, Floats
from omadre._denoise.gaps.lines import straight_lines
from omadre._denoise.short import recipe
from omadre._denoise.short.posterior import Posterior


def fit_segments(values: Floats, noise: Floats, floors: Floats, rival: Floats) -> Posterior:
    """`noise` is a first guess. A series drops out once it is far below the `rival` evidence."""
    (count, length), seen = values.shape, ~np.isnan(values)
    counts, filled = seen.sum(axis=1, keepdims=True), straight_lines(values.T).T
    density = 1 / np.maximum(1, np.ptp(filled, axis=1, keepdims=True) / 4)
    shares, shapes = np.array(recipe.DEGREE_SHARES), np.array(recipe.SHAPE_VARIANCES)
    # The numbers of segments of at least each degree, and the variances of slopes and curvatures.
    numbers = np.tile(shares * (1 + length / recipe.SEGMENT_CELLS), (count, 1))
    variances, live = np.tile(shapes, (count, 1)), np.arange(count)
    result = Posterior(*np.ones((3, count, length)), *np.empty((2, count, 1)))
    for _ in range(recipe.SEGMENT_ROUNDS):
        noise = np.maximum(noise, floors[live])
        hazard = np.minimum(numbers[:, :1] / length, 0.5)
        odds = -np.diff(numbers, append=0) / numbers[:, :1] * hazard / (1 - hazard) * density[live]
        sums, mean, variance = run_segments(
            filled[live], seen[live] / noise, np.hstack([odds, 1 / variances])
        )
        evidence = sums[:, 5:] - counts[live] / 2 * np.log(noise)
        evidence += length * np.log1p(-hazard) - np.log(hazard)
        evidence -= recipe.SEGMENT_COST * sums[:, :1]
        result.mean[live], result.variance[live] = mean, variance
        result.noise[live], result.evidence[live] = noise, evidence

        squares, doubt = (
            np.sum(each * seen[live], axis=1, keepdims=True)
            for each in ((filled[live] - mean) ** 2, variance / noise)
        )
        noise = squares / np.maximum(
            counts[live] - recipe.SEGMENT_FREEDOM * doubt, counts[live] / 4
        )
        numbers = sums[:, :3] + recipe.PRIOR_SEGMENTS * shares
        variances = (sums[:, 3:5] + recipe.PRIOR_SHAPES * shapes) / (
            sums[:, 1:3] + recipe.PRIOR_SHAPES
        )
        stays = (rival[live] - evidence < recipe.MARGIN + recipe.SEGMENT_MARGIN * counts[live])[
            :, 0
        ]
        live, noise, numbers, variances = (x[stays] for x in (live, noise, numbers, variances))
    return result


def run_segments(values: Floats, precisions: Floats, priors: Floats) -> tuple[Floats, ...]:
    """The kernel's sums, and the signal's mean and variance."""
    count, length = values.shape
    sums, moments = np.empty((count, 6)), np.empty((count, 2, length))
    series = np.ascontiguousarray(np.stack([values, precisions], axis=1))
    scratch = np.empty(WIDEST_VECTOR * 17 * (length + 2))
    _kernels.series.segments(series, priors, recipe.LEAST_CHANCE, sums, moments, scratch)
    return sums, moments[:, 0], np.maximum(moments[:, 1] - moments[:, 0] ** 2, 0)
