"""A coordinate's labels, from one column or several."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from omadre._files.axes import TIME_NAMES
from omadre._files.tables.cells import Kind
from omadre._files.tables.table import Table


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
    elif kind is Kind.NUMBER:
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
    if column.dtype.kind != "i" or not column.between(1800_01_01, 2200_12_31).all():
        return False
    return bool((column % 100).between(1, 31).all() and (column // 100 % 100).between(1, 12).all())
