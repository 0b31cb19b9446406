"""Parquet, whose columns have types."""

from pathlib import Path

import pandas as pd

from omadre._core.memory import require_memory
from omadre._files.optional import require
from omadre._files.options import ReadOptions
from omadre._files.tables.cells import Kind, commonest_kind, kind_of, missing_words
from omadre._files.tables.header import Header
from omadre._files.tables.table import Table, unique_names

_SAMPLE_ROWS = 300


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
    missing = missing_words(options.na)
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
