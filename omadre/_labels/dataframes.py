"""Which columns of a DataFrame are fields, which tell the time, and how results go back."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from omadre._core.checks import as_count
from omadre._core.warn import warn
from omadre._labels.ahead import counted_on, with_missing
from omadre._labels.containers import row_dim
from omadre._labels.dates import as_times, is_dated, joined, unread_dates
from omadre._labels.derived import values_ahead
from omadre._labels.names import is_time_name
from omadre._labels.split_times import DAYS_OF_YEAR, Axis, time_among_levels
from omadre._labels.time_axis import TimeAxis

_PARTS = ("year", "quarter", "month", "day", "hour", "minute", "second")
_OTHER_PARTS = ("week", *DAYS_OF_YEAR)
_MOSTLY = 0.8


@dataclass(frozen=True)
class TimeColumns:
    """The columns that tell the time of a table whose index does not, as `levels`."""

    axis: Axis
    levels: pd.MultiIndex
    rows: pd.Index

    @classmethod
    def of(cls, table: pd.DataFrame) -> "TimeColumns | None":
        index = table.index
        is_counter = index.dtype.kind in "iu"
        is_names = as_times(index) is None and not isinstance(index, pd.MultiIndex)
        if not (is_counter or is_names) or is_time_name(index.name):
            return None
        columns = {
            name: pd.Index(column, tupleize_cols=False)
            for name, column in table.items()
            if is_time_name(name)
            or str(name).lower() in _PARTS + _OTHER_PARTS
            or not _is_numeric(column)
        }
        dated = [name for name, labels in columns.items() if is_dated(labels)]
        # Of several dates without such a name, or beside the names of rows, one must be in order.
        likely = [name for name in dated if is_time_name(name)] or [
            name for name in dated if (is_counter and len(dated) == 1) or _is_sorted(columns[name])
        ]
        if not likely or columns[likely[0]].has_duplicates:
            # In a table, T is a temperature as often as not.
            likely += [k for k, v in columns.items() if v.dtype.kind in "iufm" and k not in dated]
        axis = time_among_levels({k: columns[k] for k in likely if str(k).lower() != "t"})
        if axis is None:
            return None
        time = cls(axis, pd.MultiIndex.from_arrays([columns[name] for name in axis.levels]), index)
        times = time.times
        are_years = times.dtype.kind in "iu" and "year" in times.name.lower() and times.is_unique
        # A measured time, such as that of a journey, is in no order.
        return time if is_dated(times) or are_years or _is_sorted(times) else None

    @cached_property
    def times(self) -> Any:
        name = self.axis.name if isinstance(self.axis.name, str) else "time"
        return as_times(self.axis.labels(self.levels)).rename(name)

    def by_time(self, other: Any, ahead: int = 0) -> Any:
        """Pandas objects on the times in their own columns, or else on those of their rows here."""
        if isinstance(other, dict):
            return {key: self.by_time(each, ahead) for key, each in other.items()}
        if isinstance(other, list) and any(isinstance(each, pd.Series) for each in other[:100]):
            return [self.by_time(each, ahead) for each in other]
        if (timed := _on_own_times(other, self.times)) is not other:
            return timed
        if not isinstance(other, pd.Series | pd.DataFrame) or is_time_name(other.index.name):
            return other
        rows, times = self.rows, self.times
        if ahead and len(other) == len(rows) + ahead:
            future = TimeAxis.of_labels(times, times.name).following(ahead)
            rows, times = counted_on(rows, ahead), joined(times, future)
        if other.index.equals(rows):
            return other.set_axis(times)
        is_shuffled = other.index.is_unique and len(other) == len(rows)
        is_shuffled = is_shuffled and rows.isin(other.index).all()
        return other.loc[rows].set_axis(times) if is_shuffled else other


def _on_own_times(other: Any, times: pd.Index) -> Any:
    """Unless its columns are meant as they are, as when the year is a feature."""
    own = TimeColumns.of(other) if isinstance(other, pd.DataFrame) else None
    if own is None or own.times.has_duplicates or is_dated(own.times) != is_dated(times):
        return other
    rest = [name for name in other if name not in own.axis.levels]
    return other[rest].set_axis(own.times) if rest else other


def field_columns(table: pd.DataFrame) -> list[Hashable]:
    """The numeric columns, but for those that tell the time or repeat a part of it."""
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise ValueError(f"Two columns are both named {twice!r}. Give each its own name.")
    time = TimeColumns.of(table)
    times = as_times(table.index) if time is None else time.times

    def tells_time(name: Hashable) -> bool:
        word = str(name).lower()
        part = getattr(times, word, None) if word in _PARTS else None
        is_part = word in ("year", *_OTHER_PARTS) or (
            part is not None and table[name].eq(list(part)).all()
        )
        return bool(is_part) or (time is not None and name in time.axis.levels)

    return [name for name, column in table.items() if _is_numeric(column) and not tells_time(name)]


def column_fields(table: pd.DataFrame, arguments: dict[str, Any]) -> dict[Hashable, pd.Series]:
    """Each field as a Series. Where columns hold the times, those label it and the `arguments`."""
    names, time = field_columns(table), TimeColumns.of(table)
    if "reference" not in arguments:
        _require_one_series(table, time)
    if time is not None:
        ahead = as_count(arguments.get("ahead", 0), "ahead")
        arguments |= {k: time.by_time(v, ahead) for k, v in arguments.items()}
        return {name: table[name].set_axis(time.times) for name in names}
    if is_dated(table.index):
        arguments |= {key: _on_own_times(value, table.index) for key, value in arguments.items()}
    else:
        for name in filter(is_time_name, table):
            for note in unread_dates(pd.Index(table[name])):
                warn(note)
    return {name: table[name] for name in names}


def _is_numeric(column: pd.Series) -> bool:
    if column.dtype == object:
        return pd.api.types.infer_dtype(column) in ("floating", "integer", "mixed-integer-float")
    return column.dtype.kind in "iuf"


def _is_sorted(labels: pd.Index) -> bool:
    """But for a few steps, as from one station to the next."""
    times = as_times(labels)
    up, down = np.sum(times[1:] > times[:-1]), np.sum(times[1:] < times[:-1])
    return bool(max(up, down) > _MOSTLY * (up + down))


def _require_one_series(table: pd.DataFrame, time: TimeColumns | None) -> None:
    """Several stations in one long table must not be averaged."""
    times = table.index if time is None else time.times
    if times.duplicated().sum() <= len(times) / 4 or not (time or is_dated(times)):
        return
    names = [] if time is None else list(time.axis.levels)
    keys: list[tuple[Hashable, Any, str]] = [
        (name, column, f"{[name, *names]}" if time else f"{name!r}, append=True")
        for name, column in table.items()
    ]
    if time:
        keys.append((table.index.name or "label", table.index, f"{names}, append=True"))
    for name, column, remedy in keys:
        is_key = column.dtype.kind not in "fM" and 2 * column.nunique() <= len(column)
        if is_key and not pd.MultiIndex.from_arrays([column, times]).has_duplicates:
            raise ValueError(
                f"The table repeats its times for each {name!r}. Tell the series apart with "
                f"data.set_index({remedy})."
            )


def into_table(results: dict[Hashable, Any], table: pd.DataFrame) -> pd.DataFrame:
    """`table` with the results in place of its fields. Quantiles add a last level of columns."""
    time, first, columns = TimeColumns.of(table), next(iter(results.values())), []
    ahead, rest = len(first) - len(table), [name for name in table if name not in results]
    rows = first.index if time is None else counted_on(table.index, ahead) if ahead else table.index
    added = _rows_ahead(table, rest, time, ahead) if ahead and rest else {}
    for name, column in table.items():
        column = results.get(name, added.get(name, column)).set_axis(rows)
        columns.append(column.to_frame("") if first.ndim > column.ndim else column)
    whole = pd.concat(columns, axis=1, keys=table.columns)
    if first.ndim == 1:
        whole.columns = table.columns
    else:
        whole.columns.names = [*table.columns.names, "quantile"]
    whole.attrs = {k: v for k, v in table.attrs.items() if k in first.attrs}
    return whole


def _rows_ahead(
    table: pd.DataFrame, names: list[Any], time: TimeColumns | None, ahead: int
) -> dict[Hashable, pd.Series]:
    """The columns that are no fields, with `ahead` more rows."""
    columns = {name: pd.Index(table[name], tupleize_cols=False) for name in names}
    if isinstance(table.index, pd.MultiIndex):
        return {name: with_missing(values, ahead) for name, values in columns.items()}
    labels = table.index if time is None else time.times
    axis = TimeAxis.of_labels(labels, row_dim(labels))
    future, longer = axis.following(ahead), {}
    parts = {} if time is None else time.axis.parts(future, time.levels)
    for name, values in columns.items():
        new = parts[name] if name in parts else values_ahead(values, name, axis, future)
        longer[name] = (
            with_missing(values, ahead) if new is None else pd.Series(joined(values, new))
        )
    return longer
