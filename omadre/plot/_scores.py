"""Pictures of scores, from `local_mse` or `evaluate`."""

import itertools
import math
from collections.abc import Hashable, Iterator
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from omadre._studies.summary import mean_and_error
from omadre.plot._labels import label_of, selection, spell
from omadre.plot._panels import draw_line

_MOST_COLOURS = 10
_MOST_PANELS = 12


def region_errors(scores: xr.Dataset | xr.DataArray) -> Figure:
    """Draw the error in each region, as bars.

    Parameters
    ----------
    scores : Dataset or DataArray
        From `local_mse` or `evaluate`. Replications give error bars of one standard error, and
        other dimensions give more bars. One long dimension, such as time, gives curves instead.

    Examples
    --------
    >>> import omadre
    >>> scores = omadre.local_mse([1, 2, 5], [1, 1, 1], {"left": [True, True, False]})
    >>> float(region_errors(scores).axes[0].patches[0].get_width())
    0.5
    """
    return _by_region(*_summarise(scores, "region"), "MSE")


def coverage(scores: xr.Dataset) -> Figure:
    """Draw how often each interval held the reference, by region, beside how often it should.

    Parameters
    ----------
    scores : Dataset
        From `quantile_scores`, or from `evaluate` with `quantiles`. It is laid out as in
        `region_errors`. For a single quantile, the share at or below it is drawn.

    Examples
    --------
    >>> import omadre
    >>> scores = omadre.quantile_scores([[0, 0], [2, 2]], [1, 3], levels=[0.05, 0.95])
    >>> float(coverage(scores).axes[0].patches[0].get_width())
    0.5
    """
    if not isinstance(scores, xr.Dataset) or not {"coverage", "below"} & set(scores):
        raise TypeError("Pass the result of quantile_scores, or of evaluate with quantiles.")
    name, dim = ("coverage", "interval") if "coverage" in scores else ("below", "quantile")
    mean, error = _summarise(scores[name], "region")
    figure = _by_region(mean, error, name)
    (ax,) = figure.axes
    for level in np.atleast_1d(scores[dim].values):
        (ax.axvline if ax.patches else ax.axhline)(level, color="0.3", linestyle="--", linewidth=1)
    (ax.set_xlim if ax.patches else ax.set_ylim)(0, 1.1)
    ax.set_title("Dashes mark the share that was asked for", fontsize="medium")
    return figure


def _by_region(mean: xr.DataArray, error: xr.DataArray, what: str) -> Figure:
    others = [dim for dim in mean.dims if dim != "region" and mean.sizes[dim] > 1]
    mean, error = (
        each.squeeze([d for d in mean.dims if d not in (*others, "region")])
        for each in (mean, error)
    )
    names = [spell(name.values) for name in mean["region"]]
    n_bars = math.prod(mean.sizes[dim] for dim in others)
    if n_bars > _MOST_COLOURS and len(others) == 1 and others[0] != "model":
        figure, ax = plt.subplots(figsize=(9, 4), layout="constrained")
        for number, name in enumerate(names):
            draw_line(ax, mean.isel(region=number), label=name)
        ax.set(ylabel=label_of(mean, what), ylim=(0, None))
        figure.legend(loc="outside right upper", frameon=False)
        return figure
    _require_few(n_bars, 2 * _MOST_COLOURS, "bars for each region", others)

    height = min(1.2 + len(names) * (0.15 + 0.2 * n_bars), 30)
    figure, ax = plt.subplots(figsize=(8, height), layout="constrained")
    colours = plt.get_cmap("tab10" if n_bars <= _MOST_COLOURS else "tab20")
    for number, place in enumerate(_places(mean, others)):
        rows = np.arange(len(names)) + 0.8 * (number + 0.5) / n_bars - 0.4
        bars = ax.barh(
            rows,
            mean[place],
            0.8 / n_bars,
            xerr=error[place].fillna(0),
            color=colours(number),
            label=_legend(mean[place], others),
        )
        ax.bar_label(bars, fmt="{:.3g}", padding=3, fontsize="small")
    ax.set_yticks(range(len(names)), names)
    ax.set(xlabel=label_of(mean, what), ylim=(len(names) - 0.5, -0.5))
    ax.margins(x=0.12)
    if others:
        figure.legend(loc="outside right upper", frameon=False)
    return figure


