"""Ways to count time so that a calendar's stamps advance evenly: in ticks, months or weekdays."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

CFTIME_UNITS = "microseconds since 2000-01-01"
_DAY = np.timedelta64(1, "D")
_YEAR = 365.25
_SHORTEST_MONTH = 25  # days, as between working days at the ends of two months
_MODEL_YEARS = {"noleap": 365, "365_day": 365, "all_leap": 366, "366_day": 366, "360_day": 360}
_UNITS_A_DAY = {"second": 86400, "s": 86400, "minute": 1440, "hour": 24, "h": 24, "day": 1}
# Stamps show fixed slots, such as opening hours, once they fill this share of so many cycles.
_LEAST_FILLED, _LEAST_CYCLES = 0.75, 3


@dataclass(frozen=True)
class Clock:
    """Some times as `counts`, the way back from any counts, and the seasons in counts.

    A clock with `slots` skips part of each cycle, and has that many counts in one.
    """

    counts: np.ndarray
    labels: Callable[[np.ndarray], pd.Index]
    seasons: tuple[float, ...] = ()
    slots: int = 0


def plain_clocks(times: Any, attrs: Mapping[Any, Any]) -> Iterator[Clock]:
    """The clocks that fit increasing `times` and skip nothing, the likeliest first."""
    if isinstance(times, pd.PeriodIndex):
        yield _periods(times)
    elif isinstance(times, xr.CFTimeIndex):
        import cftime

        to_dates = partial(cftime.num2date, units=CFTIME_UNITS, calendar=times.calendar)
        counts = np.asarray(cftime.date2num(times.values, CFTIME_UNITS, times.calendar), np.int64)
        seasons = _seasons(86400e6, times.calendar)
        yield from _months(times, np.diff(counts) / 86400e6)
        yield Clock(counts, lambda new: xr.CFTimeIndex(to_dates(new)), seasons)
    elif isinstance(times, pd.TimedeltaIndex):
        yield _ticks(times.values)
    elif not isinstance(times, pd.DatetimeIndex):
        yield from _undecoded_months(times, attrs)
        yield _numbers(times, attrs)
    else:
        wall = times.tz_localize(None)
        days = np.diff(wall.values) / _DAY
        clocks = *_months(wall, days), *_composites(wall, days), _ticks(wall.values)
        by_wall = [_in_zone(clock, times.tz) for clock in clocks]
        if times.tz is None:
            yield from by_wall
            return
        utc = _ticks(times.tz_convert(None).values)
        elapsed = Clock(utc.counts, lambda new: _from_utc(utc.labels(new), times.tz), utc.seasons)
        # Days follow the clock on the wall when it changes, and hours do not.
        yield from [*by_wall, elapsed] if days.min(initial=1) >= 1 else [elapsed, *by_wall]


def slotted_clocks(times: Any, cycles: str) -> Iterator[Clock]:
    """Clocks for stamps at fixed places in each day, week, month or year: D, W, M or Y."""
    if not isinstance(times, pd.DatetimeIndex):
        return
    wall = times.tz_localize(None).values
    for cycle in cycles:
        # NumPy's weeks begin on Thursdays.
        starts = wall.astype(f"M8[{cycle}]")
        numbers, offsets = starts.view(np.int64), wall - starts
        slots, uses = np.unique(offsets, return_counts=True)
        n_cycles = (wall[-1] - wall[0]) / _DAY / _CYCLE_DAYS[cycle]
        hours = np.unique(slots % _DAY)
        if cycle == "W" and len(hours) == 1 and _on_weekdays(wall):
            slots = hours + np.array([0, 1, 4, 5, 6]) * _DAY
        elif (
            n_cycles < _LEAST_CYCLES - 1
            or len(wall) < _LEAST_FILLED * n_cycles * len(slots)
            or uses.min() < max(n_cycles / 4, 2)
        ):
            continue
        counts = numbers * len(slots) + np.searchsorted(slots, offsets)
        rate = len(slots) / _CYCLE_DAYS[cycle]
        day = len(slots) / len(np.unique(slots // _DAY))
        seasons = (day, 7 * rate, _YEAR * rate) if cycle in "DW" else (round(_YEAR * rate),)
        labels = partial(_in_slots, cycle, slots)
        yield _in_zone(Clock(counts, labels, seasons, len(slots)), times.tz)


_CYCLE_DAYS = {"D": 1, "W": 7, "M": _YEAR / 12, "Y": _YEAR}


def _on_weekdays(wall: np.ndarray) -> bool:
    days = wall.astype("M8[D]")
    return len(days) > 10 and bool(np.is_busday(days).all()) and np.diff(days).min() == _DAY


def _in_slots(cycle: str, slots: np.ndarray, counts: np.ndarray) -> pd.Index:
    numbers, places = np.divmod(counts, len(slots))
    return pd.DatetimeIndex(numbers.astype(f"M8[{cycle}]") + slots[places])


def _seasons(day: float, calendar: str = "standard") -> tuple[float, ...]:
    """A model's calendar has no weeks."""
    if calendar in _MODEL_YEARS:
        return day, _MODEL_YEARS[calendar] * day
    return day, 7 * day, _YEAR * day


def _ticks(values: np.ndarray) -> Clock:
    day = _DAY / np.timedelta64(1, np.datetime_data(values.dtype)[0])  # type: ignore[call-overload]
    return Clock(
        values.view(np.int64), lambda new: pd.Index(new.astype(values.dtype)), _seasons(day)
    )


