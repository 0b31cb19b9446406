"""Wiener shrinkage of cosines on overlapping blocks, for the waves and textures in a field."""

import numpy as np
from scipy import ndimage

from omadre import _kernels
from omadre._core.arrays import WIDEST_VECTOR, Floats
from omadre._core.grid import count_axes
from omadre._core.threads import slices
from omadre._denoise import recipe
from omadre._denoise.noise.model import CellNoise

_CELLS_PER_CALL = 2**20


class CosineBlocks:
    """Blocks of about `side` cells along each axis of a 3D grid, each cell in `overlap` of them."""

    def __init__(self, shape: tuple[int, ...], side: int, overlap: int, noise: CellNoise) -> None:
        sides = [min(side, 1 << (n.bit_length() - 1)) for n in shape]
        steps = [max(1, side // overlap) for side in sides]
        self._padding = [
            (side - step, side - step + -n % step)
            for n, side, step in zip(shape, sides, steps, strict=True)
        ]
        self._inside = tuple(
            slice(before, before + n) for n, (before, _) in zip(shape, self._padding, strict=True)
        )
        padded = [n + sum(padding) for n, padding in zip(shape, self._padding, strict=True)]
        starts = [
            np.arange(0, n - side + 1, step)
            for n, side, step in zip(padded, sides, steps, strict=True)
        ]
        self._steps, self._counts = steps, [len(start) for start in starts]
        # The first block is repeated, with no weight, to fill the last vector.
        corners = np.ravel_multi_index(np.ix_(*starts), padded).ravel()
        self._corners = np.pad(corners, (0, -corners.size % WIDEST_VECTOR)).astype(np.int32)
        self._offsets = np.ravel_multi_index(tuple(np.indices(sides)), padded)
        self._spectrum, variance = noise.spectrum_on(tuple(sides)).ravel(), noise.variance
        if np.ndim(variance):
            means = ndimage.uniform_filter(np.pad(variance, self._padding, "symmetric"), sides)
            variance = means.ravel()[self._corners + self._offsets[*(n // 2 for n in sides)]]
        self._variances = np.broadcast_to(np.maximum(variance, 1e-12), self._corners.shape)

        self._tapers = [np.sin(np.pi * (np.arange(side) + 0.5) / side) for side in sides]
        self._forward, self._inverse = np.zeros((2, 3, max(sides), max(*sides, 4)))
        for axis, side in enumerate(sides):
            cosines = np.cos(np.pi / side * np.outer(np.arange(side) + 0.5, np.arange(side)))
            cosines /= np.linalg.norm(cosines, axis=0)
            self._forward[axis, :side, :side] = cosines
            self._inverse[axis, :side, :side] = cosines.T * self._tapers[axis]

    def shrink(self, values: Floats, pilot: Floats, variance: float = 1.0) -> Floats:
        """Denoise `values`, which has no gaps, taking the power of each cosine from `pilot`.

        `variance` is a factor on that of the noise.
        """
        values, pilot = (np.pad(field, self._padding, "symmetric") for field in (values, pilot))
        count = int(np.prod(self._counts))
        sums, weights = np.zeros(values.size), np.zeros(self._corners.size)
        weights[:count] = 1
        scratch = np.empty(WIDEST_VECTOR * (3 * self._offsets.size + 4))
        batch = WIDEST_VECTOR * max(1, _CELLS_PER_CALL // (WIDEST_VECTOR * self._offsets.size))
        for part in slices(self._corners.size, batch):
            _kernels.partition.shrink_blocks(
                values.ravel(), pilot.ravel(), variance * self._variances[part], self._spectrum,
                self._corners[part], self._offsets, self._forward, self._inverse, scratch, sums,
                weights[part],
            )  # fmt: skip
        totals = self._spread(weights[:count].reshape(self._counts))
        return sums.reshape(values.shape)[self._inside] / totals[self._inside]

    def _spread(self, weights: Floats) -> Floats:
        """The total tapered weight of the blocks that hold each cell."""
        for axis, (taper, step) in enumerate(zip(self._tapers, self._steps, strict=True)):
            blocks = np.moveaxis(weights, axis, 0)
            pieces = taper.reshape(-1, step, 1, 1)
            cells = np.zeros((len(blocks) + len(pieces) - 1, step, *blocks.shape[1:]))
            for index, piece in enumerate(pieces):
                cells[index : index + len(blocks)] += blocks[:, None] * piece
            weights = np.moveaxis(cells.reshape(-1, *blocks.shape[1:]), 0, axis)
        return weights


def large_and_small_blocks(
    shape: tuple[int, ...], noise: CellNoise | None = None
) -> list[CosineBlocks]:
    *sides, overlap = recipe.COSINE_BLOCKS[count_axes(shape)]
    return [CosineBlocks(shape, side, overlap, noise or CellNoise()) for side in sides]
