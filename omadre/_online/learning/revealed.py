"""Which cells a learner has seen, and whether the next ones are allowed."""

from typing import Any

import numpy as np

from omadre._core.arrays import Indices
from omadre._core.grid import Grid
from omadre._core.memory import require_memory


class OutOfRangeError(IndexError, ValueError):
    """A cell outside the grid."""


class Revealed:
    """A flag for each cell; in an endless stream, for each cell of the latest frame."""

    def __init__(self, grid: Grid) -> None:
        self.grid, self.shape, self.endless = grid, grid.shape, grid.endless
        self.frame_size, self.size = grid.frame_size, min(grid.size, 2**62)
        n_flags = self.frame_size if self.endless else self.size
        require_memory(n_flags, "A learner of this shape", "Use shape[0]=None for a long stream.")
        # The kernel's shortcut writes to both arrays.
        self.flags = np.zeros(n_flags, np.uint8)
        self.latest = np.array([-1], np.int64)

    def cells_of(self, index: Any) -> Indices:
        """Flat indices, in the shape that results for `index` have."""
        if not isinstance(index, tuple):
            index = _integers(index)
            rows = index.ndim == 2 and index.shape[1] == len(self.shape) > 1
            index = tuple(index.T) if rows else index
        if not isinstance(index, tuple):
            self._require_below(index, self.size, "Flat index")
            return index.astype(np.int64)
        if len(index) != len(self.shape):
            raise OutOfRangeError(
                f"Got {len(index)} indices for a grid of {len(self.shape)} axes. Give one each."
            )
        cells = np.zeros((), np.int64)
        for axis, (part, side) in enumerate(zip(map(_integers, index), self.shape, strict=True)):
            limit = side if axis else self.size // self.frame_size
            self._require_below(part, limit, f"On axis {axis}, index")
            cells = cells * side + part.astype(np.int64)
        return np.asarray(cells)

    def _require_below(self, index: Indices, limit: int, what: str) -> None:
        outside = (index < 0) | (index >= limit)
        if outside.any():
            raise OutOfRangeError(
                f"{what} {index[outside][0]} is out of range: it must be from 0 to {limit - 1}."
            )

    def require_live(self, cells: Indices, in_turn: bool = False) -> None:
        """An endless stream has forgotten the experts of earlier frames."""
        if not self.endless:
            return
        frames = np.concatenate([self.latest, cells // self.frame_size])
        reached = np.maximum.accumulate(frames) if in_turn else np.full_like(frames, frames[0])
        if (past := frames < reached).any():
            raise ValueError(
                f"Time runs backwards: frame {frames[past][0]} comes after frame "
                f"{reached[past][0]}. An endless stream takes its frames in order; for any "
                "order, give the learner a finite shape."
            )

    def require_new(self, cells: Indices) -> None:
        self.require_live(cells, in_turn=True)
        flagged = cells // self.frame_size == self.latest[0] if self.endless else slice(None)
        ordered = np.sort(cells)
        known = cells[flagged][self.flags[cells[flagged] % len(self.flags)] > 0]
        twice = np.concatenate([known, ordered[1:][ordered[1:] == ordered[:-1]]])
        if twice.size:
            frame, rest = divmod(int(twice[0]), self.frame_size)
            cell = (frame, *map(int, np.unravel_index(rest, (1, *self.shape[1:]))[1:]))
            raise ValueError(
                f"Cell {cell if len(cell) > 1 else frame} is revealed twice. "
                "Update each cell once; nothing was learned from this call."
            )

    def mark(self, cells: Indices) -> None:
        latest = cells.max() // self.frame_size
        if self.endless:
            if latest > self.latest[0]:
                self.flags[:] = 0
            cells = cells[cells // self.frame_size == latest] % self.frame_size
        self.flags[cells] = 1
        self.latest[0] = max(self.latest[0], latest)


def _integers(index: Any) -> Indices:
    array = np.asarray(index)
    if array.dtype.kind == "O" and all(isinstance(item, int) for item in array.flat):
        raise OutOfRangeError(f"The index {index} is out of range.")
    if array.dtype.kind not in "iu" and array.size:
        raise TypeError(
            f"An index must be a whole number, a tuple of them or an integer array, not {index!r}."
        )
    return array
