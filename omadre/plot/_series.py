"""A series beside its estimate."""

from typing import Any

import matplotlib.pyplot as plt
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from omadre.plot._ahead import mark_start
from omadre.plot._bands import Bands, draw_bands
from omadre.plot._labels import label_of, units_of
from omadre.plot._panels import (
    draw_line,
)

_CLOSE_UP = 4  # A close-up has this many times as many frames of data as there are ahead.


def compare_series(
    data: xr.DataArray, estimate: xr.DataArray, residual: xr.DataArray, bands: Bands | None
) -> Figure:
    n_ahead = estimate.size - data.size
    # A few frames at the end of a long record need a closer look.
    n_close = _CLOSE_UP * max(n_ahead, _CLOSE_UP)
    close_up = n_ahead > 0 and data.size > 3 * n_close
    figure = plt.figure(figsize=(10, 7.5 if close_up else 5), layout="constrained")
    rows = figure.add_gridspec(2 + close_up, height_ratios=(3, 1, 2.5)[: 2 + close_up])
    upper = figure.add_subplot(rows[0])
    lower = figure.add_subplot(rows[1], sharex=upper)
    _draw_series(upper, data, estimate, bands)
    upper.set_xlabel("")
    upper.tick_params(labelbottom=False)
    upper.xaxis.offsetText.set_visible(False)
    upper.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=6, frameon=False)
    draw_line(lower, residual, **_dots(data))
    lower.axhline(0, color="C3", linewidth=0.8)
    lower.set_ylabel(f"residual{units_of(data)}")
    if close_up:
        lower.tick_params(labelbottom=True)
        lower.xaxis.offsetText.set_visible(True)
        start = data.size - n_close
        _draw_series(
            figure.add_subplot(rows[2]),
            data[start:],
            estimate[start:],
            bands and bands.map(lambda field: field[start:]),
        )
    return figure


def _draw_series(ax: Axes, data: xr.DataArray, estimate: xr.DataArray, bands: Bands | None) -> None:
    draw_line(ax, data, label="data", **_dots(data))
    draw_line(ax, estimate, label="estimate", color="C3", linewidth=1.1)
    if bands:
        draw_bands(ax, bands)
    ax.set_ylabel(label_of(data))
    if estimate.size > data.size:
        mark_start(ax, estimate[estimate.dims[0]], data.size)


def _dots(data: xr.DataArray) -> dict[str, Any]:
    size = 5 if data.size < 500 else 2
    return {"linestyle": "", "marker": ".", "markersize": size, "color": "0.55", "rasterized": True}
