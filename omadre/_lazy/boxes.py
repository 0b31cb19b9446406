"""Two ways to cut one array into boxes, such as chunks and tiles, and moving cells between them."""

import bisect
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from omadre._core.arrays import Floats
from omadre._denoise.tiling import Span, window_weights

Index = tuple[int, ...]
Box = tuple[Span, ...]


class Boxes:
    """Every product of one span from each axis. The spans of an axis are in order."""

    def __init__(self, axes: Sequence[Sequence[Span]]) -> None:
        self._axes = axes

    @classmethod
    def of_chunks(cls, chunks: Sequence[Sequence[int]]) -> "Boxes":
        edges = (itertools.accumulate(lengths, initial=0) for lengths in chunks)
        return cls([list(itertools.starmap(Span, itertools.pairwise(each))) for each in edges])

    def __getitem__(self, index: Index) -> Box:
        return tuple(spans[k] for spans, k in zip(self._axes, index, strict=True))

    def meeting(self, box: Box) -> list[Index]:
        """The boxes that share a cell with `box`."""
        ranges = (
            range(
                bisect.bisect_right(spans, span.start, key=lambda each: each.stop),
                bisect.bisect_left(spans, span.stop, key=lambda each: each.start),
            )
            for spans, span in zip(self._axes, box, strict=True)
        )
        return list(itertools.product(*ranges))


def assemble(box: Box, parts: list[Box], blocks: list[np.ndarray]) -> np.ndarray:
    """The cells of `box`, from the `blocks` of the disjoint `parts`. Further axes stay whole."""
    out = np.empty(_shape(box) + blocks[0].shape[len(box) :], blocks[0].dtype)
    for part, block in zip(parts, blocks, strict=True):
        out[_within(box, part)] = block[_within(part, box)]
    return out


def blend(box: Box, parts: list[Box], blocks: list[Floats]) -> Floats:
    """The cells of `box`, from the `blocks` of `parts` that fade into each other.

    Further axes come first, and stay whole.
    """
    out = np.zeros(np.shape(blocks[0])[: -len(box)] + _shape(box))
    for part, block in zip(parts, blocks, strict=True):
        shared: Any = _within(part, box)
        ours: Any = _within(box, part)
        out[..., *ours] += window_weights(part)[shared] * block[..., *shared]
    return out


def _shape(box: Box) -> Index:
    return tuple(span.stop - span.start for span in box)


def _within(box: Box, other: Box) -> tuple[slice, ...]:
    """Where, in `box`, the cells lie that it shares with `other`."""
    return tuple(
        slice(max(ours.start, theirs.start) - ours.start, min(ours.stop, theirs.stop) - ours.start)
        for ours, theirs in zip(box, other, strict=True)
    )