def _from_utc(times: Any, zone: Any) -> pd.Index:
    local: pd.Index = times.tz_localize("UTC").tz_convert(zone)
    return local


def _in_zone(clock: Clock, zone: Any) -> Clock:
    def labels(counts: np.ndarray) -> Any:
        wall: Any = clock.labels(counts)
        return wall.tz_localize(zone, np.ones(len(wall), bool), nonexistent="shift_forward")

    return clock if zone is None else Clock(clock.counts, labels, clock.seasons, clock.slots)


def _periods(times: pd.PeriodIndex) -> Clock:
    unit, start = times.freqstr.lstrip("0123456789"), times[0]
    seasons: Any = {"Y": (), "Q": (4,), "M": (12,), "B": (5, _YEAR * 5 / 7)}.get(unit.split("-")[0])
    if seasons is None:
        length = (start + 1).start_time - start.start_time
        seasons = _seasons(pd.Timedelta(days=1) / length * times.freq.n)
    return Clock(times.asi8, partial(pd.PeriodIndex.from_ordinals, freq=times.freq), seasons)


def _numbers(times: pd.Index, attrs: Mapping[Any, Any]) -> Clock:
    unit = (str(attrs.get("units", "")).lower().split() or [str(times.name).lower()])[0]
    unit = unit.removesuffix("s") or unit
    seasons: tuple[float, ...] = {"year": (1,), "month": (12,)}.get(unit, ())
    if unit in _UNITS_A_DAY:
        seasons = _seasons(_UNITS_A_DAY[unit], str(attrs.get("calendar")))
    if times.dtype.kind != "f":
        return Clock(times.to_numpy(np.int64), pd.Index, seasons)
    counts = times.to_numpy(float)
    digits = 12 - int(np.log10(np.abs(counts).max() or 1))
    return Clock(counts, lambda new: pd.Index(np.round(new, digits)), seasons)


def _undecoded_months(times: pd.Index, attrs: Mapping[Any, Any]) -> Iterator[Clock]:
    """For months or years that are counted in days since some date, or the like."""
    units, calendar = str(attrs.get("units")), str(attrs.get("calendar", "standard"))
    rate = _UNITS_A_DAY.get(units.partition(" since ")[0].lower().removesuffix("s"))
    if not rate or len(times) < 2 or (gaps := np.diff(times) / rate).min() < _SHORTEST_MONTH:
        return
    try:
        import cftime

        dates = xr.CFTimeIndex(cftime.num2date(times.values, units, calendar))
    except (ImportError, ValueError, OverflowError):
        return
    for clock in _months(dates, gaps):

        def labels(counts: np.ndarray, clock: Clock = clock) -> pd.Index:
            return pd.Index(cftime.date2num(clock.labels(counts).values, units, calendar))

        yield Clock(clock.counts, labels, clock.seasons)


def _months(dates: Any, gaps: np.ndarray) -> Iterator[Clock]:
    """For stamps that keep their place in the month. `gaps` are in days."""
    if not len(gaps) or gaps.min() < _SHORTEST_MONTH:
        return
    days, lengths = np.asarray(dates.day), np.array([_month_length(date) for date in dates])
    counts = 12 * np.asarray(dates.year, np.int64) + np.asarray(dates.month) - 1
    fixed = (days == np.minimum(days.max(), lengths)).all() or (days == lengths).all()
    drifts = len(gaps) > 1 and np.ptp(gaps) == 0  # Every 30 days is not every month.
    if fixed or (min(np.ptp(days), np.ptp(lengths - days)) <= 3 and not drifts):
        day = 31 if (days == lengths).all() else int(days.max()) if fixed else None
        yield Clock(counts, partial(_in_months, dates, day), (12,))


def _composites(dates: Any, gaps: np.ndarray) -> Iterator[Clock]:
    """For periods of 8 or 16 days that start again each 1 January, as those of MODIS do."""
    if not np.isin(gaps, (8, 16)).any():
        return
    years, slots = dates.values.astype("M8[Y]"), np.arange(0, 365, 8) * _DAY
    if np.isin(offsets := dates.values - years, slots).all():
        counts = years.view(np.int64) * len(slots) + np.searchsorted(slots, offsets)

        def labels(counts: np.ndarray) -> pd.Index:
            return _in_slots("Y", slots, counts).astype(dates.dtype)

        yield Clock(counts, labels, (len(slots),))


def _month_length(date: Any) -> int:
    return int(date.days_in_month if isinstance(date, pd.Timestamp) else date.daysinmonth)


def _in_months(known: Any, day: int | None, counts: np.ndarray) -> Any:
    # A mid-month stamp falls where it fell in that month of an earlier year.
    models, labels = {date.month: date for date in known}, []
    for count in counts.tolist():
        model = models.get(count % 12 + 1, known[-1])
        first = model.replace(year=count // 12, month=count % 12 + 1, day=1)
        labels.append(first.replace(day=min(day or model.day, _month_length(first))))
    if isinstance(known, xr.CFTimeIndex):
        return xr.CFTimeIndex(labels)
    dates = pd.DatetimeIndex(labels).as_unit(known.unit)
    for offset in () if day else (pd.offsets.BMonthBegin(), pd.offsets.BMonthEnd()):
        if all(map(offset.is_on_offset, known)):
            firsts = [date.replace(day=1) for date in dates]
            return pd.DatetimeIndex(map(offset.rollforward, firsts)).as_unit(known.unit)
    return dates
