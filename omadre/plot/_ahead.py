"""The frames of a forecast that lie past the end of its data."""

from collections.abc import Hashable

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from omadre._labels.alignment import on_grid_of
from omadre.plot._labels import positions


def dim_ahead(data: xr.DataArray, estimate: xr.DataArray) -> Hashable | None:
    """The dimension along which `estimate` goes on beyond `data`, if there is one."""
    if set(estimate.dims) != set(data.dims):
        return None
    return next((dim for dim in data.dims if estimate.sizes[dim] > data.sizes[dim]), None)


def in_order_of(data: xr.DataArray, estimate: xr.DataArray, ahead: Hashable) -> xr.DataArray:
    """`estimate`, with the cells of its frames arranged as those of `data` are."""
    for dim in set(data.dims) - {ahead}:
        numbers = estimate[dim].copy(data=np.arange(estimate.sizes[dim]))
        numbers = numbers.reset_coords(drop=True)
        estimate = estimate.isel({dim: on_grid_of(data, numbers, "The estimate").values})
    return estimate


def leads_to_map(n_ahead: int, most: int) -> list[int]:
    """From the first to the last."""
    return sorted({round(lead) for lead in np.linspace(1, n_ahead, most)})


def mark_start(ax: Axes, labels: xr.DataArray, n_seen: int, *, vertical: bool = True) -> None:
    """Draw a line between the last of the `n_seen` frames of data and the first ahead."""
    last, first = positions(labels)[0][n_seen - 1 : n_seen + 1]
    draw = ax.axvline if vertical else ax.axhline
    draw(last + (first - last) / 2, color="0.2", linestyle="--", linewidth=1, label="end of data")
