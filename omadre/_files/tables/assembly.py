"""Dates from the columns that hold their parts."""

import re

import numpy as np

from omadre._core.warn import warn
from omadre._files.tables.cells import HOURS_EAST, MONTHS, Kind
from omadre._files.tables.dates import parse_dates
from omadre._files.tables.table import Table
from omadre._labels.compact import (
    as_durations,
    from_calendar,
    from_clock,
    from_compact,
    from_day_of_year,
)
from omadre._labels.names import stem

Stamp = dict[str, str]  # the column of each part: date, year, month, day, doy, clock, hour, ...

_CENTURY_TURNS = 69  # as in strptime


def assembled(table: Table, stamp: Stamp) -> np.ndarray:
    """A date for each row, or NaT where its numbers make none."""
    if "date" not in stamp:
        dates = _days(table, stamp)
    elif _is_compact(table, stamp["date"]):
        dates = from_compact(without_point(table.numbers(stamp["date"]).astype(float)))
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
        hours = table.text(stamp["zone"]).str.upper().map(HOURS_EAST).to_numpy(float)
        if not np.isnan(hours).any():
            warn(f"{stamp['zone']} changes, so the times become UTC")
            dates = dates - as_durations(3600 * hours)
    return dates


def _is_compact(table: Table, name: str) -> bool:
    return table.kinds[name] is Kind.NUMBER and "%" not in (table.options.date_format or "")


def without_point(numbers: np.ndarray) -> np.ndarray:
    """202101 for 2021.01, and for 202.101, which is how some spreadsheets mark thousands."""
    if not len(numbers) or not 100 <= numbers[0] < 10**4:
        return numbers
    scaled = numbers * (100 if numbers[0] >= 1000 else 1000)
    whole = np.rint(scaled)
    are_months = (np.abs(scaled - whole) < 1e-6).all() and not np.isnat(from_compact(whole)).any()
    return whole if are_months else numbers


def _days(table: Table, stamp: Stamp) -> np.ndarray:
    year = table.numbers(stamp["year"]).astype(float)
    if (year < 100).all():
        year += np.where(year < _CENTURY_TURNS, 2000, 1900)
    ones = np.ones(len(year))
    if "quarter" in stamp:
        return from_calendar(year, 3 * table.numbers(stamp["quarter"]) - 2, ones)
    if "month" not in stamp:
        return from_day_of_year(year, table.numbers(stamp["doy"]))
    if table.kinds[stamp["month"]] is Kind.TEXT:
        numbers = {name: number for number, name in enumerate(MONTHS.split("|"), start=1)}
        month = table.text(stamp["month"]).str[:3].str.lower().map(numbers).to_numpy(float)
    else:
        month = table.numbers(stamp["month"])
    return from_calendar(year, month, table.numbers(stamp["day"]) if "day" in stamp else ones)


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
    return from_clock(hour, minute, second)
