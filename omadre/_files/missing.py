"""`--na`: spellings of a missing value in a table, and numbers that mark one in any format."""

from collections.abc import Hashable, Iterable
from functools import partial

import numpy as np
import xarray as xr

from omadre._files.source import mapped

_ROUNDING = 1e-7  # of float32, and of unpacking


def parsed(token: str) -> tuple[str, float] | None:
    """``WSPD=99`` marks gaps in one variable, and ``99`` in all. None if it is no number."""
    name, _, number = token.rpartition("=")
    try:
        return name.strip().casefold(), float(number)
    except ValueError:
        return None


def spellings(na: Iterable[str]) -> list[str]:
    return [token for token in na if parsed(token) is None]


def marks_for(name: Hashable, na: Iterable[str]) -> list[float]:
    pairs = filter(None, map(parsed, na))
    return [number for owner, number in pairs if owner in ("", str(name).casefold())]


def without_marks(values: np.ndarray, marks: list[float]) -> np.ndarray:
    values = values.astype(np.result_type(values.dtype, np.float32), copy=bool(marks))
    for mark in marks:
        values[np.isclose(values, mark, rtol=_ROUNDING, atol=0)] = np.nan
    return values


def with_gaps(data: xr.DataArray, na: Iterable[str]) -> xr.DataArray:
    if not (marks := marks_for(data.name, na)):
        return data
    function = partial(without_marks, marks=marks)
    values = mapped(data.variable, function, np.result_type(data.dtype, np.float32))
    return data.copy(deep=False, data=values)
