"""Maps of errors, widths and scales."""

from typing import Any

import matplotlib.pyplot as plt
import xarray as xr
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from omadre._core.checks import as_count
from omadre._scores.errors import squared_errors
from omadre.plot._bands import Bands, draw_width
from omadre.plot._labels import label_of, plain, selection, units_of
from omadre.plot._panels import (
    draw_line,
    draw_map,
    finite_slice,
    map_panels,
    one_slice,
    robust_range,
    visible_dims,
)


def error_map(prediction: Any, reference: Any, *, window: int | None = None) -> Figure:
    """Draw the local mean squared error, as a moving average of the squared errors.

    Parameters
    ----------
    prediction : array_like, Series or DataArray
        The estimate. Its errors are averaged over all but the two dimensions drawn.
    reference : array_like, Series or DataArray
        The truth, or the observations. Labelled inputs are matched by label, and a cell that is
        unobserved in either is left out.
    window : int, optional
        The side, in cells, of the moving average. The default pools about 25 errors for each cell.

    Returns
    -------
    matplotlib.figure.Figure
        A curve for a series, and a map for a field.

    Examples
    --------
    >>> import omadre
    >>> figure = omadre.plot.error_map([1.0, 3.0, 2.0], [1.0, 2.0, 2.0], window=1)
    >>> figure.axes[0].lines[0].get_ydata()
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


def width_map(quantiles: Any) -> Figure:
    """Draw the distance from the lowest quantile to the highest: where an estimate is unsure.

    Parameters
    ----------
    quantiles : array_like, DataFrame or DataArray
        What `omadre.predict`, `omadre.forecast` or `omadre.denoise` returned for two or more
        levels. Beyond two dimensions, the figure shows the last time and the middle of the others.

    Returns
    -------
    matplotlib.figure.Figure
        A curve for a series, and a map for a field.

    Examples
    --------
    >>> import omadre
    >>> figure = omadre.plot.width_map([[0.0, 1.0, 1.0], [1.0, 3.0, 5.0]])
    >>> figure.axes[0].lines[0].get_ydata()
    array([1., 2., 4.])
    """
    bands = Bands.of(quantiles)
    if len(bands.fields) < 2:
        raise ValueError("A width needs two quantiles. Ask for quantiles=[0.05, 0.95].")
    shown = visible_dims(width := bands.width())
    field = finite_slice(width, one_slice(width, shown), shown)
    if len(shown) == 1:
        figure, ax = plt.subplots(figsize=(9, 3.2), layout="constrained")
        draw_line(ax, field, linewidth=1)
        ax.set(ylabel=f"width{units_of(width)}", ylim=(0, None))
    else:
        figure, (ax,) = map_panels(field, 1)
        draw_width(ax, field)
    ax.set_title(f"width of the {bands.name()}")
    if hidden := [dim for dim in width.dims if dim not in shown]:
        figure.suptitle(selection(field, hidden), fontsize="medium")
    return figure


def scales(scale_map: xr.DataArray) -> Figure:
    """Draw the scale that the weights chose at each cell. Edges show as small scales.

    Parameters
    ----------
    scale_map : DataArray
        What `omadre.scale_map` returned. Beyond two dimensions, the figure shows the last time and
        the middle of the others.

    Returns
    -------
    matplotlib.figure.Figure
        A curve for a series, and for a field a map of the scale along each axis.

    Examples
    --------
    >>> import xarray as xr, omadre
    >>> sides = xr.DataArray([[8, 8, 2, 8]], coords={"axis": ["x"]}, dims=["axis", "x"])
    >>> omadre.plot.scales(sides).axes[0].get_ylabel()
    'scale along x [cells]'
    """
    if "axis" not in getattr(scale_map, "dims", ()):
        raise TypeError("scales draws what omadre.scale_map returns, with its dimension 'axis'.")
    names = scale_map["axis"].values
    first = scale_map.isel(axis=0, drop=True)
    shown = visible_dims(first)
    chosen = one_slice(first, shown)
    fields = [finite_slice(scale_map.sel(axis=name, drop=True), chosen, shown) for name in names]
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
