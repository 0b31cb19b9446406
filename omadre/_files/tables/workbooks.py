"""A workbook's sheet, as a table of text."""

import datetime
import warnings
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from omadre._core.memory import require_memory
from omadre._core.warn import warn
from omadre._files.choosing import listed, match_name
from omadre._files.optional import require
from omadre._files.options import ReadOptions
from omadre._files.tables.parsing import TextTable
from omadre._files.tables.table import Table

_EXCEL_DAY_ONE = datetime.datetime(1900, 1, 1)  # what 24:00 comes back as


def workbook_table(path: Path, options: ReadOptions) -> Table:
    """A sheet is laid out by people, as text is, so it goes the same way."""
    require("openpyxl", "workbooks")
    with zipfile.ZipFile(path) as archive:
        n_bytes = sum(member.file_size for member in archive.infolist())
    require_memory(4 * n_bytes, f"reading the workbook {path}", "Save the sheet as CSV.")
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles that it drops
        book = pd.ExcelFile(file, engine="openpyxl")
        sheets = list(map(str, book.sheet_names))
        name = sheets[0] if options.sheet is None else match_name(options.sheet, sheets, "sheet")
        cells = pd.read_excel(book, name, header=None, dtype=object, na_filter=False)
    if options.sheet is None and len(sheets) > 1:
        warn(f"the sheet {name} is read; --sheet also knows {listed(sheets[1:])}")
    cells = cells.loc[:, cells.ne("").any().cummax()].apply(_as_text)
    text = cells.to_csv(header=False, index=False, lineterminator="\n")
    return TextTable(text.encode(), replace(options, delimiter=","))


def _as_text(column: pd.Series) -> pd.Series:
    """A column of days gets no clock, as the next column may hold one."""
    dates = [cell for cell in column if isinstance(cell, datetime.datetime)]
    are_days = all(date.time() == datetime.time() for date in dates)
    are_clocks = any(isinstance(cell, datetime.time) for cell in column)

    def spelled(cell: Any) -> str:
        if are_clocks and cell == _EXCEL_DAY_ONE:
            return "24:00:00"
        if isinstance(cell, datetime.timedelta):
            minutes, seconds = divmod(round(cell.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
        return str(cell.date() if are_days and isinstance(cell, datetime.datetime) else cell)

    return column.map(spelled)
