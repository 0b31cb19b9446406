"""A coordinate's labels, from one column or several."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from omadre._files.axes import TIME_NAMES
from omadre._files.tables.cells import Kind
from omadre._files.tables.table import Table

# Stations may be numbered, but 7 is no neighbour of 8.
IDENTIFIER = re.compile(r"station|site|sensor|member|(.*[_ ])?id")


@dataclass(frozen=True)
class Coordinate:
    name: str
    columns: list[str]  # several where the day and the clock time stand apart
    labels: np.ndarray  # one a row

    @property
    def is_time(self) -> bool:
        return self.labels.dtype.kind == "M" or stem(self.name) in TIME_NAMES


def stem(name: str) -> str:
    """``Time (s)`` and ``time [s]`` are both ``time``."""
    return re.split(r"\s*[(\[:.]", name.lower())[0]


def read_coordinate(table: Table, columns: list[str]) -> Coordinate:
    first = columns[0]
    name = "time" if len(columns) > 1 else first
    kind = table.kinds[first]
    if table.options.rows_as_is:
        if kind is Kind.NUMBER and len(columns) == 1:
            return Coordinate(name, columns, table.numbers(first))
        text = table.text(first)
        for other in columns[1:]:
            text = text + " " + table.text(other)
        return Coordinate(name, columns, text.to_numpy(object))
    if kind is Kind.NUMBER and len(columns) > 1:
        parts = pd.DataFrame({"day": 1} | {stem(part): table.numbers(part) for part in columns})
        labels = pd.to_datetime(parts, errors="coerce").to_numpy("datetime64[us]")
        table.require_filled("valid date", np.isnat(labels))
    elif kind is Kind.DATE or _is_dates_in_disguise(table, first):
        labels = table.dates(columns)
        name = "time" if table.layout.names is None else name
    elif kind is Kind.NUMBER and not IDENTIFIER.fullmatch(stem(first)):
        numbers = table.numbers(first)
        table.require_filled(first, ~np.isfinite(numbers))
        whole = (np.abs(numbers) < 2**53).all() and (numbers % 1 == 0).all()
        labels = numbers.astype(np.int64) if whole else numbers
    else:
        table.require_filled(first)
        labels = table.text(first).to_numpy(object)
    return Coordinate(name, columns, labels)


def _is_dates_in_disguise(table: Table, name: str) -> bool:
    """Whether a column is 20200131 and the like, or is what --date-format speaks of."""
    column = table.frame[name]
    if table.options.date_format and not table.of_kind(Kind.DATE):
        return name == (table.of_kind(Kind.TEXT) or table.names)[0]
    if column.dtype.kind != "i":
        return False
    clock_digits = len(str(column.iloc[0])) - 8
    if clock_digits not in (0, 2, 4, 6):
        return False
    days = column // 10**clock_digits
    fields = (days // 10_000, 1800, 2200), (days // 100 % 100, 1, 12), (days % 100, 1, 31)
    return all(field.between(low, high).all() for field, low, high in fields)
