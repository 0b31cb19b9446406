"""Put rows that come in any order, with absent and repeated times, on an evenly spaced axis."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from omadre._core.arrays import Indices
from omadre._labels.axes import time_among, time_coordinate, time_index
from omadre._labels.dates import as_times, joined, unread_dates
from omadre._labels.names import is_time_name
from omadre._labels.rows import Rows
from omadre._labels.steps import strays
from omadre._labels.timeline import NO_STEP, Timeline

# Absent frames cost memory and time. There may be so many for each row, or else so many frames
# with so many cells in all. A stream passes them one by one, and so can afford some more.
_ABSENT_PER_ROW, _ABSENT_FRAMES, _ABSENT_CELLS, _ABSENT_IN_STREAM = 3, 2**16, 2**22, 400
# With more rows than this for each time, the stamps are coarser than the data.
_MOST_ROWS_PER_TIME = 2


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """The rows along `dim`, their cells, and what the user should hear of them.

    `times` holds each row's time, if there are any. The `timeline` of a stream begins with times
    from before the rows.
    """

    dim: Hashable
    rows: Rows
    times: Any = None
    timeline: Timeline | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, data: Any, dim: Hashable, frame_size: int = 1, earlier: pd.Index | None = None
    ) -> "TimeAxis":
        """`data` is a DataArray or a Dataset. `earlier` holds increasing labels from before."""
        index, as_given = time_index(data, dim), cls(dim, Rows.in_order(data.sizes[dim]))
        if index is None:
            return as_given
        attrs = data.coords.variables[time_coordinate(data, dim)].attrs
        times, before = as_times(index), None if earlier is None else as_times(earlier)
        if before is not None and not len(index):
            times = before[:0]
        if times is None:
            return replace(as_given, notes=unread_dates(index))
        if not _tells_time(data, dim, times):
            known = _after(before, times)
            if not (known.is_monotonic_increasing or known.is_monotonic_decreasing):
                known = known.unique().sort_values()
            return replace(as_given, times=times, timeline=Timeline.of(known, attrs))
        most_absent = max(
            _ABSENT_PER_ROW * len(times), min(_ABSENT_FRAMES, _ABSENT_CELLS // max(frame_size, 1))
        )
        return _arranged(dim, times, before, attrs, most_absent)

    @classmethod
    def of_labels(
        cls, labels: pd.Index, dim: Hashable, attrs: Any = None, **more: Any
    ) -> "TimeAxis":
        return cls.of(xr.Dataset(coords={dim: xr.Variable([dim], labels, attrs)}), dim, **more)

    @property
    def seasons(self) -> tuple[float, ...]:
        return () if self.timeline is None else self.timeline.seasons

    def following(self, count: int) -> pd.Index:
        if self.timeline is None:
            raise ValueError(NO_STEP)
        return self.timeline.following(count)

    def extended(self, count: int) -> "TimeAxis":
        return replace(self, rows=self.rows.extended(count), notes=())

    def completed(self) -> pd.Index | None:
        """The time of every cell, if some cells have no row."""
        timeline, size = self.timeline, self.rows.size
        if timeline is None or not timeline.n_absent:
            return None
        n_ahead = len(self.rows.cells) - len(self.times)
        times = joined(timeline.completed(), self.following(n_ahead))
        return times[len(times) - size :]


def _tells_time(data: Any, dim: Hashable, times: pd.Index) -> bool:
    """Row numbers do not: pandas shuffles them when it sorts a table, and thins them in a query."""
    if times.dtype.kind not in "iuf":
        return True
    if str(dim).lower() == "day" and len(times) and times.max() <= 366:
        # Days of the month or year start again now and then.
        return not 0 < np.count_nonzero(np.diff(times.to_numpy(float)) < 0) <= len(times) / 20 + 1
    if time_among(data, [dim]) is not None or is_time_name(dim):
        return True
    return times.is_monotonic_increasing and (times.dtype.kind == "f" or dim != "dim_0")


def _after(before: pd.Index | None, times: pd.Index) -> pd.Index:
    return times if before is None else joined(before, times)


def _arranged(
    dim: Hashable, times: Any, before: Any, attrs: dict[Any, Any], most_absent: int
) -> TimeAxis:
    distinct, ranks = _distinct(times)
    along, notes = "" if dim == "dim_0" else f" along {dim}", []
    if n_timeless := np.count_nonzero(ranks < 0):
        notes.append(f"Rows that have no time{along} are left out ({n_timeless:,}), and get NaN.")
    known = _after(before, distinct)
    if (timeline := Timeline.of(known, attrs)) is None:
        return TimeAxis(dim, Rows(ranks, 0), times, None, tuple(notes))
    if n_repeats := len(times) - n_timeless - len(distinct):
        first = distinct[np.argmax(np.bincount(ranks[ranks >= 0]) > 1)]
        coarse = len(times) - n_timeless > _MOST_ROWS_PER_TIME * len(distinct)
        notes.append(
            f"Some rows repeat a time{along} ({n_repeats:,}, from {first}). "
            + ("The rows count as evenly spaced." if coarse else "Such rows are averaged.")
            + " If they belong to several series, tell them apart by a level of the index."
        )
        if coarse:
            stepless = replace(timeline, step=0, frequency=None, positions=np.arange(len(known)))
            return TimeAxis(dim, Rows.sorted_by(ranks), times, stepless, tuple(notes))

    if known is times and timeline.regular and not timeline.n_absent:
        return TimeAxis(dim, Rows(ranks, len(ranks)), times, timeline)
    places = np.arange(len(known))
    if not timeline.regular:
        timeline, places = _without_strays(timeline, attrs)
        if not timeline.regular:
            notes.append(f"The times{along} are uneven; cells are treated as evenly spaced.")
        elif (n_strays := len(known) - len(timeline.times)) and before is None:
            notes.append(f"Times{along} that fall between steps ({n_strays:,}) join the nearest.")
    n_before = len(known) - len(distinct)
    if n_before:
        most_absent += _ABSENT_IN_STREAM + timeline.positions[places[n_before - 1]]
    if timeline.n_absent > most_absent:
        after = timeline.times[np.argmax(np.diff(timeline.positions))]
        notes.append(
            f"The longest gaps{along}, as after {after}, count as shorter than they are. "
            "Check for a mistyped time."
        )
        timeline = timeline.shortened(most_absent)
    positions = timeline.positions[places]
    # A stream cannot add to a frame that it has learned.
    cells = np.maximum(positions[n_before:] - (positions[n_before - 1] + 1 if n_before else 0), 0)
    size = int(cells[-1]) + 1 if len(cells) else 0
    return TimeAxis(dim, Rows(np.append(cells, -1)[ranks], size), times, timeline, tuple(notes))


def _distinct(times: Any) -> tuple[Any, Indices]:
    """The times in order, and each row's place among them, or -1."""
    if times.is_monotonic_increasing and times.is_unique and not times.hasnans:
        return times, np.arange(len(times))
    ranks, distinct = pd.factorize(times, sort=True)
    return xr.CFTimeIndex(distinct) if isinstance(times, xr.CFTimeIndex) else distinct, ranks


def _without_strays(timeline: Timeline, attrs: dict[Any, Any]) -> tuple[Timeline, Indices]:
    """A reading between steps must not hide the step. Also returns each time's nearest kept one."""
    counts = timeline.clock.counts
    kept = np.flatnonzero(~strays(counts))
    regular = Timeline.of(timeline.times[kept], attrs) if len(kept) < len(counts) else None
    if regular is None or not regular.regular:
        return timeline, np.arange(len(counts))
    return regular, np.rint(np.interp(counts, counts[kept], np.arange(len(kept)))).astype(np.int64)
