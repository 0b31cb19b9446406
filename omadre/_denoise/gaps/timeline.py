"""Which axis of the standard form holds the frames, and which seasons they may have."""

from typing import NamedTuple

import numpy as np

from omadre._core.arrays import Floats
from omadre._core.grid import Grid, count_axes
from omadre._core.seasons import FEWEST_CYCLES, propose_seasons
from omadre._denoise.gaps.record import Record


class Timeline(NamedTuple):
    """Attributes
    ----------
    source
        The axis of the grid that is taken for time, or None for a picture.
    axis
        The same in the standard form. For a picture it is the one of length one.
    seasons
        The user's, or else the calendar's, to which the data may add.
    is_open
        Whether they may.
    """

    source: int | None
    axis: int
    seasons: tuple[float, ...]
    is_open: bool

    @classmethod
    def of(cls, grid: Grid, periods: tuple[float, ...]) -> "Timeline":
        """Without labels, time is the first axis of a series, of a volume, or of any seasons."""
        long = [axis for axis, side in enumerate(grid.shape) if side > 1]
        if grid.time in long:
            source = grid.time
        elif long and (count_axes(grid.shape) != 2 or (periods and grid.time is None)):
            source = long[0]
        else:
            return cls(None, 0, (), False)
        padded = (1,) * (3 - grid.ndim) + grid.shape
        axis = np.argsort(padded, kind="stable").tolist().index(source + 3 - grid.ndim)
        calendar = grid.seasons if source == grid.time else ()
        return cls(source, axis, periods or calendar, not periods)

    def frames(self, array: Floats) -> Floats:
        """An array whose last axes are those of the standard form, with time first among them."""
        return np.ascontiguousarray(np.moveaxis(array, self.axis - 3, -3))

    def unframe(self, array: np.ndarray) -> np.ndarray:
        return np.moveaxis(array, -3, self.axis - 3)

    def record(self, frames: Floats, start: int) -> Record:
        found = propose_seasons(frames, self.seasons) if self.is_open else ()
        seasons = self.seasons + found
        if frames[0].size == 1:
            seasons = tuple(each for each in seasons if FEWEST_CYCLES * each <= len(frames))
        return Record(seasons, start)
