"""A coordinate's labels, from one column or several."""

import math
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from omadre._core.warn import warn
from omadre._files.tables.assembly import Stamp, assembled
from omadre._files.tables.cells import Kind
from omadre._files.tables.table import Table
from omadre._labels.names import IDENTIFIER, NUMBERED, is_time_name, stem

_OTHER_ORDERS = {6: ("%y%m%d", "%d%m%y", "%m%d%y"), 8: ("%d%m%Y", "%m%d%Y")}
_SAMPLED_ROWS = 1000
_HOUR, _DAY = np.timedelta64(1, "h"), np.timedelta64(1, "D")


@dataclass(frozen=True)
class Coordinate:
    name: str
    columns: list[str]  # several where the parts of a date stand apart
    labels: np.ndarray  # one a row
    as_is: bool = False  # the labels say nothing of a row's place

    @property
    def is_time(self) -> bool:
        return self.labels.dtype.kind == "M" or is_time_name(self.name)


def columns_of(group: Stamp | str) -> list[str]:
    return [group] if isinstance(group, str) else list(group.values())


def read_coordinate(table: Table, group: Stamp | str) -> Coordinate:
    columns = columns_of(group)
    first, kind = columns[0], table.kinds[columns[0]]
    is_split = not isinstance(group, str) and len(group.keys() - {"zone"}) > 1
    name = "time" if is_split else first
    if table.options.rows_as_is:
        if kind is Kind.NUMBER and len(columns) == 1:
            return Coordinate(name, columns, table.numbers(first), as_is=True)
        text = table.text(first)
        for other in columns[1:]:
            text = text + " " + table.text(other)
        return Coordinate(name, columns, text.to_numpy(object), as_is=True)
    if not isinstance(group, str):
        labels = assembled(table, group)
        table.require_filled("valid date", np.isnat(labels))
        labels = _unwrapped(labels, is_clock=bool(re.match(r"\s*\d\d?:", table.first(first))))
        name = "time" if table.header.names is None else name
        if _is_typical_year(labels):
            warn("the months come from different years, so the rows are taken as they stand")
            text = np.datetime_as_string(labels, "s").astype(object)
            return Coordinate(name, columns, text, as_is=True)
    elif kind is Kind.NUMBER and not (IDENTIFIER.fullmatch(stem(first)) or stem(first) in NUMBERED):
        numbers = table.numbers(first)
        table.require_filled(first, ~np.isfinite(numbers))
        _note_other_order(table, first)
        whole = (np.abs(numbers) < 2**53).all() and (numbers % 1 == 0).all()
        labels = numbers.astype(np.int64) if whole else numbers
    else:
        table.require_filled(first)
        labels = table.text(first).to_numpy(object)
    return Coordinate(name, columns, labels)


def _note_other_order(table: Table, name: str) -> None:
    """31012020 and 200131 may be dates, which as numbers are in no order, or at uneven steps."""
    if not re.search("(?i)dat[eu]|yy|fecha", name):
        return
    digits = table.text(name)[:_SAMPLED_ROWS]
    width = 2 * math.ceil(digits.str.len().max() / 2)  # numbers lose a leading zero
    for pattern in _OTHER_ORDERS.get(width, ()):
        if pd.to_datetime(digits.str.zfill(width), format=pattern, errors="coerce").notna().all():
            warn(f"{name} is read as numbers; if it holds dates, pass --date-format {pattern}")
            return


def _unwrapped(dates: np.ndarray, is_clock: bool) -> np.ndarray:
    """A clock starts again at midnight, and years of two digits go from 2068 back to 1969."""
    if is_clock:
        hours = (dates - dates[0]) / _HOUR
        turned = dates + np.rint(np.unwrap(hours, period=24) - hours).astype(int) * _HOUR
    elif dates.min() < np.datetime64("1970") and dates.max() >= np.datetime64("2068"):
        years = dates.astype("M8[Y]").astype(float)
        shifts = np.rint(np.unwrap(years, period=100) - years).astype(int)
        months = dates.astype("M8[M]")
        turned = months + 12 * (shifts - shifts.max()) + (dates - months)
    else:
        return dates
    steps = np.diff(turned).astype(float)
    if (turned == dates).all() or not ((steps > 0).all() or (steps < 0).all()):
        return dates
    message = "pass midnight" if is_clock else f"begin in {turned.min().astype('M8[Y]')}"
    warn(f"by the order of the rows, the times {message}")
    return turned


def _is_typical_year(dates: np.ndarray) -> bool:
    """A typical meteorological year runs on through its months, and jumps by whole years."""
    gaps = np.diff(dates) / _DAY
    jumps = np.abs(gaps) > 300
    if not 0 < jumps.sum() <= min(11, len(dates) / 20) or (gaps[~jumps] <= 0).any():
        return False
    after = dates[1:][jumps]
    off_years = np.abs((gaps[jumps] + 182) % 365.25 - 182)
    at_firsts = (after - after.astype("M8[M]") <= _DAY).all()
    is_turned = (gaps < 0).any() or jumps.sum() > 1
    return bool(is_turned and at_firsts and off_years.max() < 3 and gaps[~jumps].sum() < 366)
