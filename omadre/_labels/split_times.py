"""Axes whose labels stand in several levels or columns, as a date's year and month do."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from omadre._labels.compact import as_durations, from_calendar, from_day_of_year
from omadre._labels.dates import as_times, in_kind_of, is_dated
from omadre._labels.names import TIME_NAMES, is_time_name

DAYS_OF_YEAR = ("doy", "dayofyear", "day_of_year")
_CLOCK = ("hour", "minute", "second")
# Levels that together make one time, with the unit of its periods. The last that fit count.
_SPLIT_DATES = {
    ("year", "quarter"): "Q",
    ("year", "month"): "M",
    **{("year", day, *_CLOCK[:k]): "D" for day in DAYS_OF_YEAR for k in range(4)},
    **{("year", "month", "day", *_CLOCK[:k]): "D" for k in range(4)},
}


@dataclass(frozen=True)
class Axis:
    """One axis of the grid, whose labels come from one level or from several."""

    name: Hashable
    levels: tuple[Hashable, ...]
    is_time: bool = False

    def labels(self, index: pd.MultiIndex) -> pd.Index:
        parts = [index.get_level_values(level) for level in self.levels]
        words = tuple(str(level).lower() for level in self.levels)
        if len(parts) == 1:
            return parts[0]
        if not self.is_time:
            return pd.MultiIndex.from_arrays(parts).to_flat_index()
        fields = {
            w: p.to_numpy(float, na_value=np.nan) for w, p in zip(words[1:], parts[1:], strict=True)
        }
        seconds = (fields.get(word, 0) * 60.0 ** (2 - k) for k, word in enumerate(_CLOCK))
        clock = as_durations(np.rint(sum(seconds, np.zeros(len(index)))))
        if words[0] != "year":
            return pd.Index(as_times(parts[0]) + clock)
        year, ones = parts[0].to_numpy(float, na_value=np.nan), np.ones(len(index))
        if words[1] in DAYS_OF_YEAR:
            days = from_day_of_year(year, fields[words[1]])
        else:
            month = 3 * fields["quarter"] if "quarter" in fields else fields["month"]
            days = from_calendar(year, month, fields.get("day", ones))
        dates = pd.DatetimeIndex(days + clock)
        if (dates.isna() & np.isfinite(year + sum(fields.values()))).any():
            raise ValueError(
                f"The numbers in {list(self.levels)} do not all make dates. Mend them, or index "
                "the data by times of their own calendar."
            )
        return dates if _SPLIT_DATES[words] == "D" else dates.to_period(_SPLIT_DATES[words])

    def parts(self, times: Any, index: pd.MultiIndex) -> dict[Hashable, pd.Index]:
        """The inverse of `labels`, for new times."""
        if len(self.levels) == 1:
            return {self.levels[0]: in_kind_of(times, self.labels(index))}
        first, *others = self.levels
        words = {level: str(level).lower() for level in others}
        parts = {
            k: getattr(times, "day_of_year" if w in DAYS_OF_YEAR else w) for k, w in words.items()
        }
        if str(first).lower() == "year":
            return parts | {first: times.year}
        return parts | {first: in_kind_of(times.normalize(), index.get_level_values(first))}


def time_among_levels(levels: dict[Hashable, pd.Index]) -> Axis | None:
    numbers = {str(k).lower(): k for k, labels in levels.items() if labels.dtype.kind in "iuf"}
    dated = [name for name, labels in levels.items() if is_dated(labels)]
    named = [name for name in levels if str(name).lower() in TIME_NAMES]
    named = named or [name for name in levels if is_time_name(name)]
    if dated:
        name = next((name for name in dated if name in named), dated[0])
        days = as_times(levels[name])
        whole_days = isinstance(days, pd.DatetimeIndex) and days.is_normalized
        clock = [numbers[word] for word in _CLOCK if word in numbers and whole_days]
        return Axis(name, (name, *clock), True)
    for words in reversed(_SPLIT_DATES):
        if set(words) <= set(numbers):
            return Axis("time", tuple(numbers[word] for word in words), True)
    if {"week", "dayofyear", "doy", "month", "day", *_CLOCK} & set(numbers) - set(named[:1]):
        return None  # Parts of a time that no calendar here puts together.
    named += [k for k, labels in levels.items() if isinstance(as_times(labels), pd.TimedeltaIndex)]
    return Axis(named[0], (named[0],), True) if named else None
