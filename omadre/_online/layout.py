"""Number the experts of a family on a grid, for the kernels."""

import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np

from omadre._core.arrays import WIDEST_VECTOR, Flags, Indices, Shape
from omadre._online.families import Family, Rectangles, Subsets


def padded(shape: Shape) -> tuple[int, int, int]:
    """The kernels' three axes: the leading one stays first, and the last of several stays last."""
    return shape[0], math.prod(shape[1:-1]), shape[-1] if len(shape) > 1 else 1


def real_axes(ndim: int) -> tuple[int, ...]:
    """Where a grid's own axes lie among the padded three."""
    return ((0,), (0, 2), (0, 1, 2))[ndim - 1]


@dataclass(frozen=True)
class AxisIntervals:
    """The intervals of one axis: layers of equal blocks, or all those on multiples of `step`."""

    length: int
    # (level, shift): blocks of 2^level cells, the first one `shift` cells short.
    layers: tuple[tuple[int, int], ...] = ()
    step: int = 0

    @classmethod
    def dyadic(cls, length: int) -> "AxisIntervals":
        return cls(length, tuple((level, 0) for level in range((length - 1).bit_length() + 1)))

    @property
    def n_steps(self) -> int:
        return -(-self.length // self.step) if self.step else 0

    @functools.cached_property
    def count(self) -> int:
        return self.n_steps * (self.n_steps + 1) // 2 + sum(self.blocks())

    @property
    def most_per_cell(self) -> int:
        return (self.n_steps + 1) ** 2 // 4 + len(self.layers)

    @functools.cached_property
    def counts(self) -> dict[str, int]:
        """The kernels' `AxisCounts`."""
        sizes = {"length": self.length, "n_layers": len(self.layers), "step": self.step}
        return sizes | {"n_intervals": self.count, "most_per_cell": self.most_per_cell}

    def blocks(self) -> list[int]:
        """How many each layer has."""
        return [((self.length - 1 + shift) >> level) + 1 for level, shift in self.layers]

    @functools.cached_property
    def layer_table(self) -> Indices:
        """Three rows: the layers' levels, shifts, and the numbers of their first intervals.

        The kernels read whole vectors, so zeros follow.
        """
        firsts = itertools.accumulate(self.blocks(), initial=0)
        columns = [(*layer, first) for layer, first in zip(self.layers, firsts, strict=False)]
        return np.array(columns + [(0, 0, 0)] * WIDEST_VECTOR, np.int64).T.copy()

    def bounds(self) -> Indices:
        """Rows of start and stop, in the kernels' order."""
        if self.step:
            stops, starts = np.tril_indices(self.n_steps)
            edges = np.stack([starts, stops + 1], axis=1) * self.step
        else:
            edges = np.concatenate(
                [
                    ((np.arange(count)[:, None] + (0, 1)) << level) - shift
                    for (level, shift), count in zip(self.layers, self.blocks(), strict=True)
                ]
            )
        return np.clip(edges, 0, self.length)


@dataclass(frozen=True)
class Layout:
    """Products of one interval from each of three axes, in C order; then the listed subsets."""

    axes: tuple[AxisIntervals, ...]
    subsets: Flags | None = None

    @classmethod
    def of(cls, family: Family, shape: Shape) -> "Layout":
        sides = padded(shape)
        if isinstance(family, Rectangles):
            return cls(tuple(AxisIntervals(side, step=min(family.step, side)) for side in sides))
        if not isinstance(family, Subsets):
            return _dyadic(sides)
        if family.masks.shape[1:] != shape:
            raise ValueError(
                f"The masks of Subsets have shape {family.masks.shape[1:]}, but the grid has "
                f"shape {shape}. Give masks of the grid's shape, in the order of `dims`."
            )
        axes = _dyadic(sides).axes if family.dyadic else tuple(map(AxisIntervals, sides))
        return cls(axes, family.masks.reshape(len(family.masks), -1))

    @functools.cached_property
    def shape(self) -> Shape:
        return tuple(axis.length for axis in self.axes)

    @property
    def n_subsets(self) -> int:
        return 0 if self.subsets is None else len(self.subsets)

    @functools.cached_property
    def n_rectangles(self) -> int:
        return math.prod(axis.count for axis in self.axes)

    @property
    def n_experts(self) -> int:
        return self.n_rectangles + self.n_subsets

    @property
    def per_frame(self) -> int:
        return self.axes[1].count * self.axes[2].count

    @functools.cached_property
    def most_per_cell(self) -> int:
        return math.prod(axis.most_per_cell for axis in self.axes) + self.n_subsets

    def rarely_used(self, n_cached: int) -> Indices:
        """The places, in a cell's list, of the small rectangles that do not fit in a cache.

        Each layer gives a cell one rectangle, so the fewer it has, the more each is used.
        """
        return _rarely_used(self.axes, n_cached)

    def subsets_by_cell(self) -> tuple[Indices, ...]:
        """Cell c lies in the experts members[starts[c]:starts[c + 1]]."""
        if self.subsets is None:
            return ()
        cells, members = np.nonzero(self.subsets.T)
        starts = np.searchsorted(cells, np.arange(self.subsets.shape[1] + 1))
        return starts.astype(np.int64), (members + self.n_rectangles).astype(np.int64)


# A study sets up the same layout for every run.
@functools.lru_cache(maxsize=32)
def _dyadic(sides: Shape) -> Layout:
    return Layout(tuple(map(AxisIntervals.dyadic, sides)))


@functools.lru_cache(maxsize=32)
def _rarely_used(axes: tuple[AxisIntervals, ...], n_cached: int) -> Indices:
    leading, middle, last = (np.array(axis.blocks(), float) for axis in axes)
    counts = np.multiply.outer(np.outer(middle, last), leading).ravel()
    ranks = np.argsort(counts)
    return np.sort(ranks[np.cumsum(counts[ranks]) > n_cached]).astype(np.int64)
