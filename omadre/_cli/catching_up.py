"""Which of a daily job's frames are new, and whether their times can be believed."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from omadre._api.stream_labels import RECENT_TIMES
from omadre._cli.report import say
from omadre._files.choosing import listed
from omadre._labels.dates import as_times, joined
from omadre._labels.jumps import first_jump
from omadre._labels.timeline import Timeline

# A first run's history may have long gaps. One is suspect if less than this share follows it.
_LEAST_CONFIRMING = 0.05


def times_of(data: xr.DataArray, dim: str, recent: pd.Index | None) -> Any:
    """The frames' times, as they compare with the state's."""
    times = as_times(data.indexes[dim])
    if getattr(recent, "tz", None) is not None and isinstance(times, pd.DatetimeIndex):
        return pd.to_datetime(times, utc=True).tz_convert(recent.tz)  # type: ignore[union-attr]
    return times


def new_frames(data: xr.DataArray, dim: str, recent: pd.Index | None) -> xr.DataArray:
    if recent is None:
        return data
    times = times_of(data, dim, recent)
    try:
        new = np.flatnonzero(~np.asarray(times <= recent[-1]))
    except TypeError as error:
        raise ValueError(
            f"the state ends at {recent[-1]}, which cannot be compared with the input's "
            f"{times[0]}; use one calendar, or start another state"
        ) from error
    first = times.size - len(new)
    return data.isel({dim: slice(first, None) if (new >= first).all() else new})


def with_absent_places(data: xr.DataArray, frame: xr.DataArray) -> xr.DataArray:
    """A table has no row for a station that has not reported."""
    for dim, known in frame.indexes.items():
        given = data.indexes.get(dim)
        if given is not None and len(given) < len(known) and given.isin(known).all():
            absent = listed(known.difference(given))
            say(f"note: the table has no rows for {dim} {absent}, which count as unobserved")
            data = data.reindex({dim: known})
    return data


def refuse_stale(times: pd.Index, recent: pd.Index) -> None:
    """For an input with no new frame. A job that is merely run again has done no harm."""
    if not len(times) or (newest := times.max()) in recent:
        return
    if newest > recent[0]:
        raise ValueError(
            f"the frame of {newest} comes too late, since the state has gone on to {recent[-1]}; "
            "it was not learned. If that time is wrong, restore the state or start another"
        )
    if len(recent) < RECENT_TIMES or first_jump(joined(times[times == newest][:1], recent)) == 1:
        raise ValueError(
            f"the input ends at {newest}, long before the state, which ends at {recent[-1]}; "
            "check that the input is still renewed, or start another state"
        )


def refuse_jump(times: pd.Index, recent: pd.Index | None) -> None:
    """After a mistyped year, no later run would find a new frame."""
    times = as_times(times.dropna().unique().sort_values())
    known = times if recent is None else joined(recent, times)
    start = len(known) - max(int(_LEAST_CONFIRMING * len(known)), 1)
    start = start if recent is None else len(recent)
    if (jump := first_jump(known, start)) is not None:
        raise ValueError(
            f"time jumps from {known[jump - 1]} to {known[jump]}, far beyond the stream's pace, "
            "so nothing is learned; mend the time, or if it is right, pass --allow-jump"
        )


def note_missed(times: pd.Index, recent: pd.Index | None) -> None:
    if recent is None or not len(times):
        return
    timeline, before = (
        Timeline.of(joined(recent, times[times == times.min()][:1])),
        Timeline.of(recent),
    )
    if timeline and before and before.step and (count := np.diff(timeline.positions)[-1] - 1):
        first = before.following(1)[0]
        say(f"note: missed frames are taken as unobserved ({count:,}, from {first})")
