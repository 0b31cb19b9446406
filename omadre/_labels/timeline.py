"""The pace of a time axis: its step, the stamps that are absent, its seasons, what comes next."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from omadre._core.arrays import Indices
from omadre._labels.clocks import Clock, plain_clocks, slotted_clocks
from omadre._labels.dates import as_times, joined
from omadre._labels.steps import JITTER, find_steps, rounded_steps, usual_gap

# A calendar that skips weekends or nights must save this share of the cells to be believed.
_LEAST_SAVED = 0.25
# Enough labels to tell the pace of a calendar that skips nothing.
_RECENT = 25


@dataclass(frozen=True)
class Timeline:
    """Increasing times, each at its cell of an evenly spaced axis.

    Times that keep to no step are not `regular`, and lie in neighbouring cells. `step` is in the
    clock's counts, and 0 where the times show none.
    """

    times: Any
    clock: Clock
    step: float
    positions: Indices
    regular: bool
    frequency: Any = None

    @classmethod
    def of(cls, index: pd.Index, attrs: Mapping[Any, Any] | None = None) -> "Timeline | None":
        """None if `index` is empty or holds no times. `attrs` may give the units of numbers."""
        times = as_times(index)
        if times is None or not len(times := times.dropna() if times.hasnans else times):
            return None
        clocks, rows = list(plain_clocks(times, attrs or {})), np.arange(len(times))
        frequency = _frequency(times)
        if len(times) == 1:
            step = getattr(frequency, "n", 0) if isinstance(times, pd.PeriodIndex) else 0
            return cls(times, clocks[0], getattr(times, "step", step), rows, True, frequency)
        best = cls._best(times, clocks)
        if best is None or best.n_absent > _LEAST_SAVED * best.size:
            slotted = cls._best(times, slotted_clocks(times, "DW" if best else "DWMY"))
            if slotted and (best is None or slotted.size < (1 - _LEAST_SAVED) * best.size):
                best = slotted
        if best is None:
            frequency = frequency or _inferred_frequency(times)
            best = cls._best(times, clocks, rounded_steps)
        if best is None:
            step = usual_gap(np.diff(clocks[-1].counts[-_RECENT:]))
            best = cls(times, clocks[-1], step, rows, False)
        if best.n_absent:
            frequency = frequency or _inferred_frequency(times)
        if frequency is None:
            return best
        return replace(best, positions=rows, regular=True, frequency=frequency)

    @classmethod
    def _best(
        cls, times: pd.Index, clocks: Iterable[Clock], find: Any = find_steps
    ) -> "Timeline | None":
        """By the clock that leaves fewest cells empty, and then by one that is exact."""
        found = [(clock, steps) for clock in clocks if (steps := find(clock.counts))]
        if not found:
            return None
        clock, steps = min(found, key=lambda pair: (pair[1].positions[-1], not pair[1].exact))
        return cls(times, clock, steps.step, steps.positions, True)

    @property
    def size(self) -> int:
        return int(self.positions[-1]) + 1

    @property
    def n_absent(self) -> int:
        return self.size - len(self.times)

    @property
    def seasons(self) -> tuple[float, ...]:
        """The calendar's days, weeks and years in steps, but for those shorter than 2."""
        gaps = np.diff(self.clock.counts) / np.diff(self.positions)
        step = abs(self.step)
        if not step or (len(gaps) and np.median(np.abs(np.abs(gaps) / step - 1)) > JITTER):
            return ()
        lengths = np.array(self.clock.seasons, float) / step
        if len(gaps) and np.ptp(gaps) and (lengths >= 2).any():
            # Jitter hides the step, which is likely to divide the shortest season.
            shortest = lengths[lengths > 0.9].min()
            if abs(round(shortest) / shortest - 1) < JITTER / 2:
                lengths *= round(shortest) / shortest
        return tuple(sorted({x for x in np.round(lengths, 6).tolist() if x >= 2}))

    def following(self, count: int) -> pd.Index:
        """The `count` times after the last."""
        if isinstance(self.times, pd.DatetimeIndex) and self.frequency is not None:
            last, unit = self.times[-1], self.times.unit
            return pd.date_range(last, periods=count + 1, freq=self.frequency, unit=unit)[1:]
        if not self.step:
            raise ValueError(
                "The last times repeat, so `ahead` has no step to go on. Drop the repeats."
                if len(self.times) > 1
                else NO_STEP
            )
        return self.clock.labels(self.clock.counts[-1] + self.step * np.arange(1, count + 1))

    def shortened(self, most_absent: int) -> "Timeline":
        """With the longest gaps cut to so many cells in all, by whole seasons if possible."""
        if self.n_absent <= most_absent:
            return self
        absent = np.diff(self.positions) - 1
        ordered = np.sort(absent).astype(float)
        totals = np.cumsum(ordered) - ordered  # Of the shorter gaps.
        limit = int(((most_absent - totals) / np.arange(len(absent), 0, -1)).max())
        season = int(max((s for s in self.seasons if s <= limit and s % 1 == 0), default=1))
        absent = np.where(absent > limit, limit - (limit - absent) % season, absent)
        return replace(self, positions=np.concatenate([[0], np.cumsum(absent + 1)]))

    def completed(self) -> Any:
        """A time for every cell, the given ones unchanged."""
        if not self.n_absent:
            return self.times
        is_absent = np.ones(self.size, bool)
        is_absent[self.positions] = False
        cells, counts = np.flatnonzero(is_absent), self.clock.counts
        before = np.searchsorted(self.positions, cells) - 1
        gaps = counts[before + 1] - counts[before]
        offsets = gaps / np.rint(gaps / self.step) * (cells - self.positions[before])
        if counts.dtype.kind != "f":
            exact = self.step * (cells - self.positions[before])
            offsets = np.where(gaps % self.step, np.rint(offsets).astype(np.int64), exact)
        both = joined(self.times, self.clock.labels(counts[before] + offsets))
        return both[np.argsort(np.concatenate([self.positions, cells]), kind="stable")].rename(
            self.times.name
        )


NO_STEP = (
    "Cannot tell which labels follow the last: `ahead` needs a time coordinate of at "
    "least two numbers or dates. Give more frames, or drop the coordinate."
)


def _frequency(times: Any) -> Any:
    """The one that the index itself states. Periods may have gaps all the same."""
    if isinstance(times, pd.PeriodIndex):
        return times.freq if len(times) == 1 else None
    return times.freq if isinstance(times, pd.DatetimeIndex) else None


def _inferred_frequency(times: Any) -> Any:
    """Business hours, the third Friday of each month, and the like."""
    if not isinstance(times, pd.DatetimeIndex):
        return None
    return pd.DatetimeIndex(times, freq="infer").freq
