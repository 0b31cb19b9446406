"""Pictures of values on a grid."""

from collections.abc import Hashable
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from omadre._core.checks import as_count
from omadre._labels.alignment import on_grid_of
from omadre._labels.containers import as_dataarray
from omadre._scores.errors import squared_errors
from omadre.plot._ahead import dim_ahead, in_order_of, leads_to_map, mark_start
from omadre.plot._labels import label_of, plain, selection, units_of
from omadre.plot._panels import (
    draw_line,
    draw_map,
    map_panels,
    one_slice,
    robust_range,
    visible_dims,
)

_CLOSE_UP = 4  # A close-up has this many times as many frames of data as there are ahead.


def comparison(data: Any, estimate: Any) -> Figure:
    """Draw the data, an estimate of them, and the residual (data minus estimate).

    Parameters
    ----------
    data, estimate : array, Series or DataArray
        A forecast may run past the end of `data`, and its frames ahead are then shown. Beyond
        two dimensions, the figure shows the last time and the middle of the others; select
        beforehand to see another slice.

    Examples
    --------
    >>> comparison([1.0, 3.0, 2.0, 4.0], [1.5, 2.0, 3.0, 3.5]).axes[1].get_ylabel()
    'residual'
    """
    data, estimate = as_dataarray(data), as_dataarray(estimate)
    if not data.size or not data.ndim:
        raise ValueError(f"There is nothing to draw in data of shape {data.shape}.")
    overlap = {dim: slice(size) for dim, size in data.sizes.items() if dim in estimate.dims}
    aligned = on_grid_of(data, estimate.isel(overlap), "The estimate").variable
    aligned = data.copy(data=aligned.set_dims(dict(data.sizes)).data)
    shown = visible_dims(data)
    in_colour = len(shown) == 2 and data.sizes.get("channel") == 3
    kept = [*shown, "channel"] if in_colour else shown
    chosen = one_slice(data, kept)
    hidden = [dim for dim in data.dims if dim not in kept]
    ahead = dim_ahead(data, estimate)
    if ahead in hidden:
        chosen[ahead] = data.sizes[ahead] - 1
    field, fitted = (_finite(each, chosen, kept) for each in (data, aligned))
    residual, later = field.copy(data=field.values - fitted.values), {}
    if ahead is not None:
        whole = in_order_of(data, estimate, ahead)
        n_seen, n_ahead = data.sizes[ahead], estimate.sizes[ahead] - data.sizes[ahead]
        if ahead in kept:
            fitted = _finite(whole, one_slice(whole, kept), kept)
        for lead in leads_to_map(n_ahead) if ahead in hidden and len(shown) > 1 else ():
            frame = _finite(whole, chosen | {ahead: n_seen - 1 + lead}, kept)
            later[f"{lead} ahead: {selection(frame, [ahead])}"] = frame
    if len(shown) == 1:
        figure = _compare_series(field, fitted, residual)
    else:
        figure = _compare_maps(field, fitted, residual, later)
        if ahead in shown:
            count = (fitted[ahead].isin(field[ahead])).sum().item()
            mark_start(figure.axes[1], fitted[ahead], count, vertical=ahead == shown[1])
    if hidden:
        figure.suptitle(selection(field, hidden), fontsize="medium")
    return figure


def error_map(prediction: Any, reference: Any, *, window: int | None = None) -> Figure:
    """Draw the local mean squared error.

    Parameters
    ----------
    prediction, reference : array, Series or DataArray
        As for `local_mse`. Errors are averaged over all but the two dimensions drawn.
    window : int, optional
        The side, in cells, of a moving average. The default pools about 25 errors for each cell.

    Examples
    --------
    >>> error_map([1.0, 3.0, 2.0], [1.0, 2.0, 2.0], window=1).axes[0].lines[0].get_ydata()
    array([0., 1., 0.])
    """
    errors = squared_errors(prediction, reference)
    shown = visible_dims(errors)
    hidden = [dim for dim in errors.dims if dim not in shown]
    field = errors.mean(hidden, keep_attrs=True).transpose(*shown).compute()
    if window is None:
        window = round((25 * field.size / errors.size) ** (1 / len(shown))) | 1
    window = as_count(window, "window", minimum=1)
    local = field
    for dim in shown:
        local = local.rolling({dim: min(window, field.sizes[dim])}, 1, center=True).mean()
    local = field.copy(data=local.where(field.notnull()).values)

    if len(shown) == 1:
        figure, ax = plt.subplots(figsize=(9, 3.2), layout="constrained")
        draw_line(ax, local, linewidth=1)
        ax.set(ylabel=label_of(local), ylim=(0, None))
    else:
        local = local.isel(one_slice(local, shown))
        figure, (ax,) = map_panels(local, 1)
        mesh = draw_map(ax, local, cmap="magma_r", vmin=0, vmax=robust_range(local)[1] or None)
        figure.colorbar(mesh, ax=ax, label=f"MSE{units_of(local)}", extend="max")
    pooled = [plain(dim) for dim in hidden if errors.sizes[dim] > 1]
    pooled += [" × ".join([str(window)] * len(shown)) + " cells"] * (window > 1)
    ax.set_title("local error" + (f", averaged over {' and '.join(pooled)}" if pooled else ""))
    return figure


