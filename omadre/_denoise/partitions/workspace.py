"""Memory that one pass over a tree hands to the next, since fresh pages cost more than the pass."""

import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from omadre._core.arrays import Shape

_CACHE_LINE = 64


class Workspace:
    """Passes that run at the same time each get a block of their own.

    A block is made large enough for a like pass over so many `rectangles`.
    """

    def __init__(self, rectangles: int = 0) -> None:
        self._rectangles = rectangles
        self._blocks: list[np.ndarray] = []

    @contextmanager
    def lend(
        self, dtype: str, rectangles: int, *stages: list[Shape]
    ) -> Iterator[list[list[np.ndarray]]]:
        """Unfilled arrays for each stage. The first's last throughout, and the others share."""
        lasting, *others = ([_bytes(shape, dtype) for shape in stage] for stage in stages)
        size = sum(lasting) + max(map(sum, others)) + _CACHE_LINE
        try:
            block = self._blocks.pop()
        except IndexError:
            block = np.empty(0, np.uint8)
        if block.size < size:
            del block
            block = np.empty(max(size, size * self._rectangles // rectangles), np.uint8)
        start = -block.ctypes.data % _CACHE_LINE
        starts = [start] + [start + sum(lasting)] * len(others)
        yield [
            [
                np.ndarray(shape, dtype, block, offset)
                for shape, offset in zip(stage, itertools.accumulate([first, *sizes]), strict=False)
            ]
            for stage, first, sizes in zip(stages, starts, [lasting, *others], strict=True)
        ]
        self._blocks.append(block)


def _bytes(shape: Shape, dtype: str) -> int:
    return -(-math.prod(shape) * np.dtype(dtype).itemsize // _CACHE_LINE) * _CACHE_LINE
