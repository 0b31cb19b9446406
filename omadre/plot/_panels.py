"""Drawing one field of one or two dimensions."""

from collections.abc import Hashable
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from omadre._files.axes import X_NAMES, holds_names, time_dim
from omadre.plot._labels import positions

_MOST_CELLS_A_SIDE = 1200  # more than a panel has pixels


def visible_dims(array: xr.DataArray) -> list[Hashable]:
    """The one or two dimensions that a panel shows, the vertical one first."""
    long = [dim for dim in array.dims if array.sizes[dim] > 1 and not holds_names(array[dim])]
    if len(long) > 2:
        long = [dim for dim in long if dim != time_dim(array)]
    shown = long[-2:] or list(array.dims[-1:])
    return shown[::-1] if str(shown[0]).lower() in X_NAMES else shown


def one_slice(array: xr.DataArray, kept: list[Hashable]) -> dict[Hashable, Any]:
    """Indexers for the last time and the middle of all else, thinned if it is a large map."""
    last = time_dim(array)
    chosen: dict[Hashable, Any] = {
        dim: n - 1 if dim == last else n // 2 for dim, n in array.sizes.items() if dim not in kept
    }
    if len(kept) > 1:
        for dim in kept:
            chosen[dim] = slice(0, array.sizes[dim], -(-array.sizes[dim] // _MOST_CELLS_A_SIDE))
    return chosen


def finite_slice(
    array: xr.DataArray, chosen: dict[Hashable, Any], dims: list[Hashable]
) -> xr.DataArray:
    """One slice in memory, with coordinates that remember where it was cut."""
    numbered = {dim: np.arange(n) for dim, n in array.sizes.items() if dim not in array.coords}
    field = array.assign_coords(numbered).isel(chosen).transpose(*dims).compute()
    values = field.values.astype(float)
    return field.copy(data=np.where(np.isfinite(values), values, np.nan))


def map_panels(field: xr.DataArray, count: int) -> tuple[Figure, list[Axes]]:
    """Panels in the field's proportions: stacked if it is wide, else side by side."""
    ratio = float(np.clip(field.shape[0] / field.shape[1], 0.2, 1.6))
    if ratio < 0.5:
        layout, size = (count, 1), (10.0, count * (7.5 * ratio + 0.5) + 0.8)
    else:
        width = 3.6 if count > 1 else 5.5
        layout = {4: (2, 2), 6: (2, 3)}.get(count, (1, count))
        size = layout[1] * (width + 0.7) + 0.9, layout[0] * (width * ratio + 0.5) + 0.7
    figure, axes = plt.subplots(
        *layout, figsize=size, sharex=True, sharey=True, squeeze=False, layout="compressed"
    )
    for ax in axes.flat:
        ax.set_box_aspect(ratio)
    return figure, list(axes.flat)


def draw_map(ax: Axes, field: xr.DataArray, **style: Any) -> QuadMesh:
    """Draw (rows, columns), or (rows, columns, 3) as colours. Unobserved cells are grey."""
    rows, columns = field[field.dims[0]], field[field.dims[1]]
    (y, y_label), (x, x_label) = positions(rows), positions(columns)
    mesh = ax.pcolormesh(x, y, field.values, shading="nearest", rasterized=True, **style)
    ax.set(xlabel=x_label, ylabel=y_label, facecolor="0.75")
    is_matrix = str(rows.name).startswith("dim_") and not field.coords.keys() - set(field.dims)
    ax.yaxis.set_inverted(rows.attrs.get("positive") == "down" or is_matrix)
    if rows.name == "dim_0":
        ax.set_ylabel("dim 0")
    _tidy_dates(ax.xaxis, x)
    _tidy_dates(ax.yaxis, y)
    ax.label_outer()
    return mesh


def draw_line(ax: Axes, series: xr.DataArray, **style: Any) -> None:
    x, label = positions(series[series.dims[0]])
    ax.plot(x, series.values, **style)
    ax.set_xlabel(label)
    _tidy_dates(ax.xaxis, x)
    ax.label_outer()


def robust_range(values: xr.DataArray) -> tuple[float, float]:
    """Limits that a few outliers cannot stretch."""
    finite = values.values[np.isfinite(values.values)]
    if not finite.size:
        return 0.0, 1.0
    low, high = np.percentile(finite, [0.5, 99.5])
    return (low, high) if low < high else (finite.min(), finite.max())


def _tidy_dates(axis: Any, values: np.ndarray) -> None:
    if values.dtype.kind == "M":
        locator = AutoDateLocator()
        axis.set_major_locator(locator)
        axis.set_major_formatter(ConciseDateFormatter(locator))