def error_curve(scores: xr.Dataset | xr.DataArray, x: Hashable = "truncation") -> Figure:
    """Draw the error against λ, the number of cells, the noise, or any numeric dimension.

    Parameters
    ----------
    scores : Dataset or DataArray
        From `evaluate`, or several of its results joined with `xarray.concat`. Replications give
        error bars of one standard error. Models and orders get a curve each, and the other
        dimensions a panel each.
    x : str
        The dimension along the horizontal axis.

    Examples
    --------
    >>> mse = xr.DataArray([[4, 6], [2, 2]], coords={"N": [10, 100]}, dims=["N", "replication"])
    >>> error_curve(mse, "N").axes[0].get_xscale()
    'log'
    """
    mean, error = _summarise(scores, x)
    if mean[x].dtype.kind not in "iuf":
        raise TypeError(f"x must name a numeric dimension, but {x!r} holds {mean[x].dtype}.")
    mean, error = mean.sortby(mean[x]), error.sortby(mean[x])
    varying = [dim for dim in mean.dims if dim != x and mean.sizes[dim] > 1]
    curves: list[Hashable] = [dim for dim in varying if dim in ("model", "order")] or varying[:1]
    panels = [dim for dim in varying if dim not in curves]
    n_panels = math.prod(mean.sizes[dim] for dim in panels)
    _require_few(n_panels, _MOST_PANELS, "panels", panels)

    n_columns = 2 if n_panels == 4 else min(n_panels, 3)
    n_rows = -(-n_panels // n_columns)
    size = (3.8 * n_columns + 2.6, 3.2 * n_rows + 0.6)
    figure = plt.figure(figsize=size, layout="constrained")
    for number, panel in enumerate(_places(mean, panels), start=1):
        ax = figure.add_subplot(n_rows, n_columns, number)
        for curve in _places(mean, curves):
            line, bars = mean[panel | curve], error[panel | curve]
            ax.errorbar(
                mean[x].values,
                line.values.ravel(),
                bars.fillna(0).values.ravel(),
                marker="o",
                markersize=3,
                capsize=2,
                label=_legend(line, curves) if number == 1 else None,
            )
        ax.set_xscale("log" if (mean[x] > 0).all() else "linear")
        ax.set_yscale("log" if mean.max() > 5 * mean.min() > 0 else "linear")
        _label_logarithms_plainly(ax)
        ax.set_xlabel(
            {"truncation": "truncation λ", "noise": "noise σ"}.get(str(x)) or label_of(mean[x])
        )
        ax.set_ylabel(label_of(mean, "MSE"))
        ax.set_title(selection(mean[panel], panels), fontsize="medium")
    if curves:
        figure.legend(loc="outside right upper", frameon=False)
    return figure


def _label_logarithms_plainly(ax: Axes) -> None:
    """Ticks at 1, 2 and 5: over a decade or two, powers of ten are too few to read from."""
    for axis in (ax.xaxis, ax.yaxis):
        low, high = axis.get_view_interval()
        if axis.get_scale() == "log" and 3 < high / low < 1000:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(NullFormatter())


def _summarise(scores: Any, needed: Hashable) -> tuple[xr.DataArray, xr.DataArray]:
    """The mean over replications, and its standard error."""
    mse = scores.get("mse") if isinstance(scores, xr.Dataset) else scores
    if not isinstance(mse, xr.DataArray):
        raise TypeError("Pass the result of local_mse or evaluate, which holds `mse`.")
    if needed not in mse.dims:
        raise ValueError(f"The scores have no dimension {needed!r}, only {list(mse.dims)}.")
    mse = mse.compute()
    mse = mse.assign_coords({dim: mse[dim] for dim in mse.dims})
    if "replication" not in mse.dims:
        return mse, xr.zeros_like(mse)
    mean, error, _ = mean_and_error(mse)
    return mean.rename(mse.name).assign_attrs(mse.attrs), error


def _places(array: xr.DataArray, dims: list[Hashable]) -> Iterator[dict[Hashable, int]]:
    for place in itertools.product(*(range(array.sizes[dim]) for dim in dims)):
        yield dict(zip(dims, place, strict=True))


def _legend(array: xr.DataArray, dims: list[Hashable]) -> str:
    """Names speak for themselves, while a number needs its dimension."""
    return ", ".join(
        selection(array, [dim]) if array[dim].dtype.kind in "iuf" else spell(array[dim].values)
        for dim in dims
    )


def _require_few(count: int, most: int, what: str, dims: list[Hashable]) -> None:
    if count > most:
        raise ValueError(f"That would draw {count} {what}. Select along {dims} first, with .sel.")
