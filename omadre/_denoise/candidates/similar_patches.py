"""Each patch as a ridge regression on those nearby that look like it, for slanted edges and lines.

The coefficients are those that would best recover the pilot from its noisy copy. The result
is the pilot of a second round.
"""

import functools

import numpy as np
from scipy import ndimage

from omadre import _kernels
from omadre._core.arrays import WIDEST_VECTOR, Floats
from omadre._core.grid import count_axes
from omadre._core.threads import slices
from omadre._denoise import recipe
from omadre._denoise.candidates.base import Candidate, Replicate

_GROUPS_PER_CALL = 2**12
_OUTSIDE = 1e100  # No patch that reaches beyond the grid looks like any other.


class SimilarPatches(Candidate):
    def __init__(self, data: Replicate) -> None:
        self.hidden_freedom, shape = recipe.SIMILAR_FREEDOM, data.values.shape
        settings = recipe.SIMILAR_PATCHES.get(count_axes(shape))
        self._suits = settings is not None and all(n == 1 or n >= 2 * settings[0] for n in shape)
        if settings is None or not self._suits:
            return
        side, step, reach, count = settings
        self._sides, reaches = (
            np.where(np.array(shape) > 1, n, m) for n, m in ((side, 1), (reach, 0))
        )
        self._padding = [(n, n) for n in reaches[:2]] + [(reach, reach + WIDEST_VECTOR)]
        self._inside = tuple(slice(n, n + side) for n, side in zip(reaches, shape, strict=True))
        guide = np.pad(data.pilot, self._padding, constant_values=_OUTSIDE)
        strides = np.array(guide.strides) // guide.itemsize
        self._cells = np.einsum("aijk,a", np.indices(self._sides.tolist()), strides).ravel()

        starts = [np.unique(np.r_[0:last:step, last]) for last in shape - self._sides]
        corners = np.ravel_multi_index(np.ix_(*map(np.add, starts, reaches)), guide.shape).ravel()
        middles = np.ix_(*map(np.add, starts, self._sides // 2))
        variances = 1 / np.broadcast_to(data.noise.precision, shape)[middles].ravel()
        # The first group is repeated, with no weight, to fill the last vector.
        spare = (0, -corners.size % WIDEST_VECTOR)
        self._shares = np.pad(1 / variances, spare)
        self._ridges = recipe.SIMILAR_RIDGE * self._cells.size * np.pad(variances, spare, "edge")
        corners = np.pad(corners, spare, "edge").astype(np.int32)

        shifts, penalties = _search(tuple(reaches), strides)
        self._members = np.empty((count, corners.size), np.int32)
        for part in slices(corners.size, _GROUPS_PER_CALL):
            _kernels.partition.match_patches(
                guide.ravel(), corners[part], self._cells, shifts, penalties, self._members[:, part]
            )

    def denoise(self, data: Replicate) -> list[Floats]:
        if not self._suits:
            return []
        return [self._regress(data.filled, self._regress(data.filled, data.pilot))]

    def _regress(self, values: Floats, pilot: Floats) -> Floats:
        values, pilot = (np.pad(field, self._padding) for field in (values, pilot))
        tapers = [np.sin(np.pi * (np.arange(side) + 1) / (side + 1)) for side in self._sides]
        taper = functools.reduce(np.multiply.outer, tapers).ravel()
        count, (sums, weights) = len(self._members), np.zeros((2, *values.shape))
        scratch = np.empty(WIDEST_VECTOR * count * (taper.size + count))
        for part in slices(len(self._shares), _GROUPS_PER_CALL):
            _kernels.partition.regress_patches(
                values.ravel(), pilot.ravel(), self._members[:, part], self._cells, taper,
                self._ridges[part], self._shares[part], scratch, sums.ravel(), weights.ravel(),
            )  # fmt: skip
        for axis, line in enumerate(tapers):
            weights = ndimage.convolve1d(
                weights, line, axis, origin=-(len(line) // 2), mode="constant"
            )
        return sums[self._inside] / weights[self._inside]


def _search(reaches: tuple[int, ...], strides: np.ndarray) -> tuple[np.ndarray, Floats]:
    """Runs of shifts along the last axis, the nearest first, and the penalty on each shift."""
    lines = [np.arange(-n, n + 1) for n in reaches]
    lines[2] = np.arange(len(lines[2]) // WIDEST_VECTOR * WIDEST_VECTOR) - reaches[2]
    shifts = np.array(np.meshgrid(*lines, indexing="ij")).reshape(3, -1, WIDEST_VECTOR)
    # Where the pilot is flat the nearest patches win, and the odd offsets leave no ties.
    squares = np.sum((shifts + np.reshape([0.011, 0.037, 0.003], (3, 1, 1))) ** 2, axis=0)
    order = np.argsort(squares.min(axis=1))
    starts = np.einsum("as,a", shifts[:, order, 0], strides).astype(np.int32)
    return starts, recipe.SIMILAR_NEARNESS * squares[order]
