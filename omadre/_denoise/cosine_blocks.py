"""Wiener shrinkage of cosines on overlapping blocks, for the waves and textures in a field."""

import math
from types import ModuleType

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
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
        margins, self._strides = sides - self._steps, counts * self._steps
        self._lengths = tuple(self._strides + margins)
        self._padding = np.transpose([margins, boxes * self._strides - shape])
        self._inside = tuple(map(slice, margins, margins + shape))

        self._spectrum = noise.spectrum_on(tuple(sides)).astype(kernel.DTYPE)
        variance = noise.variance
        if np.ndim(variance):
            means = ndimage.uniform_filter(self._dealt(variance), (*sides, 1))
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
        dtype, lengths, sides = (
            self._kernel.DTYPE,
            (*self._lengths, self._kernel.VECTOR),
            self._spectrum.shape,
        )
        fields = [self._dealt(field.astype(dtype)) for field in (values, pilot)]
        sums, weights = np.zeros(lengths, dtype), np.empty(self._variances.shape, dtype)
        slabs = sum(math.prod(sides[:axis] + lengths[axis:]) for axis in (1, 2, 3))
        self._kernel.shrink_blocks(
            *fields, (variance * self._variances).astype(dtype), self._spectrum, self._cosines,
            self._tapers, self._steps, np.empty(3 * slabs, dtype), sums, weights,
        )  # fmt: skip
        padded = self._padding.sum(axis=1) + values.shape
        sums, totals = (self._gathered(lanes, padded) for lanes in (sums, self._spread(weights)))
        return np.divide(sums, totals, dtype=float)

    def _boxes_of(self, padded: np.ndarray) -> np.ndarray:
        """A view, as (*boxes, *cells). Neighbours overlap."""
        windows = sliding_window_view(padded, self._lengths, writeable=True)
        return windows[*(slice(None, None, stride) for stride in self._strides)]

    def _dealt(self, field: np.ndarray) -> np.ndarray:
        """As (*cells, lanes)."""
        boxes = self._boxes_of(np.pad(field, self._padding, "symmetric"))
        return np.stack([boxes[index] for index in np.ndindex(boxes.shape[:3])], axis=-1)

    def _gathered(self, lanes: np.ndarray, padded: Indices) -> np.ndarray:
        """The sum at each cell of the grid."""
        field = np.zeros(padded, lanes.dtype)
        boxes = self._boxes_of(field)
        for lane, index in enumerate(np.ndindex(boxes.shape[:3])):
            boxes[index] += lanes[..., lane]
        return field[self._inside]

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
