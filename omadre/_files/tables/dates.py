"""Dates in any common spelling, parsed in bulk by one format at a time."""

import re

import numpy as np
import pandas as pd

from omadre._files.tables.cells import CLOCK, HOURS_EAST, MONTHS, PERIOD, ZONES
from omadre._labels.compact import as_durations

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_HOUR_24 = r"(?<![\d:+-])24(?=:\d\d)|(?<=\d{8}[T :_])24|(?<=\d[T ])24$|(?<=^\d{8})24"
_MOST_SPELLINGS = 12  # spreadsheets drop the clock at midnight, and May has no long form


def parse_dates(text: pd.Series, date_format: str | None) -> np.ndarray:
    """Convert text to datetime64, in UTC if it has offsets. A cell that is no date gives NaT."""
    first = "" if "%" in (date_format or "") else text.iloc[0].strip().lower()
    if re.fullmatch(PERIOD, first):
        return _period_starts(text)
    if re.search(rf"[\dm] ({ZONES})$", first):
        parts = text.str.strip().str.rpartition(" ")
        hours = parts[2].str.upper().map(HOURS_EAST).to_numpy(float)
        # A name alone tells no offset: China has a CST too. Its changes do.
        east = as_durations(3600 * hours * (parts[2].nunique() > 1))
        return parse_dates(parts[0], date_format) - east
    dates = _parse_as_spelled(text, date_format)
    failed = np.flatnonzero(np.isnat(dates))
    if failed.size and (ends_day := text.iloc[failed].str.contains(_HOUR_24).to_numpy(bool)).any():
        text = text.copy()
        text.iloc[failed[ends_day]] = text.iloc[failed[ends_day]].str.replace(
            _HOUR_24, "00", regex=True
        )
        dates = _parse_as_spelled(text, date_format)
        dates[failed[ends_day]] += np.timedelta64(1, "D")
    return dates


def _period_starts(text: pd.Series) -> np.ndarray:
    """Of quarters, months and ISO weeks: 2020-Q1, 2020M01 and 2020-W05."""
    parts = text.str.strip().str.lower().str.extract(f"^{PERIOD}$")
    year, period = parts[0], parts[1]
    if period.iloc[0].startswith("w"):
        return _convert(year + period + "1", "%Gw%V%u")
    firsts = {"q1": "m01", "q2": "m04", "q3": "m07", "q4": "m10"}
    return _convert(year + period.replace(firsts), "%Ym%m")


def _parse_as_spelled(text: pd.Series, date_format: str | None) -> np.ndarray:
    if date_format is not None and date_format not in _ORDERS:
        if "%" not in date_format:
            raise ValueError("--date-format takes dmy, mdy, ymd, or a pattern such as %d.%m.%Y")
        return _convert(text.str.strip(), date_format)
    example = text.iloc[0].strip()
    orders = [date_format] if date_format else _possible_orders(example)
    if len(orders) > 1:
        # Most files rule out all orders but one within a few hundred scattered rows.
        probe = text.iloc[:: max(len(text) // 300, 1)]
        failures = {order: np.isnat(_parse(probe, order)).sum() for order in orders}
        orders = [order for order in orders if failures[order] == min(failures.values())]
    readings = {order: _parse(text, order) for order in orders}
    best = min(readings.values(), key=lambda dates: np.isnat(dates).sum())
    rivals = {order: dates for order, dates in readings.items() if not np.isnat(dates).any()}
    for dates in rivals.values():
        if (dates != best).any():
            choices = " or ".join(f"--date-format {order} ({_ORDERS[order]})" for order in rivals)
            doubtful = text.iloc[int((dates != best).argmax())]
            raise ValueError(f"the date {doubtful!r} is ambiguous; pass {choices}")
    return best


def _possible_orders(example: str) -> list[str]:
    if re.match(r"\d{1,2}[-/]\d{1,2}[-/]\d\d(?!\d)", example):
        return list(_ORDERS)
    if re.match(r"\d{1,2}[-/]\d{1,2}[-/]", example):
        return ["dmy", "mdy"]
    return ["dmy"]  # those who write dots put the day first; other spellings leave no doubt


def _parse(text: pd.Series, order: str) -> np.ndarray:
    dates = _convert(text, _format_of(text.iloc[0], order))
    pending = np.flatnonzero(np.isnat(dates))
    rest = text.iloc[pending].str.replace(r"\s+", " ", regex=True).str.strip(" '")
    rest = rest.str.replace(r"(?i)\bsept\b", "Sep", regex=True)
    for _ in range(_MOST_SPELLINGS):
        if not pending.size:
            break
        dates[pending] = _convert(rest, _format_of(rest.iloc[0], order))
        failed = np.isnat(dates[pending])
        failed[0] = False  # its own format was its last chance
        pending, rest = pending[failed], rest[failed]
    return dates


def _convert(text: pd.Series, pattern: str) -> np.ndarray:
    try:
        dates = pd.to_datetime(text, format=pattern, errors="coerce", utc=True, cache=False)
    except (ValueError, re.error):  # no valid pattern
        return np.full(len(text), "NaT", "datetime64[us]")
    return dates.dt.tz_localize(None).to_numpy("datetime64[us]", copy=True)


def _format_of(example: str, order: str) -> str:
    """The strptime pattern of one date. pandas' guesser silently swaps day and month."""
    if re.match(r"\d{4}-\d\d(-\d\d([T ][\d:.]+(Z|[-+][\d:]+)?)?)?$|\d{8}(T|$)", example):
        return "ISO8601"
    if example.isdigit():
        return "%Y%m%d%H%M%S"[: len(example) - 2]
    if compact := re.fullmatch(r"\d{8}([ :_])((?:\d\d){1,3})", example):
        return "%Y%m%d" + compact[1] + "%H%M%S"[: len(compact[2])]
    clock = re.search(CLOCK, example, re.IGNORECASE)
    day = example[: clock.start()] if clock else example
    return _day_format(day, order) + (_clock_format(clock[0]) if clock else "")


def _day_format(day: str, order: str) -> str:
    numbers = re.findall(r"\d+", day)
    has_month_name = re.search(MONTHS, day, re.IGNORECASE)
    fields = list("ymd" if numbers and len(numbers[0]) >= 4 else order)
    if has_month_name:
        fields.remove("m")
    if len(numbers) < len(fields):
        fields.remove("d")

    def directive(match: re.Match[str]) -> str:
        word = match[0]
        if word.isdigit():
            field = fields.pop(0) if fields else "d"
            return {8: "%Y%m%d", 4: "%Y"}.get(len(word), f"%{field}")
        if len(word) < 3:
            return word
        letter = "b" if re.match(MONTHS, word, re.IGNORECASE) else "a"
        return f"%{letter if len(word) == 3 else letter.upper()}"

    return re.sub(r"\d+|[A-Za-z]+", directive, day)


def _clock_format(clock: str) -> str:
    pattern = re.sub(r"(?i)(z|[+-][\d:]+)$", "%z", clock)
    pattern, twelve_hours = re.subn(r"(?i)[ap]m", "%p", pattern)
    pattern = re.sub(r"^\d+:\d+", "%I:%M" if twelve_hours else "%H:%M", pattern)
    return re.sub(r"([.,])\d+", r"\1%f", re.sub(r":\d+", ":%S", pattern))
