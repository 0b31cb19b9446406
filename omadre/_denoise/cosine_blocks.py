"""Wiener shrinkage of cosines on overlapping blocks, for the waves and textures in a field."""

import math
from types import ModuleType

import numpy as np
from scipy import ndimage

from omadre._core.arrays import Floats, Indices, Shape
from omadre._core.grid import count_axes
from omadre._core.threads import check_cancelled
from omadre._denoise import recipe
from omadre._denoise.noise.model import CellNoise
from omadre._denoise.precision import kernel_for


class CosineBlocks:
    """Blocks of about `side` cells along each axis of a 3D grid, each cell in `overlap` of them.

    The grid is mirrored at its ends, and its blocks are dealt out in one box to each lane.
    """

    def __init__(
        self, shape: Shape, side: int, overlap: int, noise: CellNoise, kernel: ModuleType
    ) -> None:
        sides = np.array([min(side, 1 << (n.bit_length() - 1)) for n in shape])
        self._kernel, self._steps = kernel, np.maximum(1, sides // overlap)
        counts = -(-np.array(shape) // self._steps) + sides // self._steps - 1
        boxes = _boxes(counts, sides // self._steps - 1, kernel.VECTOR)
        counts = -(-counts // boxes)
        places = [
            np.add.outer(np.arange(step - side, count * step), count * step * np.arange(number))
            for side, step, count, number in zip(sides, self._steps, counts, boxes, strict=True)
        ]
        self._sources, self._targets = _lane_indices(places, shape)

        self._spectrum = noise.spectrum_on(tuple(sides)).astype(kernel.DTYPE)
        variance = noise.variance
        if np.ndim(variance):
            means = ndimage.uniform_filter(variance.take(self._sources), (*sides, 1))
            middles = zip(sides // 2, counts, self._steps, strict=True)
            variance = means[np.ix_(*(half + step * np.arange(n) for half, n, step in middles))]
        self._variances = np.full((*counts, kernel.VECTOR), np.maximum(variance, 1e-12))

        self._tapers = np.zeros((3, max(sides)), kernel.DTYPE)
        self._cosines = np.zeros((3, max(sides) ** 2), kernel.DTYPE)
        for axis, side in enumerate(sides):
            angles = np.pi / side * (np.arange(side) + 0.5)
            cosines = np.cos(np.outer(np.arange(side), angles))
            self._cosines[axis, : side**2] = (cosines.T / np.linalg.norm(cosines, axis=1)).T.flat
            self._tapers[axis, :side] = np.sin(angles)

    def shrink(self, values: Floats, pilot: Floats, variance: float = 1.0) -> Floats:
        """Denoise `values`, which has no gaps, taking the power of each cosine from `pilot`.

        `variance` is a factor on that of the noise.
        """
        check_cancelled()
        dtype, lengths, sides = self._kernel.DTYPE, self._sources.shape, self._spectrum.shape
        fields = [field.astype(dtype).take(self._sources) for field in (values, pilot)]
        sums, weights = np.zeros(lengths, dtype), np.empty(self._variances.shape, dtype)
        slabs = sum(math.prod(sides[:axis] + lengths[axis:]) for axis in (1, 2, 3))
        self._kernel.shrink_blocks(
            *fields, (variance * self._variances).astype(dtype), self._spectrum, self._cosines,
            self._tapers, self._steps, np.empty(3 * slabs, dtype), sums, weights,
        )  # fmt: skip
        sums, totals = (
            np.bincount(self._targets, lanes.ravel())[: values.size]
            for lanes in (sums, self._spread(weights))
        )
        return np.reshape(sums / totals, values.shape)

    def _spread(self, weights: np.ndarray) -> np.ndarray:
        """The total tapered weight of the blocks that hold each cell."""
        for axis in (2, 1, 0):
            blocks, step = np.moveaxis(weights, axis, 0), self._steps[axis]
            pieces = self._tapers[axis, : self._spectrum.shape[axis]].reshape(-1, step, 1, 1, 1)
            cells = np.zeros((len(blocks) + len(pieces) - 1, step, *blocks.shape[1:]), blocks.dtype)
            for index, piece in enumerate(pieces):
                cells[index : index + len(blocks)] += blocks[:, None] * piece
            weights = np.moveaxis(cells.reshape(-1, *blocks.shape[1:]), 0, axis)
        return weights


def large_and_small_blocks(values: Floats, noise: CellNoise | None = None) -> list[CosineBlocks]:
    """For fields like `values`."""
    *sides, overlap = recipe.COSINE_BLOCKS[count_axes(values.shape)]
    noise = noise or CellNoise()
    kernel = kernel_for(values, noise.precision)
    return [CosineBlocks(values.shape, side, overlap, noise, kernel) for side in sides]


def _boxes(counts: Indices, margins: Indices, lanes: int) -> Indices:
    """How many boxes to cut each axis into, so that they hold the fewest cells."""
    boxes = np.ones(3, int)
    while boxes.prod() < lanes:
        options = boxes * (1 + np.eye(3, dtype=int))
        boxes = options[np.argmin(np.prod(-(-counts // options) + margins, axis=1))]
    return boxes


def _lane_indices(places: list[Indices], shape: Shape) -> tuple[Indices, Indices]:
    """The cell that each entry of (*box, lanes) reads, and the one that it adds to.

    `places` is (cells, boxes) for each axis. Mirror images add to the index after the last cell.
    """
    size, lanes = math.prod(shape), np.indices([each.shape[1] for each in places]).reshape(3, -1)
    sources = targets = np.zeros((), int)
    for axis, (n, own) in enumerate(zip(shape, places, strict=True)):
        own, stride = own[:, lanes[axis]], math.prod(shape[axis + 1 :])
        own = own.reshape(-1, *[1] * (2 - axis), lanes.shape[1])
        mirrored = np.minimum(own % (2 * n), ~own % (2 * n))
        sources = sources + stride * mirrored
        targets = targets + np.where(own == mirrored, stride * own, size)
    return sources, np.minimum(targets, size).ravel()
