"""Quantiles, and how they are drawn."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from omadre._labels.containers import as_dataarray
from omadre._labels.quantiles import by_level
from omadre.plot._labels import positions, units_of
from omadre.plot._panels import draw_map, robust_range

_FIRST_FEW = 8


@dataclass(frozen=True)
class Bands:
    """A field for each level, from the lowest. A plain array does not say its levels."""

    fields: list[xr.DataArray]
    levels: list[float] | None

    @staticmethod
    def are_in(estimate: Any, data: xr.DataArray) -> bool:
        if isinstance(estimate, xr.DataArray):
            return "quantile" in estimate.dims and "quantile" not in data.dims
        return np.ndim(estimate) == data.ndim + 1

    @classmethod
    def of(cls, quantiles: Any) -> "Bands":
        parts, levels = by_level(quantiles)
        fields = list(map(as_dataarray, parts))
        if not all(field.ndim for field in fields):
            raise ValueError("These are no quantiles. Ask for them with quantiles=[0.05, 0.95].")
        if levels is None:
            return cls(sorted(fields, key=lambda field: float(field.mean())), None)
        return cls([fields[k] for k in np.argsort(levels)], sorted(levels))

    def map(self, function: Callable[[xr.DataArray], xr.DataArray]) -> "Bands":
        return replace(self, fields=list(map(function, self.fields)))

    def middle(self) -> xr.DataArray:
        low, high = self.fields[(len(self.fields) - 1) // 2], self.fields[len(self.fields) // 2]
        return low.copy(data=(low.data + high.data) / 2)

    def width(self) -> xr.DataArray:
        return self.fields[0].copy(data=self.fields[-1].data - self.fields[0].data)

    def name(self, pair: int = 0) -> str:
        """Of the band that is this many in from the outermost."""
        if self.levels is None:
            return "inner interval" if pair else "interval"
        low, high = 100 * self.levels[pair], 100 * self.levels[-1 - pair]
        central = np.isclose(low + high, 100)
        return f"{high - low:.4g}% interval" if central else f"{low:.4g}% to {high:.4g}% interval"


def draw_bands(ax: Axes, bands: Bands) -> None:
    count = len(bands.fields) // 2
    for pair in range(count):
        low, high = bands.fields[pair], bands.fields[-1 - pair]
        ax.fill_between(
            positions(low[low.dims[0]])[0], low.values, high.values, label=bands.name(pair),
            color=(1, *[0.85 - 0.3 * pair / count] * 2), linewidth=0, zorder=0, rasterized=True,
        )  # fmt: skip
    # The first few intervals are far wider than the rest, and may run off the panel.
    shown = [np.asarray(line.get_ydata()) for line in ax.lines]
    values = np.concatenate(shown + [field.values[_FIRST_FEW:] for field in bands.fields])
    if (values := values[np.isfinite(values)]).size and (margin := 0.05 * np.ptp(values)):
        ax.set_ylim(values.min() - margin, values.max() + margin)


def draw_width(ax: Axes, width: xr.DataArray) -> None:
    mesh = draw_map(ax, width, cmap="magma_r", vmin=0, vmax=robust_range(width)[1] or None)
    ax.figure.colorbar(mesh, ax=ax, label=f"width{units_of(width)}", extend="max")
