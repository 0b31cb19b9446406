"""What a window knows of the whole record: its seasons, and a sample of frames from elsewhere."""

from typing import NamedTuple

import numpy as np

from omadre._core.arrays import Floats, Indices
from omadre._core.seasons import FEWEST_CYCLES

_HARMONICS = 2
_FRAMES_PER_WAVE = 4


class Frames(NamedTuple):
    """Frames without gaps, and the step of the record at which each was taken."""

    values: Floats
    times: Indices

    def joined(self, *others: "Frames") -> "Frames":
        return Frames(*map(np.concatenate, zip(self, *others, strict=True)))

    def climate(self, seasons: tuple[float, ...], times: Indices) -> Floats:
        """Each cell's mean and the first harmonics of its seasons, at `times`."""
        rates = [
            2 * np.pi * k / season
            for k in range(1, _HARMONICS + 1)
            for season in seasons
            if 2 * k <= season <= (1 + np.ptp(self.times)) / FEWEST_CYCLES
        ][: len(self.times) // (2 * _FRAMES_PER_WAVE)]

        def waves(at: Indices) -> Floats:
            angles = np.outer(at, rates)
            return np.column_stack([np.ones(len(at)), np.cos(angles), np.sin(angles)])

        design = waves(self.times)
        ridge = np.diag([0.0] + [1.0] * 2 * len(rates))
        shares = np.linalg.solve(design.T @ design + ridge, design.T)
        return np.tensordot(waves(times), np.tensordot(shares, self.values, 1), 1)


class Record(NamedTuple):
    """Where a window lies in the whole record, and what is known of the rest.

    Attributes
    ----------
    seasons
        In frames. They are proposed, and may not be there.
    start
        The step at which the window starts.
    elsewhere
        Kriged frames of the window's cells, from before and after it.
    """

    seasons: tuple[float, ...] = ()
    start: int = 0
    elsewhere: Frames | None = None

    def lent(self, archive: Frames | None, frames: int) -> "Record":
        """With the part of `archive` that lies outside the window's own `frames`.

        Those inside would give away the cells that are held out.
        """
        if archive is None:
            return self
        outside = (archive.times < self.start) | (archive.times >= self.start + frames)
        elsewhere = Frames(archive.values[outside], archive.times[outside])
        return self._replace(elsewhere=elsewhere if outside.any() else None)

    def usual(self, frames: int, levels: tuple[float, ...]) -> Floats | None:
        """For a window without data: the climate, stacked on the offsets of its quantiles."""
        if self.elsewhere is None:
            return None
        values, times = self.elsewhere
        climate = self.elsewhere.climate(self.seasons, self.start + np.arange(frames))
        offsets = np.quantile(values - self.elsewhere.climate(self.seasons, times), levels)
        return np.array([climate, *(np.full(climate.shape, offset) for offset in offsets)])
