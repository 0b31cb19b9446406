"""Each patch as a ridge regression on those nearby that look like it, for slanted edges and lines.

The coefficients are those that would best recover the pilot from its noisy copy. Half of the
groups go first, in a checkerboard, and their result is the pilot of the others.
"""

from typing import NamedTuple

import numpy as np

from omadre._core.arrays import WIDEST_VECTOR, Flags, Floats, Indices
from omadre._core.grid import count_axes
from omadre._core.threads import slices
from omadre._denoise import recipe
from omadre._denoise.candidates.base import Candidate, Replicate
from omadre._denoise.precision import kernel_for

_GROUPS_PER_CALL = 2**12
_OUTSIDE = 1e15  # No patch that reaches beyond the grid looks like any other.
_RUN = 4 * WIDEST_VECTOR  # The kernel tries so many successive shifts at once.


class _Groups(NamedTuple):
    """The starts of each group's members, as (members, groups); its ridge; and its weight."""

    members: np.ndarray
    ridges: np.ndarray
    shares: np.ndarray

    def chosen(self, which: Flags) -> "_Groups":
        """The last is repeated, with no weight, to fill a vector."""
        spare = (0, -int(which.sum()) % WIDEST_VECTOR)
        indices = np.pad(np.flatnonzero(which), spare, "edge")
        members = self.members.take(indices, axis=1)
        return _Groups(members, self.ridges[indices], np.pad(self.shares[which], spare))


class SimilarPatches(Candidate):
    """For pictures alone."""

    def __init__(self, data: Replicate) -> None:
        self.hidden_freedom, shape = recipe.SIMILAR_FREEDOM, data.values.shape
        side, step, reach, count = recipe.SIMILAR_PATCHES
        self._shape = tuple(n for n in shape if n > 1)
        self._suits = count_axes(shape) == 2 and min(self._shape) >= 2 * side
        if not self._suits:
            return
        self._kernel = kernel = kernel_for(data.filled, data.noise.precision)
        self._padding = [(reach, reach + 1), (reach, reach + _RUN)]
        self._inside = tuple(slice(reach, reach + n) for n in self._shape)
        guide = self._padded(data.pilot, _OUTSIDE)
        self._stride = guide.shape[1]
        self._cells = np.add.outer(self._stride * np.arange(side), np.arange(side)).ravel()
        line = np.sin(np.pi * (np.arange(side) + 1) / (side + 1))
        self._taper = np.zeros((side + side % 2, WIDEST_VECTOR), kernel.DTYPE)
        self._taper[:side, :side] = np.outer(line, line)

        rows, columns = (np.unique(np.r_[0 : n - side : step, n - side]) for n in self._shape)
        corners = np.add.outer(self._stride * (rows + reach), columns + reach).ravel()
        precision = np.broadcast_to(data.noise.precision, shape).reshape(self._shape)
        shares = (
            precision[np.ix_(rows + side // 2, columns + side // 2)].astype(kernel.DTYPE).ravel()
        )

        shifts, penalties = _search(reach, self._stride)
        members = np.empty((count, corners.size), np.int32)
        for part in slices(corners.size, _GROUPS_PER_CALL):
            kernel.match_patches(
                guide.ravel(), corners[part].astype(np.int32), self._cells, shifts.astype(np.int32),
                penalties.astype(kernel.DTYPE), members[:, part],
            )  # fmt: skip
        groups = _Groups(members, recipe.SIMILAR_RIDGE * side**2 / shares, shares)
        diagonals = np.add.outer(np.arange(len(rows)), np.arange(len(columns))).ravel()
        self._rounds = [groups.chosen(diagonals % 2 == each) for each in range(2)]

    def denoise(self, data: Replicate) -> list[Floats]:
        if not self._suits:
            return []
        values, pilot = self._padded(data.filled), self._padded(data.pilot)
        for groups in self._rounds:
            self._improve(pilot, values, groups)
        return [pilot[self._inside].astype(float).reshape(data.pilot.shape)]

    def _padded(self, field: Floats, outside: float = 0.0) -> np.ndarray:
        field = field.reshape(self._shape).astype(self._kernel.DTYPE)
        return np.pad(field, self._padding, constant_values=outside)

    def _improve(self, pilot: np.ndarray, values: np.ndarray, groups: _Groups) -> None:
        """In place. Cells that no group holds are left as they are."""
        count = len(groups.members)
        sums, weights = np.zeros((2, *values.shape), values.dtype)
        scratch = np.empty(WIDEST_VECTOR * count * (self._cells.size + count), values.dtype)
        for part in slices(len(groups.shares), _GROUPS_PER_CALL):
            self._kernel.regress_patches(
                values.ravel(), pilot.ravel(), groups.members[:, part], self._cells, self._taper,
                self._stride, groups.ridges[part], groups.shares[part], scratch, sums.ravel(),
                weights.ravel(),
            )  # fmt: skip
        np.divide(sums, weights, out=pilot, where=weights > 0)


def _search(reach: int, stride: int) -> tuple[Indices, Floats]:
    """The first shift of each row, the nearest first, and the penalty on each shift along it."""
    rows = np.arange(-reach, reach + 1)
    rows = rows[np.argsort(np.abs(rows), kind="stable")]
    columns = np.arange(-(-2 * reach // _RUN) * _RUN) - reach
    # Where the pilot is flat the nearest patches win, and the odd offsets leave no ties.
    squares = np.add.outer((rows + 0.037) ** 2, (columns + 0.003) ** 2)
    penalties = np.where(columns < reach, recipe.SIMILAR_NEARNESS * squares, np.inf)
    return stride * rows - reach, penalties
