"""The picture of `omadre check`."""

import textwrap

import matplotlib.pyplot as plt
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from omadre.plot._labels import plain, units_of
from omadre.plot._scores import draw_bars


def check_figure(
    rmse: xr.DataArray, coverage: xr.DataArray, by_lead: xr.DataArray | None, title: str
) -> Figure:
    """`rmse` is by model and region, `coverage` of one interval by region, `by_lead` by model."""
    widths = [3, 2] + [3] * (by_lead is not None)
    size = (1.5 * sum(widths) + 3, min(2 + rmse.sizes["region"] * 0.2 * (1 + len(rmse)), 30))
    figure, axes = plt.subplots(
        1, len(widths), figsize=size, width_ratios=widths, layout="constrained"
    )
    error_label = f"root mean squared error{units_of(rmse)}"
    draw_bars(axes[0], rmse, xr.zeros_like(rmse), ["model"])
    axes[0].set_xlabel(error_label)
    figure.legend(loc="outside lower center", ncols=len(rmse), frameon=False)
    draw_bars(axes[1], coverage, xr.zeros_like(coverage), [])
    for bar in axes[1].containers[-1]:
        bar.set(y=bar.get_y() + 0.25, height=0.3)
    axes[1].axvline(
        nominal := coverage["interval"].item(), color="0.3", linestyle="--", linewidth=1
    )
    axes[1].set(xlabel=f"coverage of omadre's {nominal:.0%} interval", xlim=(0, 1.2), yticks=[])
    if by_lead is not None:
        axes[2].plot(by_lead["lead"], by_lead.transpose("lead", "model"), marker=".")
        axes[2].set(xlabel="frames ahead", ylabel=error_label, ylim=(0, None))
        axes[2].xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.suptitle(textwrap.fill(plain(title), 110), fontsize="medium")
    return figure
