"""Dates from numbers, or NaT where they make none. Hour 24 is the midnight that ends a day."""

import numpy as np

# Stamps such as 20200131, by their number of digits.
COMPACT = {6: "%Y%m", 7: "%Y%j", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_YEARS = 1800, 2200
_NO_DATE = np.datetime64("NaT", "us")


def from_compact(numbers: np.ndarray) -> np.ndarray:
    """202001, 2020031, 20200131, and so on up to 20200131235959."""
    known = numbers[np.isfinite(numbers)]
    digits = len(str(int(np.median(known)))) if known.size else 0
    if digits not in COMPACT:
        return np.full(len(numbers), _NO_DATE)
    with np.errstate(invalid="ignore"):
        year = numbers // 10.0 ** (digits - 4)
        numbers = np.where((numbers % 1 == 0) & (year == year.clip(*_YEARS)), numbers, np.nan)
    if digits == 7:
        return from_day_of_year(year, numbers % 1000)
    full = (numbers * 100 + 1 if digits == 6 else numbers) * 10.0 ** (14 - max(digits, 8))
    month, day, hour, minute, second = (full // 100**k % 100 for k in range(4, -1, -1))
    return from_calendar(full // 1e10, month, day) + from_clock(hour, minute, second)


def from_day_of_year(year: np.ndarray, day: np.ndarray) -> np.ndarray:
    first = from_calendar(year, np.ones(1), np.ones(1))
    dates = first + as_durations(86400.0 * (day - 1))
    return np.where(dates.astype("M8[Y]") == first.astype("M8[Y]"), dates, _NO_DATE)


def from_calendar(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    valid = (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1) & (day < 32)
    valid &= (year % 1 == 0) & (month % 1 == 0)
    months = np.where(valid, 12 * (year - 1970) + month - 1, 0).astype(np.int64).astype("M8[M]")
    dates = months + as_durations(np.where(valid, 86400.0 * (day - 1), 0))
    return np.where(valid & (dates.astype("M8[M]") == months), dates, _NO_DATE)


def from_clock(hour: np.ndarray, minute: np.ndarray, second: np.ndarray) -> np.ndarray:
    valid = (
        (hour >= 0) & (hour <= 24) & (minute >= 0) & (minute <= 60) & (second >= 0) & (second <= 60)
    )
    # A decimal hour is rounded, so it names a second at best.
    return as_durations(np.where(valid, np.rint(3600 * hour) + 60 * minute + second, np.nan))


def as_durations(seconds: np.ndarray) -> np.ndarray:
    return np.rint(seconds * 1e6).astype("m8[us]")
