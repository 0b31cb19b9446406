"""Words and positions for axes."""

from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd
import xarray as xr

from omadre._files.axes import holds_dates


def plain(text: object) -> str:
    """Between two dollar signs, matplotlib would read a formula."""
    return str(text).replace("$", r"\$")


def label_of(array: xr.DataArray, fallback: str = "value") -> str:
    name = array.attrs.get("long_name") or array.attrs.get("standard_name") or array.name
    name = "index" if name == "dim_0" else str(name or fallback).replace("_", " ")
    return plain(name) + units_of(array)


def units_of(array: xr.DataArray) -> str:
    units = str(array.attrs.get("units", "1")).replace("degrees_", "degrees ").replace("^2", "²")
    return "" if units in ("", "1") else f" [{plain(units)}]"


def spell(value: np.ndarray) -> str:
    if value.dtype.kind == "M":
        return str(pd.Timestamp(str(value))).removesuffix(" 00:00:00")
    if value.dtype.kind == "f":
        return f"{value:.6g}"
    return plain(value).removesuffix(" 00:00:00")


def selection(array: xr.DataArray, dims: Iterable[Hashable]) -> str:
    """Where along `dims` a slice was taken, as in ``time = 2010-09-16``."""
    return ", ".join(f"{plain(d)} = {spell(array[d].values)}{units_of(array[d])}" for d in dims)


def positions(labels: xr.DataArray) -> tuple[np.ndarray, str]:
    """Values that matplotlib can place, running one way, and their axis label."""
    values, label = labels.values, label_of(labels)
    if values.dtype.kind == "O" and holds_dates(labels):
        starts = [date.replace(month=1, day=1, hour=0, minute=0, second=0) for date in values]
        years = [
            start.year + (date - start) / (start.replace(year=start.year + 1) - start)
            for date, start in zip(values, starts, strict=True)
        ]
        values, label = np.array(years), f"{label} [year]"
    wraps = "degree" in units_of(labels) and (np.abs(np.diff(values)) > 180).any()
    if (
        not wraps
        and values.dtype.kind in "iufM"
        and ((values[1:] > values[:-1]).all() or (values[1:] < values[:-1]).all())
    ):
        return values, label
    return np.arange(len(values)), f"{plain(labels.name)} (index)"
