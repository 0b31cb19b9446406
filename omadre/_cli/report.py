"""What commands print: tables on standard output, notes on standard error."""

import json
import logging
import math
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd
import xarray as xr


def say(message: str) -> None:
    print(f"omadre: {printable(message)}", file=sys.stderr)


def printable(text: str) -> str:
    """One line, without the control characters that a file could aim at the terminal."""
    return "".join(c if c.isprintable() else "?" for c in " ".join(text.split()))


@contextmanager
def notes_on_stderr() -> Iterator[None]:
    """Show each warning once, as one line."""
    seen = set()

    def show(message: Warning | str, *details: Any, **more: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            say(f"note: {message}")

    # These would log the damage that our one line then reports.
    for library in ("tifffile", "imagecodecs"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        for category in (DeprecationWarning, FutureWarning):  # nothing that a user can act on
            warnings.simplefilter("ignore", category)
        warnings.showwarning = show
        yield


def score_table(scores: xr.Dataset) -> pd.DataFrame:
    """A row for each region, and a column for each score and each of its levels."""
    columns = {}
    for name, score in scores.reset_coords(drop=True).data_vars.items():
        dim = next((dim for dim in ("quantile", "interval") if dim in score.dims), None)
        if dim is None:
            columns[name] = score
            continue
        for k, level in enumerate(score[dim].values):
            columns[f"{name}_{level:g}"] = score.isel({dim: k}, drop=True)
    return xr.Dataset(columns).to_dataframe(list(scores["count"].dims))


def print_table(frame: pd.DataFrame, as_json: bool = False) -> None:
    """Print aligned columns, or a JSON list with an object for each row."""
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index()
    if as_json:
        print_json(frame.to_dict("records"))
    else:
        shown = frame.map(lambda cell: printable(cell) if isinstance(cell, str) else cell)
        print(shown.to_string(index=False, float_format="{:.6g}".format))


def print_json(content: Any) -> None:
    print(json.dumps(_without_nan(content), indent=2, default=str, allow_nan=False))


def _without_nan(content: Any) -> Any:
    if isinstance(content, dict):
        return {key: _without_nan(value) for key, value in content.items()}
    if isinstance(content, list):
        return [_without_nan(value) for value in content]
    return None if isinstance(content, float) and not math.isfinite(content) else content
