"""Dates from their parts. Hour 24 is the midnight that ends a day."""

import re
import warnings

import numpy as np

from omadre._files.tables.cells import MONTHS, Kind
from omadre._files.tables.dates import parse_dates
from omadre._files.tables.names import stem
from omadre._files.tables.table import Table

Stamp = dict[str, str]  # the column of each part: date, year, month, day, doy, clock, hour, ...

_NO_DATE = np.datetime64("NaT", "us")
_CENTURY_TURNS = 69  # as in strptime
_STANDARD_TIMES = {"E": -5, "C": -6, "M": -7, "P": -8, "AK": -9, "H": -10}
_HOURS_EAST = {
    "UTC": 0, "GMT": 0, "BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3,
    **{f"{zone}ST": hours for zone, hours in _STANDARD_TIMES.items()},
    **{f"{zone}DT": hours + 1 for zone, hours in _STANDARD_TIMES.items()},
}  # fmt: skip


def assembled(table: Table, stamp: Stamp) -> np.ndarray:
    """A date for each row, or NaT where its numbers make none."""
    if "date" not in stamp:
        dates = _days(table, stamp)
    elif _is_compact(table, stamp["date"]):
        dates = from_compact(table.numbers(stamp["date"]).astype(float))
    elif "clock" in stamp and re.search("%[HI]", table.options.date_format or ""):
        return table.dates(stamp["date"], stamp["clock"])
    else:
        dates = table.dates(stamp["date"])
    if "clock" in stamp:
        clocks = parse_dates("1970-01-01 " + table.text(stamp["clock"]), None)
        dates = dates + (clocks - np.datetime64(0, "us"))
    if "hour" in stamp:
        dates = dates + _time_of_day(table, stamp)
    if "zone" in stamp:
        hours = table.text(stamp["zone"]).str.upper().map(_HOURS_EAST).to_numpy(float)
        if not np.isnan(hours).any():
            warnings.warn(f"{stamp['zone']} changes, so the times become UTC", stacklevel=2)
            dates = dates - _as_durations(3600 * hours)
    return dates


def _is_compact(table: Table, name: str) -> bool:
    return table.kinds[name] is Kind.NUMBER and "%" not in (table.options.date_format or "")


def from_compact(numbers: np.ndarray) -> np.ndarray:
    """202001, 20200131, and so on up to 20200131235959."""
    known = numbers[np.isfinite(numbers)]
    digits = len(str(int(np.median(known)))) if known.size else 0
    if digits not in (6, 8, 10, 12, 14):
        return np.full(len(numbers), _NO_DATE)
    full = (numbers * 100 + 1 if digits == 6 else numbers) * 10.0 ** (14 - max(digits, 8))
    full = np.where((numbers % 1 == 0) & (full >= 18e12) & (full < 22.01e12), full, np.nan)
    month, day, hour, minute, second = (full // 100**k % 100 for k in range(4, -1, -1))
    return _from_calendar(full // 1e10, month, day) + _from_clock(hour, minute, second)


def _days(table: Table, stamp: Stamp) -> np.ndarray:
    year = table.numbers(stamp["year"]).astype(float)
    if (year < 100).all():
        year += np.where(year < _CENTURY_TURNS, 2000, 1900)
    ones = np.ones(len(year))
    if "month" not in stamp:
        first = _from_calendar(year, ones, ones)
        dates = first + _as_durations(86400.0 * (table.numbers(stamp["doy"]) - 1))
        return np.where(dates.astype("M8[Y]") == first.astype("M8[Y]"), dates, _NO_DATE)
    if table.kinds[stamp["month"]] is Kind.TEXT:
        numbers = {name: number for number, name in enumerate(MONTHS.split("|"), start=1)}
        month = table.text(stamp["month"]).str[:3].str.lower().map(numbers).to_numpy(float)
    else:
        month = table.numbers(stamp["month"])
    return _from_calendar(year, month, table.numbers(stamp["day"]) if "day" in stamp else ones)


def _time_of_day(table: Table, stamp: Stamp) -> np.ndarray:
    hour = table.numbers(stamp["hour"]).astype(float)
    minute, second = (
        table.numbers(stamp[k]) if k in stamp else 0 * hour for k in ("minute", "second")
    )
    spelled = [cell for cell in table.sample(stamp["hour"]) if re.fullmatch(r"0\d+", cell)]
    digits = max(
        [len(stem(stamp["hour"])) * stem(stamp["hour"]).startswith("hhmm"), *map(len, spelled)]
    )
    if digits > 4 or np.nanmedian(hour) > 2400:
        hour, minute, second = hour // 10**4, hour // 100 % 100, hour % 100
    elif digits > 2 or ("minute" not in stamp and np.mean(hour > 24) > 0.1):
        hour, minute = hour // 100, hour % 100
    elif (minute == 60).all():  # EnergyPlus so marks the end of the hour that it names
        minute = 0 * minute
    return _from_clock(hour, minute, second)


def _from_calendar(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    valid = (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1) & (day < 32)
    valid &= (year % 1 == 0) & (month % 1 == 0)
    months = np.where(valid, 12 * (year - 1970) + month - 1, 0).astype(np.int64).astype("M8[M]")
    dates = months + _as_durations(np.where(valid, 86400.0 * (day - 1), 0))
    return np.where(valid & (dates.astype("M8[M]") == months), dates, _NO_DATE)


def _from_clock(hour: np.ndarray, minute: np.ndarray, second: np.ndarray) -> np.ndarray:
    valid = (
        (hour >= 0) & (hour <= 24) & (minute >= 0) & (minute <= 60) & (second >= 0) & (second <= 60)
    )
    # A decimal hour is rounded, so it names a second at best.
    return _as_durations(np.where(valid, np.rint(3600 * hour) + 60 * minute + second, np.nan))


def _as_durations(seconds: np.ndarray) -> np.ndarray:
    return np.rint(seconds * 1e6).astype("m8[us]")