def scales(scale_map: xr.DataArray) -> Figure:
    """Draw the result of `omadre.scale_map`, a panel for each axis. Edges show as small scales.

    Examples
    --------
    >>> sides = xr.DataArray([[8, 8, 2, 8]], coords={"axis": ["x"]}, dims=["axis", "x"])
    >>> scales(sides).axes[0].get_ylabel()
    'scale along x [cells]'
    """
    if "axis" not in getattr(scale_map, "dims", ()):
        raise TypeError("scales draws what omadre.scale_map returns, with its dimension 'axis'.")
    names = scale_map["axis"].values
    first = scale_map.isel(axis=0, drop=True)
    shown = visible_dims(first)
    chosen = one_slice(first, shown)
    fields = [_finite(scale_map.sel(axis=name, drop=True), chosen, shown) for name in names]
    if len(shown) == 1:
        figure, ax = plt.subplots(figsize=(9, 3.2), layout="constrained")
        draw_line(ax, fields[0], linewidth=1)
        ax.set_yscale("log", base=2)
        ax.set_ylabel(f"scale along {plain(names[0])} [cells]")
        ax.yaxis.set_major_formatter("{x:g}")
    else:
        figure, axes = map_panels(fields[0], len(fields))
        low, high = robust_range(xr.concat(fields, "axis"))
        norm = LogNorm(max(low, 1), max(high, 2 * low, 2))
        for ax, name, field in zip(axes, names, fields, strict=True):
            mesh = draw_map(ax, field, cmap="cividis", norm=norm)
            ax.set_title(f"along {plain(name)}")
        bar = figure.colorbar(
            mesh, ax=axes, label="chosen scale [cells]", ticks=LogLocator(2), format="{x:g}"
        )
        bar.ax.yaxis.set_minor_locator(NullLocator())
    hidden = [dim for dim in first.dims if dim not in shown]
    if hidden:
        figure.suptitle(selection(fields[0], hidden), fontsize="medium")
    return figure


def _finite(array: xr.DataArray, chosen: dict[Hashable, Any], dims: list[Hashable]) -> xr.DataArray:
    """One slice in memory, with coordinates that remember where it was cut."""
    numbered = {dim: np.arange(n) for dim, n in array.sizes.items() if dim not in array.coords}
    field = array.assign_coords(numbered).isel(chosen).transpose(*dims).compute()
    values = field.values.astype(float)
    return field.copy(data=np.where(np.isfinite(values), values, np.nan))


def _compare_series(data: xr.DataArray, estimate: xr.DataArray, residual: xr.DataArray) -> Figure:
    n_ahead = estimate.size - data.size
    # A few frames at the end of a long record need a closer look.
    n_close = _CLOSE_UP * max(n_ahead, _CLOSE_UP)
    close_up = n_ahead > 0 and data.size > 3 * n_close
    figure = plt.figure(figsize=(10, 7.5 if close_up else 5), layout="constrained")
    rows = figure.add_gridspec(2 + close_up, height_ratios=(3, 1, 2.5)[: 2 + close_up])
    upper = figure.add_subplot(rows[0])
    lower = figure.add_subplot(rows[1], sharex=upper)
    _draw_series(upper, data, estimate)
    upper.set_xlabel("")
    upper.tick_params(labelbottom=False)
    upper.xaxis.offsetText.set_visible(False)
    upper.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False)
    draw_line(lower, residual, **_dots(data))
    lower.axhline(0, color="C3", linewidth=0.8)
    lower.set_ylabel(f"residual{units_of(data)}")
    if close_up:
        lower.tick_params(labelbottom=True)
        lower.xaxis.offsetText.set_visible(True)
        start = data.size - n_close
        _draw_series(figure.add_subplot(rows[2]), data[start:], estimate[start:])
    return figure


def _draw_series(ax: Axes, data: xr.DataArray, estimate: xr.DataArray) -> None:
    draw_line(ax, data, label="data", **_dots(data))
    draw_line(ax, estimate, label="estimate", color="C3", linewidth=1.1)
    ax.set_ylabel(label_of(data))
    if estimate.size > data.size:
        mark_start(ax, estimate[estimate.dims[0]], data.size)


def _dots(data: xr.DataArray) -> dict[str, Any]:
    size = 5 if data.size < 500 else 2
    return {"linestyle": "", "marker": ".", "markersize": size, "color": "0.55", "rasterized": True}


def _compare_maps(
    data: xr.DataArray, estimate: xr.DataArray, residual: xr.DataArray, later: dict[str, Any]
) -> Figure:
    """`later` holds frames ahead, by their titles. They share the data's colours."""
    figure, axes = map_panels(data, 3 + len(later))
    low, high = robust_range(data)
    fields = {"data": data, "estimate": estimate} | later
    for ax, (title, field) in zip(axes[:2] + axes[3:], fields.items(), strict=True):
        if field.ndim == 3:
            draw_map(ax, ((field - low) / ((high - low) or 1)).clip(0, 1).fillna(0.75))
        else:
            mesh = draw_map(ax, field, vmin=low, vmax=high)
        ax.set_title(title)
    if data.ndim == 3:
        residual = residual.mean("channel")
    else:
        for panels in filter(None, (axes[:2], axes[3:])):
            figure.colorbar(mesh, ax=panels, label=label_of(data), extend="both")
    reach = robust_range(abs(residual))[1] or 1
    mesh = draw_map(axes[2], residual, cmap="RdBu_r", vmin=-reach, vmax=reach)
    axes[2].set_title("residual" + (", mean of the channels" if data.ndim == 3 else ""))
    figure.colorbar(mesh, ax=axes[2], label=f"data − estimate{units_of(data)}", extend="both")
    return figure
