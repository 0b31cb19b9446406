"""Results as tables that a spreadsheet can open safely."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from omadre._files.axes import holds_dates
from omadre._files.keeping import BAND_NAMES, COORDINATES, TIMES, ZONE
from omadre._files.quantiles import one_for_each_level
from omadre._files.source import Source

# A spreadsheet set to another delimiter would start a cell after any of these.
_FORMULA = re.compile(r"(^|[,;\t\r\n])(?=[\s\"]*[=+\-@])")
_NEGATIVE = re.compile(r"-\d+\.?\d*")
_SHEET_SHAPE = 2**20 - 1, 2**14
_KEPT = {COORDINATES, TIMES, BAND_NAMES}


def write(
    dataset: xr.Dataset,
    path: Path,
    sources: list[Source],
    *,
    delimiter: str,
    compression: Any = None,
) -> set[str]:
    frame, header = _as_frame(dataset, sources)
    # An empty cell would vanish from a single column, a matrix or blank-separated text.
    blank = "" if header and frame.shape[1] > 1 and delimiter != " " else "NaN"
    frame = _defused(frame).replace("", np.nan) if blank and delimiter == " " else _defused(frame)
    frame.to_csv(
        path, sep=delimiter, index=False, header=header, na_rep=blank, compression=compression
    )
    return _KEPT


def write_workbook(dataset: xr.Dataset, path: Path, sources: list[Source]) -> set[str]:
    frame, header = _as_frame(dataset, sources)
    if any(n > most for n, most in zip(frame.shape, _SHEET_SHAPE, strict=True)):
        raise ValueError(
            f"a sheet cannot hold a table of shape {frame.shape}; write .csv or .parquet"
        )
    for name in frame.select_dtypes("datetime"):
        if frame[name].min().year < 1901:  # where Excel's calendar begins
            frame[name] = frame[name].astype(str)
    with path.open("wb") as file:
        _defused(frame).to_excel(file, index=False, header=header, engine="openpyxl")
    return _KEPT


def write_parquet(dataset: xr.Dataset, path: Path, sources: list[Source]) -> set[str]:
    frame = _as_frame(dataset, sources, may_be_matrix=False)[0]
    zones = sources[0].style.get("zones", {}) if sources else {}
    for name in zones.keys() & set(frame.select_dtypes("datetime")):
        frame[name] = frame[name].dt.tz_localize("UTC").dt.tz_convert(zones[name])
    frame.to_parquet(path, index=False)
    return {*_KEPT, ZONE}


def _as_frame(
    dataset: xr.Dataset, sources: list[Source], may_be_matrix: bool = True
) -> tuple[pd.DataFrame, bool]:
    """A row for each cell, led by its coordinates; or a bare matrix for a bare 2D array."""
    style = sources[0].style if sources else {}
    is_single = len(dataset) == 1 and "quantile" not in dataset.dims
    places = {name: k for k, name in enumerate(style.get("columns", ()))}
    dataset = one_for_each_level(dataset[sorted(dataset, key=lambda name: places.get(name, 0))])
    variables = list(dataset.data_vars.values())
    dims = list(
        dict.fromkeys(dim for each in sorted(variables, key=lambda v: -v.ndim) for dim in each.dims)
    )
    if may_be_matrix and is_single and len(dims) == 2 and not dataset.coords:
        return pd.DataFrame(variables[0].values), False
    # Other coordinates would be taken for data when the table is read again.
    kept = [n for n, c in dataset.coords.items() if n in dims or c.dims == ("dim_0",)]
    if not any(holds_dates(dataset[name]) for name in kept):
        dated = [n for n, c in dataset.coords.items() if holds_dates(c)]
        kept += [n for n in dated if dataset[n].ndim or n == "time"]
    frame = dataset.drop_vars(set(dataset.coords) - set(kept)).to_dataframe(dim_order=dims)
    if style.get("rows") is not None and len(dims) == 1:
        added = ~frame.index.isin(style["rows"]) & frame.select_dtypes("floating").notna().any(
            axis=1
        )
        rows = frame.index.get_indexer(style["rows"])
        frame = frame.iloc[np.concatenate([rows[rows >= 0], np.flatnonzero(added)])]
    frame = frame.reset_index(drop=len(dims) == 1 and dims[0] not in kept)
    values = list(dataset.data_vars)
    frame = frame[[name for name in frame.columns if name not in values] + values]
    for name in frame.columns:
        if name in kept and frame[name].hasnans and frame[name].dtype.kind == "f":
            frame[name] = frame[name].convert_dtypes()  # whole labels stay whole beside gaps
        elif frame[name].dtype == object:
            frame[name] = frame[name].map(str, na_action="ignore")  # dates of other calendars
    return frame.rename(columns=str), style.get("header", True) or not is_single


def _defused(frame: pd.DataFrame) -> pd.DataFrame:
    for name in frame.columns:
        if frame[name].dtype.kind == "O":
            frame[name] = frame[name].map(defuse)
    return frame.rename(columns=defuse)


def defuse(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    is_text = isinstance(cell, str) and not _NEGATIVE.fullmatch(cell)
    return _FORMULA.sub(r"\1'", str(cell)) if is_text else cell
