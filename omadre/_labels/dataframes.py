"""Which columns of a DataFrame are fields, which tell the time, and how results go back."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from omadre._core.warn import warn
from omadre._labels.ahead import values_ahead, with_missing
from omadre._labels.axes import ROW_TIMES
from omadre._labels.containers import as_dataarray, like_input, row_dim
from omadre._labels.dates import as_times, is_dated, joined, unread_dates
from omadre._labels.multiindex import Axis, time_among_levels
from omadre._labels.names import is_time_name
from omadre._labels.time_axis import TimeAxis

_PARTS = ("year", "quarter", "month", "day", "hour", "minute", "second")


@dataclass(frozen=True)
class TimeColumns:
    """The columns that tell the time of a table whose index does not, as `levels`."""

    axis: Axis
    levels: pd.MultiIndex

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
            if is_time_name(name) or str(name).lower() in _PARTS or not _is_numeric(column)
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
        first = columns[axis.levels[0]]
        is_year = first.dtype.kind in "iu" and "year" in str(first.name).lower()
        if len(axis.levels) == 1 and not (is_dated(first) or _is_sorted(first) or is_year):
            return None  # A measured time, such as that of a journey.
        return cls(axis, pd.MultiIndex.from_arrays([columns[name] for name in axis.levels]))

    @property
    def times(self) -> Any:
        return as_times(self.axis.labels(self.levels))


def field_columns(table: pd.DataFrame) -> list[Hashable]:
    """The numeric columns, but for those that tell the time or repeat a part of it."""
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise ValueError(f"Two columns are both named {twice!r}. Give each its own name.")
    time = TimeColumns.of(table)
    times = as_times(table.index) if time is None else time.times

    def tells_time(name: Hashable) -> bool:
        part = getattr(times, str(name).lower(), None) if str(name).lower() in _PARTS else None
        is_part = part is not None and table[name].eq(list(part)).all()
        return bool(is_part) or (time is not None and name in time.axis.levels)

    return [name for name, column in table.items() if _is_numeric(column) and not tells_time(name)]


def column_fields(table: pd.DataFrame) -> dict[Hashable, Any]:
    """Each field as a Series, or as a DataArray where other columns hold the times."""
    fields = {name: table[name] for name in field_columns(table)}
    time = TimeColumns.of(table)
    _require_one_series(table, time)
    if time is None:
        for name in () if is_dated(table.index) else filter(is_time_name, table):
            for note in unread_dates(pd.Index(table[name])):
                warn(note)
        return dict(fields)
    times, arrays = time.times, {name: as_dataarray(column) for name, column in fields.items()}
    return {k: v.assign_coords(time=(v.dims[0], times, ROW_TIMES)) for k, v in arrays.items()}


def _is_numeric(column: pd.Series) -> bool:
    if column.dtype == object:
        return pd.api.types.infer_dtype(column) in ("floating", "integer", "mixed-integer-float")
    return column.dtype.kind in "iuf"


def _is_sorted(labels: pd.Index) -> bool:
    times = as_times(labels)
    return bool(times.is_monotonic_increasing or times.is_monotonic_decreasing)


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
    if (time := TimeColumns.of(table)) is not None:
        results = {name: like_input(result, table[name]) for name, result in results.items()}
    first, columns = next(iter(results.values())), []
    ahead, rest = len(first) - len(table), [name for name in table if name not in results]
    added = _rows_ahead(table, rest, time, ahead) if ahead and rest else {}
    for name, column in table.items():
        column = results.get(name, added.get(name, column)).set_axis(first.index)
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
    if time is None:
        axis = TimeAxis.of_labels(table.index, row_dim(table.index))
    else:
        axis = TimeAxis.of_labels(time.times, "time")
    future, longer = axis.following(ahead), {}
    parts = {} if time is None else time.axis.parts(future, time.levels)
    for name, values in columns.items():
        new = parts[name] if name in parts else values_ahead(values, name, axis, future)
        longer[name] = (
            with_missing(values, ahead) if new is None else pd.Series(joined(values, new))
        )
    return longer
