"""A study's errors against one of its dimensions."""

import math
from collections.abc import Hashable
from typing import Any

import matplotlib.pyplot as plt
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from omadre.plot._labels import label_of, selection, spell
from omadre.plot._scores import legend_of, over_replications, places, require_few

_MOST_PANELS = 12
# In order of preference for the horizontal axis. The last three may hold names.
_STUDY_AXES = ("truncation", "lead", "noise", "gaps", "distribution")


def error_curve(scores: xr.Dataset | xr.DataArray, x: Hashable | None = None) -> Figure:
    """Draw the error against λ, the lead, the noise, the gaps, or any numeric dimension.

    Parameters
    ----------
    scores : Dataset or DataArray
        From `omadre.evaluate`, or several of its results joined with `xarray.concat`. Replications
        give error bars of one standard error.
    x : str, optional
        The dimension along the horizontal axis. By default, the one that varies.

    Returns
    -------
    matplotlib.figure.Figure
        Models and orders get a curve each, and the other dimensions a panel each, up to twelve. A
        model that takes no order is drawn once, and one that takes no λ as a level, dashed line.

    Examples
    --------
    >>> import xarray as xr, omadre
    >>> mse = xr.DataArray([[4, 6], [2, 2]], coords={"N": [10, 100]}, dims=["N", "replication"])
    >>> omadre.plot.error_curve(mse, "N").axes[0].get_xscale()
    'log'
    """
    mean, error = over_replications(scores, x)
    x = _varying_dim(mean) if x is None else x
    if is_numeric := mean[x].dtype.kind in "iuf":
        mean, error = mean.sortby(mean[x]), error.sortby(mean[x])
    elif x not in _STUDY_AXES:
        raise TypeError(f"x must name a numeric dimension, but {x!r} holds {mean[x].dtype}.")
    along = mean[x].values if is_numeric else [spell(label.values) for label in mean[x]]
    varying = [dim for dim in mean.dims if dim != x and mean.sizes[dim] > 1]
    curves: list[Hashable] = [dim for dim in varying if dim in ("model", "order")] or varying[:1]
    panels = [dim for dim in varying if dim not in curves]
    n_panels = math.prod(mean.sizes[dim] for dim in panels)
    require_few(n_panels, _MOST_PANELS, "panels", panels)

    n_columns = 2 if n_panels == 4 else min(n_panels, 3)
    n_rows = -(-n_panels // n_columns)
    size = (3.8 * n_columns + 2.6, 3.2 * n_rows + 0.6)
    figure = plt.figure(figsize=size, layout="constrained")
    for number, panel in enumerate(places(mean, panels), start=1):
        ax = figure.add_subplot(n_rows, n_columns, number)
        for curve, named in _distinct_curves(mean, curves):
            line, bars = mean[panel | curve], error[panel | curve]
            is_level = x == "truncation" and line.size > 1 and line.min() == line.max()
            ax.errorbar(
                along,
                line.values.ravel(),
                bars.fillna(0).values.ravel(),
                label=legend_of(line, named) if number == 1 else None,
                **{"linestyle": "--"} if is_level else {"marker": "o", "markersize": 3},
                capsize=2,
            )
        if x == "lead":
            ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        elif is_numeric and (mean[x] > 0).all():
            ax.set_xscale("log")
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


def _varying_dim(mean: xr.DataArray) -> Hashable:
    numeric = [dim for dim in mean.dims if mean[dim].dtype.kind in "iuf" and dim != "region"]
    choices = [*(dim for dim in _STUDY_AXES if dim in mean.dims), *numeric]
    if not choices:
        raise ValueError(
            f"None of the dimensions {list(mean.dims)} makes a curve. Use region_errors for bars."
        )
    return max(choices, key=lambda dim: mean.sizes[dim] > 1)


def _distinct_curves(mean: xr.DataArray, dims: list[Hashable]) -> list[tuple[Any, list[Hashable]]]:
    """The place of each curve, and the dimensions that name it."""
    found = []
    for place in places(mean, dims):
        others = {dim: k for dim, k in place.items() if dim != "order"}
        own = mean[others]
        if "order" not in dims or (own.max("order") > own.min("order")).any():
            found.append((place, dims))
        elif place["order"] == 0:
            found.append((place, list(others) or (["model"] if "model" in mean.coords else [])))
    return found


def _label_logarithms_plainly(ax: Axes) -> None:
    """Ticks at 1, 2 and 5: over a decade or two, powers of ten are too few to read from."""
    for axis in (ax.xaxis, ax.yaxis):
        low, high = axis.get_view_interval()
        if axis.get_scale() == "log" and 3 < high / low < 1000:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(NullFormatter())
