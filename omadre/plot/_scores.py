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

from omadre._studies.summary import mean_and_error
from omadre.plot._labels import label_of, selection, spell
from omadre.plot._panels import draw_line

_MOST_COLOURS = 10


def region_errors(scores: xr.Dataset | xr.DataArray) -> Figure:
    """Draw the mean squared error in each region, as bars.

    Parameters
    ----------
    scores : Dataset or DataArray
        From `omadre.local_mse` or `omadre.evaluate`. Replications give error bars of one standard
        error.

    Returns
    -------
    matplotlib.figure.Figure
        A group of bars for each region, with a bar for each model or other label. One long
        dimension, such as time, gives curves instead.

    Examples
    --------
    >>> import omadre
    >>> scores = omadre.local_mse([1, 2, 5], [1, 1, 1], {"left": [True, True, False]})
    >>> float(omadre.plot.region_errors(scores).axes[0].patches[0].get_width())
    0.5
    """
    return _by_region(*over_replications(scores, "region"), "MSE")


def coverage(scores: xr.Dataset) -> Figure:
    """Draw how often each interval held the reference, by region, beside how often it should.

    Parameters
    ----------
    scores : Dataset
        From `omadre.quantile_scores`, or from `omadre.evaluate` with ``quantiles=``. For a single
        quantile, the share at or below it is drawn.

    Returns
    -------
    matplotlib.figure.Figure
        A group of bars for each region, and dashes at the shares that were asked for. One long
        dimension, such as time, gives curves instead.

    Examples
    --------
    >>> import omadre
    >>> scores = omadre.quantile_scores([[0, 0], [2, 2]], [1, 3], levels=[0.05, 0.95])
    >>> float(omadre.plot.coverage(scores).axes[0].patches[0].get_width())
    0.5
    """
    if not isinstance(scores, xr.Dataset) or not {"coverage", "below"} & set(scores):
        raise TypeError("Pass the result of quantile_scores, or of evaluate with quantiles.")
    name, dim = ("coverage", "interval") if "coverage" in scores else ("below", "quantile")
    mean, error = over_replications(scores[name], "region")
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
    require_few(n_bars, 2 * _MOST_COLOURS, "bars for each region", others)

    height = min(1.2 + len(names) * (0.15 + 0.2 * n_bars), 30)
    figure, ax = plt.subplots(figsize=(8, height), layout="constrained")
    draw_bars(ax, mean, error, others)
    ax.set_xlabel(label_of(mean, what))
    if others:
        figure.legend(loc="outside right upper", frameon=False)
    return figure


def draw_bars(ax: Axes, mean: xr.DataArray, error: xr.DataArray, others: list[Hashable]) -> None:
    """A group of bars for each region, with one for each place along the `others`."""
    names, n_bars = (
        [spell(name.values) for name in mean["region"]],
        mean.size // mean["region"].size,
    )
    colours = plt.get_cmap("tab10" if n_bars <= _MOST_COLOURS else "tab20")
    for number, place in enumerate(places(mean, others)):
        rows = np.arange(len(names)) + 0.8 * (number + 0.5) / n_bars - 0.4
        bars = ax.barh(
            rows,
            mean[place],
            0.8 / n_bars,
            xerr=error[place].fillna(0),
            color=colours(number),
            label=legend_of(mean[place], others),
        )
        ground = {"facecolor": ax.get_facecolor(), "edgecolor": "none", "pad": 0.5}
        ax.bar_label(bars, fmt="{:.3g}", padding=3, fontsize="small", bbox=ground)
    ax.set_yticks(range(len(names)), names)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.margins(x=0.12)


def over_replications(scores: Any, needed: Hashable) -> tuple[xr.DataArray, xr.DataArray]:
    """The mean over replications, and its standard error."""
    mse = scores.get("mse") if isinstance(scores, xr.Dataset) else scores
    if not isinstance(mse, xr.DataArray):
        raise TypeError("Pass the result of local_mse or evaluate, which holds `mse`.")
    if needed is not None and needed not in mse.dims:
        raise ValueError(f"The scores have no dimension {needed!r}, only {list(mse.dims)}.")
    mse = mse.compute()
    mse = mse.assign_coords({dim: mse[dim] for dim in mse.dims})
    if "replication" not in mse.dims:
        return mse, xr.zeros_like(mse)
    mean, error, _ = mean_and_error(mse)
    return mean.rename(mse.name).assign_attrs(mse.attrs), error


def places(array: xr.DataArray, dims: list[Hashable]) -> Iterator[dict[Hashable, int]]:
    for place in itertools.product(*(range(array.sizes[dim]) for dim in dims)):
        yield dict(zip(dims, place, strict=True))


def legend_of(array: xr.DataArray, dims: list[Hashable]) -> str:
    """Names speak for themselves, while a number needs its dimension."""
    return ", ".join(
        selection(array, [dim]) if array[dim].dtype.kind in "iuf" else spell(array[dim].values)
        for dim in dims
    )


def require_few(count: int, most: int, what: str, dims: list[Hashable]) -> None:
    if count > most:
        raise ValueError(f"That would draw {count} {what}. Select along {dims} first, with .sel.")
