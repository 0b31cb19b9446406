"""The dyadic rectangles of several shifted grids, in the tables that the kernel reads."""

import math
from collections.abc import Sequence

from omadre._core.arrays import Indices, Shape
from omadre._denoise.partitions.intervals import Intervals


class Lattice:
    """The rectangles of a 3D grid under every combination of the shifts of its axes.

    A level (a, b, c) holds the rectangles with sides 2^a, 2^b and 2^c, clipped to the grid. The
    top level has one for each combination, or member, and each of those covers the grid.

    Attributes
    ----------
    heights
        The number of levels along each axis.
    planes, rows, columns, firsts
        The tables of the three axes, as `Intervals` describes them.
    """

    def __init__(self, shape: Shape, shifts: Sequence[Indices]) -> None:
        self.shape = shape
        self.axes = [Intervals(*axis) for axis in zip(shape, shifts, strict=True)]
        self.heights = tuple(len(axis.counts) for axis in self.axes)
        self.members = math.prod(axis.counts[-1] for axis in self.axes)
        self._plane_slots, self.planes = self.axes[0].as_outer()
        self.row_slots, self.rows = self.axes[1].as_outer()
        self.firsts, self.columns = self.axes[2].as_columns()
        self.width = self.columns.shape[1]
        self.rectangles = math.prod(self.of_all(1))

    def of_all(self, channels: int) -> Shape:
        """The shape of an array that holds every rectangle."""
        return len(self.rows), len(self.planes), channels, self.width

    def of_live(self, channels: int, along_first_cut: bool) -> Shape:
        """The shape of one that holds each rectangle until its relatives have read it."""
        if along_first_cut:
            return self.row_slots * self.shape[0] + self._plane_slots, channels, self.width
        return self.row_slots * len(self.planes), channels, self.width
