"""The labels of a learner's stream: its frames' coordinates, and the latest times."""

import dataclasses
import datetime
import itertools
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from omadre._labels.alignment import on_grid_of
from omadre._labels.axes import time_coordinate, time_index
from omadre._labels.containers import with_levels, with_metadata
from omadre._labels.dates import as_times, in_kind_of, is_dated, joined
from omadre._labels.jumps import first_jump
from omadre._labels.links import linked_names
from omadre._labels.rows import Rows
from omadre._labels.storing import as_text, decode, encode, plain_attributes
from omadre._labels.time_axis import TimeAxis
from omadre._online.player import State

# Enough to tell a calendar's pace through a few holidays. Opening hours need some whole days.
RECENT_TIMES, _RECENT_CYCLES = 128, 4


@dataclass(frozen=True)
class StreamLabels:
    """`frames_timed` is how many frames had been learned at the last of `times`."""

    time: Hashable
    frame: xr.DataArray  # Only its labels, name and units mean anything.
    times: pd.Index | None = None
    frames_timed: int = 0

    @classmethod
    def of(cls, frames: xr.DataArray, time: Hashable) -> "StreamLabels":
        dims = [dim for dim in frames.dims if dim != time]
        linked = linked_names([frames])
        passing = [
            name
            for name, coordinate in frames.coords.items()
            if time in coordinate.dims or not (coordinate.dims or name in linked)
        ]
        coords = frames.coords.to_dataset().drop_vars(passing).compute().coords
        blank = np.broadcast_to(np.nan, [frames.sizes[dim] for dim in dims])
        frame = with_metadata(xr.DataArray(blank, coords, dims), frames)
        frame.attrs = plain_attributes(frame.attrs)
        return cls(time, frame)

    def positions_of(self, frames: xr.DataArray, time: Hashable) -> Any:
        """For each of the learner's cells, its flat place within one of `frames`."""
        other = StreamLabels.of(frames, time).frame
        ours, theirs = self.frame.attrs.get("units"), other.attrs.get("units")
        if ours and theirs and ours != theirs:
            raise ValueError(
                f"The frame is in {theirs}, but earlier ones were in {ours}. Convert it."
            )
        for dim in set(other.dims) & set(other.indexes) & set(self.frame.indexes):
            # A checkpoint holds labels of no known kind as text.
            if self.frame.indexes[dim].inferred_type == "string":
                other = other.assign_coords({dim: _as_saved(other.indexes[dim])})
        places = other.copy(data=np.arange(other.size).reshape(other.shape))
        aligned = on_grid_of(self.frame, places, "The frame")
        return aligned.variable.set_dims(self.frame.sizes).values.ravel()

    def axis_of(self, frames: xr.DataArray, time: Hashable) -> tuple[TimeAxis, pd.Index | None]:
        """How the frames go on from the last time, and the stream's labels with theirs."""
        counted = self.times is not None and not is_dated(self.times)
        labels = frames.indexes.get(time) if counted else time_index(frames, time)
        if labels is None:
            return TimeAxis.of(xr.DataArray(frames.variable), time), None
        earlier, times = self._comparable(labels.rename(time))
        if times.hasnans:
            raise ValueError("A frame has no time. Drop it, or give it one.")
        if earlier is not None and len(times):
            _require_increasing([earlier[-1], times.min()])
        attrs = frames[time_coordinate(frames, time)].attrs
        axis = TimeAxis.of_labels(times, time, attrs, frame_size=self.frame.size, earlier=earlier)
        ordered = times[np.unique(axis.rows.cells, return_index=True)[1]]
        if not (ordered.is_monotonic_increasing and ordered.is_unique):
            _require_increasing(list(ordered))
        known = ordered if earlier is None else joined(earlier, ordered)
        if earlier is not None and (jump := first_jump(known, len(earlier))) is not None:
            note = f"Time jumps from {known[jump - 1]} to {known[jump]}, far beyond its pace."
            axis = dataclasses.replace(axis, notes=(note, *axis.notes))
        if as_times(labels) is None or not len(labels):
            return axis, known
        zoned = getattr(known, "tz", None) is not None and isinstance(labels, pd.DatetimeIndex)
        return axis, known if zoned else in_kind_of(known, labels.rename(time))

    def _comparable(self, labels: pd.Index) -> tuple[Any, Any]:
        """The earlier times and these, as one kind. A single frame's time has lost its zone."""
        if (times := as_times(labels)) is None or self.times is None:
            return self.times, labels if times is None else times
        earlier = as_times(self.times.rename(labels.name))
        if getattr(earlier, "tz", None) is None or not isinstance(times, pd.DatetimeIndex):
            return self.times if earlier is None else earlier, times
        # A checkpoint may know no more of a zone than its offset.
        if isinstance(earlier.tz, datetime.timezone) and times.tz not in (None, datetime.UTC):
            return earlier.tz_convert(times.tz), times
        return earlier, pd.to_datetime(times, utc=True).tz_convert(earlier.tz)

    def without_missed(
        self, axis: TimeAxis, frames_learned: int, is_endless: bool
    ) -> tuple[TimeAxis, int]:
        """The axis from its first row on, and how many frames before that were never given."""
        if not len(cells := axis.rows.cells):
            return axis, 0
        first, notes = int(cells.min()), axis.notes
        # Frames that came without a time, as NaN may, have taken the place of absent ones.
        n_missed = max(first - (frames_learned - self.frames_timed), 0)
        if not is_endless:
            distinct, cells = np.unique(cells, return_inverse=True)
            if n_missed or np.ptp(distinct) >= len(distinct):
                notes += (
                    "Some times are absent, but a learner of finite length counts only the frames "
                    "that it is given. Give NaN for those times, or use shape[0]=None.",
                )
            first = n_missed = 0
        rows = Rows(cells - first, int(cells.max()) - first + 1)
        return dataclasses.replace(axis, rows=rows, notes=notes), n_missed

    def after(self, times: pd.Index, frames_timed: int, axis: TimeAxis) -> "StreamLabels":
        """The labels once the frames up to the last of `times` have been learned."""
        slots = 0 if axis.timeline is None else axis.timeline.clock.slots
        recent = times[-max(RECENT_TIMES, _RECENT_CYCLES * slots) :]
        return dataclasses.replace(self, times=recent, frames_timed=frames_timed)

    def next_time(self, frames_learned: int) -> Any:
        """The label of the coming frame, or None if the labels so far do not tell it."""
        if self.times is None:
            return None
        axis = TimeAxis.of_labels(self.times, self.time)
        try:
            future = axis.following(frames_learned - self.frames_timed + 1)
        except ValueError:
            return None
        return in_kind_of(future, self.times.rename(self.time))[-1]

    def to_state(self) -> State:
        frame = self.frame
        stacked = [index for index in frame.indexes.values() if isinstance(index, pd.MultiIndex)]
        coords = [
            {"name": str(name), "dims": list(map(str, c.dims)), "attrs": plain_attributes(c.attrs)}
            | encode(frame.indexes[name] if name in frame.dims else c.values)
            for name, c in frame.coords.items()
            if not any(name in index.names for index in stacked)
        ]
        state = {
            "time": str(self.time),
            "name": None if frame.name is None else str(frame.name),
            "dims": list(map(str, frame.dims)),
            "shape": list(frame.shape),
            "attrs": frame.attrs,
            "encoding": plain_attributes(frame.encoding),
            "coords": coords,
            "times": None if self.times is None else encode(self.times),
            "frames_timed": self.frames_timed,
        }
        try:
            self.from_state(state, 0)
        except (ValueError, TypeError, LookupError) as error:
            raise ValueError(
                f"The frames' labels cannot be saved so that they load again ({error}). Give "
                "dimensions and coordinates plain names, and labels of numbers, dates or text."
            ) from error
        return state

    @classmethod
    def from_state(cls, state: State, frames_learned: int) -> "StreamLabels":
        blank = np.broadcast_to(np.nan, state["shape"])
        frame = xr.DataArray(blank, None, state["dims"], state["name"], state["attrs"])
        for stored in state["coords"]:
            labels, dims = decode(stored), stored["dims"]
            if isinstance(labels, pd.MultiIndex):
                frame = with_levels(frame, labels, dims[0])
            else:
                frame = frame.assign_coords({stored["name"]: (dims, labels, stored["attrs"])})
        frame.encoding = state.get("encoding", {})
        times = state["times"] and decode(state["times"])
        times = pd.Index(times) if isinstance(times, np.ndarray) else times
        times = None if times is None else times.rename(state["time"])  # It tells 20240131 apart.
        return cls(state["time"], frame, times, state.get("frames_timed", frames_learned))


def _as_saved(labels: pd.Index) -> Any:
    is_plain = labels.inferred_type == "string" or isinstance(labels, pd.MultiIndex)
    return labels if is_plain or is_dated(labels) else as_text(labels)


def _require_increasing(labels: list[Any]) -> None:
    try:
        backward = [(a, b) for a, b in itertools.pairwise(labels) if not b > a]
    except TypeError:
        raise ValueError(
            f"The frame's time, {labels[-1]!r}, is of another kind or calendar than the last one "
            "learned. Convert it."
        ) from None
    if backward:
        raise ValueError(
            f"Time runs backwards or stands still: {backward[0][1]} does not come after "
            f"{backward[0][0]}. Give only new frames."
        )
