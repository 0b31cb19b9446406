"""The labels of a learner's stream: its frames' coordinates, and the latest times."""

import dataclasses
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from omadre._api.frames import RECENT_LABELS, joined
from omadre._labels.alignment import on_grid_of
from omadre._online.player import State

_CFTIME_UNITS = "microseconds since 2000-01-01"


@dataclass(frozen=True)
class StreamLabels:
    time: Hashable
    frame: xr.DataArray  # Only its labels, name and units mean anything.
    times: pd.Index | None = None

    @classmethod
    def of(cls, frames: xr.DataArray, time: Hashable) -> "StreamLabels":
        dims = [dim for dim in frames.dims if dim != time]
        coords = {
            name: coordinate.variable.compute()
            for name, coordinate in frames.coords.items()
            if coordinate.dims and time not in coordinate.dims
        }
        blank = np.broadcast_to(np.nan, [frames.sizes[dim] for dim in dims])
        return cls(time, xr.DataArray(blank, coords, dims, frames.name, _text_attributes(frames)))

    def positions_of(self, frames: xr.DataArray, time: Hashable) -> Any:
        """For each of the learner's cells, its flat place within one of `frames`."""
        other = StreamLabels.of(frames, time).frame
        ours, theirs = self.frame.attrs.get("units"), other.attrs.get("units")
        if ours and theirs and ours != theirs:
            raise ValueError(
                f"The frame is in {theirs}, but earlier ones were in {ours}. Convert it."
            )
        places = other.copy(data=np.arange(other.size).reshape(other.shape))
        aligned = on_grid_of(self.frame, places, "The frame")
        return aligned.variable.set_dims(self.frame.sizes).values.ravel()

    def after(self, times: pd.Index | None) -> "StreamLabels":
        """The labels once frames at these times have been learned."""
        if times is None or not len(times):
            return self
        known = times if self.times is None else joined(self.times, times)
        return dataclasses.replace(self, times=known[-RECENT_LABELS:])

    def in_own_zone(self, times: pd.Index | None) -> pd.Index | None:
        """xarray gives the time of a single frame in UTC, without its zone."""
        zone = getattr(self.times, "tz", None)
        if zone is None or not isinstance(times, pd.DatetimeIndex):
            return times
        return pd.to_datetime(times, utc=True).tz_convert(zone)

    def require_later(self, times: pd.Index | None) -> None:
        if times is None:
            return
        if times.hasnans:
            raise ValueError("A frame has no time. Drop it, or give it one.")
        earlier = [] if self.times is None else list(self.times[-1:])
        try:
            if not (times.is_monotonic_increasing and times.is_unique):
                labels = [*earlier, *times]
            else:
                labels = [*earlier, *times[:1]]
            backward = [(a, b) for a, b in zip(labels, labels[1:], strict=False) if not b > a]  # noqa: RUF007
        except TypeError:
            raise ValueError(
                f"The frame's time, {times[0]!r}, is of another kind or calendar than the last one "
                "learned. Convert it."
            ) from None
        if backward:
            raise ValueError(
                f"Time runs backwards or stands still: {backward[0][1]} does not come after "
                f"{backward[0][0]}. Give only new frames, in order."
            )

    def to_state(self) -> State:
        coords = [
            {"name": str(name), "dims": list(map(str, c.dims)), "attrs": _text_attributes(c)}
            | _encode(c.to_index() if name in self.frame.dims else c.values)
            for name, c in self.frame.coords.items()
        ]
        return {
            "time": str(self.time),
            "name": None if self.frame.name is None else str(self.frame.name),
            "dims": list(map(str, self.frame.dims)),
            "shape": list(self.frame.shape),
            "attrs": self.frame.attrs,
            "coords": coords,
            "times": None if self.times is None else _encode(self.times),
        }

    @classmethod
    def from_state(cls, state: State) -> "StreamLabels":
        coords = {c["name"]: (c["dims"], _decode(c), c["attrs"]) for c in state["coords"]}
        blank = np.broadcast_to(np.nan, state["shape"])
        frame = xr.DataArray(blank, coords, state["dims"], state["name"], state["attrs"])
        times = state["times"] and _decode(state["times"])
        return cls(
            state["time"], frame, pd.Index(times) if isinstance(times, np.ndarray) else times
        )


def _text_attributes(array: xr.DataArray) -> dict[str, str]:
    return {str(key): value for key, value in array.attrs.items() if isinstance(value, str)}


def _encode(labels: Any) -> State:
    """Labels as an array that needs no pickle, and what it takes to restore them."""
    if isinstance(labels, xr.CFTimeIndex):
        import cftime

        numbers = cftime.date2num(labels.values, _CFTIME_UNITS, labels.calendar)
        return {"values": np.asarray(numbers), "calendar": labels.calendar}
    if isinstance(labels, pd.PeriodIndex):
        return {"values": labels.to_timestamp().values, "period": labels.freqstr}
    if isinstance(labels, pd.DatetimeIndex) and labels.tz is not None:
        return {"values": labels.tz_convert(None).values, "zone": str(labels.tz)}
    values = np.asarray(labels)
    return {"values": values.astype(str) if values.dtype.kind in "OT" else values}


def _decode(state: State) -> Any:
    values = state["values"]
    if "calendar" in state:
        import cftime

        return xr.CFTimeIndex(cftime.num2date(values, _CFTIME_UNITS, state["calendar"]))
    if "period" in state:
        return pd.DatetimeIndex(values).to_period(state["period"])
    if "zone" in state:
        return pd.DatetimeIndex(values, tz="UTC").tz_convert(state["zone"])
    return values
