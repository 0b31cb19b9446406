"""Results as tables that a spreadsheet can open safely."""

import re
from pathlib import Path

import pandas as pd
import xarray as xr

from omadre._files.source import Source

# A spreadsheet set to another delimiter would start a cell after any of these.
_FORMULA = re.compile(r"(^|[,;\t\r\n])(?=[\s\"]*[=+\-@])")


def write(dataset: xr.Dataset, path: Path, source: Source | None, *, delimiter: str) -> None:
    """A row for each cell, led by its coordinates; or a bare matrix for a bare 2D array."""
    header = source.style.get("header", True) if source else True
    variables = list(dataset.data_vars.values())
    dims = list(variables[0].dims) if len(variables) == 1 else list(dataset.dims)
    if len(variables) == 1 and len(dims) == 2 and not dataset.coords:
        frame, header = pd.DataFrame(variables[0].values), False
    else:
        # Other coordinates would be taken for data when the table is read again.
        kept = [n for n, c in dataset.coords.items() if n in dims or c.dims == ("dim_0",)]
        dataset = dataset.drop_vars(set(dataset.coords) - set(kept))
        frame = dataset.to_dataframe(dim_order=dims)
        frame = frame.reset_index(drop=len(dims) == 1 and dims[0] not in kept)
        values = list(dataset.data_vars)
        frame = frame[[name for name in frame.columns if name not in values] + values]
    for name in frame.columns:
        if frame[name].dtype.kind == "O":
            frame[name] = frame[name].map(defuse)
    frame.columns = [defuse(str(name)) for name in frame.columns]
    # An empty cell would vanish from a single column, a matrix or blank-separated text.
    blank = header and frame.shape[1] > 1 and delimiter != " "
    frame.to_csv(path, sep=delimiter, index=False, header=header, na_rep="" if blank else "NaN")


def defuse(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return _FORMULA.sub(r"\1'", cell) if isinstance(cell, str) else cell
