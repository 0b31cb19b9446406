"""Workbooks and Parquet, whose cells have types."""

import datetime
import warnings
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from omadre._core.memory import require_memory
from omadre._files.missing import spellings
from omadre._files.optional import require
from omadre._files.options import ReadOptions, listed, match_name
from omadre._files.tables.cells import MISSING, Kind, commonest_kind, kind_of
from omadre._files.tables.header import Header
from omadre._files.tables.parsing import TextTable
from omadre._files.tables.table import Table, unique_names

_SAMPLE_ROWS = 300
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
        warnings.warn(
            f"the sheet {name} is read; --sheet also knows {listed(sheets[1:])}", stacklevel=2
        )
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


def parquet_table(path: Path, options: ReadOptions) -> Table:
    require("pyarrow", "Parquet files")
    import pyarrow.parquet

    declared = pyarrow.parquet.read_metadata(path)
    n_bytes = 32 * declared.num_rows * declared.num_columns
    require_memory(n_bytes, f"reading the table {path}", "Split it, or convert it to Zarr.")
    frame = pd.read_parquet(path, engine="pyarrow")
    is_counter = frame.index.names == [None] and frame.index.dtype.kind in "iu"
    if not is_counter and frame.index.names == [None]:
        frame = frame.rename_axis("time" if "time" not in frame else "index")
    frame = frame.reset_index(drop=is_counter, allow_duplicates=True)
    names = unique_names(list(map(str, frame.columns)), frame.shape[1])
    zones = {
        name: getattr(kind, "tz", None) for name, kind in zip(names, frame.dtypes, strict=True)
    }
    frame = pd.DataFrame({name: _plain(frame.iloc[:, k]) for k, name in enumerate(names)})
    missing = MISSING | {token.strip().lower() for token in spellings(options.na)}
    kinds = [_kind(frame[name], missing) for name in names]
    if frame.empty or Kind.NUMBER not in kinds:
        raise ValueError("it has no rows of numbers")
    table = Table(frame, kinds, Header(names), options, missing)
    table.zones = {name: zone for name, zone in zones.items() if zone is not None}
    return table


def _plain(column: pd.Series) -> pd.Series:
    """In NumPy's types, and in UTC."""
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.start_time
    if column.dtype.kind == "M":
        return pd.to_datetime(column, utc=True).astype("datetime64[us, UTC]").dt.tz_localize(None)
    if column.dtype.kind == "m":
        return column.dt.total_seconds()
    if column.dtype.kind in "biuf":
        is_whole = column.dtype.kind in "iu" and not column.hasnans
        return column.astype("int64" if is_whole else "float64")
    return column.astype(object).map(str, na_action="ignore").astype(object)


def _kind(column: pd.Series, missing: frozenset[str]) -> Kind:
    if column.dtype != object:
        return Kind.DATE if column.dtype.kind == "M" else Kind.NUMBER
    return commonest_kind(kind_of(cell, missing) for cell in column.dropna()[:_SAMPLE_ROWS])
