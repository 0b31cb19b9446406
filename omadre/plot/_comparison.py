"""The data beside an estimate of them."""

from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from omadre._labels.alignment import on_grid_of
from omadre._labels.containers import as_dataarray
from omadre.plot._ahead import dim_ahead, in_order_of, leads_to_map, mark_start
from omadre.plot._bands import Bands, draw_width
from omadre.plot._labels import label_of, selection, units_of
from omadre.plot._panels import (
    draw_map,
    finite_slice,
    map_panels,
    one_slice,
    robust_range,
    visible_dims,
)
from omadre.plot._series import compare_series


def comparison(data: Any, estimate: Any, quantiles: Any = None) -> Figure:
    """Draw the data, an estimate of them, and the residual (data minus estimate).

    A residual that still shows the signal means too much smoothing.

    Parameters
    ----------
    data : array_like, Series or DataArray
        The observations. Beyond two dimensions, the figure shows the last time and the middle of
        the others; select beforehand to see another slice.
    estimate : array_like, Series, DataFrame or DataArray
        What `omadre.denoise`, `omadre.predict` or `omadre.forecast` returned. Frames past the end
        of `data` are shown too. It may itself hold quantiles, and their middle then stands for it.
    quantiles : array_like, DataFrame or DataArray, optional
        What the same call returned with ``quantiles=``. They are drawn as bands around a series, or
        as a map of their width.

    Returns
    -------
    matplotlib.figure.Figure
        Curves for a series, and maps side by side for a field.

    Notes
    -----
    A dashed line marks the end of the data in a forecast. A long series gets a close-up of its end,
    and a field gets maps of the first, the middle and the last frame ahead. Levels are paired from
    the outside in, and each pair is a band; a map shows the outermost pair's width.

    Examples
    --------
    >>> import omadre
    >>> figure = omadre.plot.comparison([1.0, 3.0, 2.0, 4.0], [1.5, 2.0, 3.0, 3.5])
    >>> figure.axes[1].get_ylabel()
    'residual'
    """
    data = as_dataarray(data)
    bands = Bands.of(estimate) if Bands.are_in(estimate, data) else None
    estimate = as_dataarray(estimate) if bands is None else bands.middle()
    if quantiles is not None:
        bands = Bands.of(quantiles)
    if not data.size or not data.ndim:
        raise ValueError(f"There is nothing to draw in data of shape {data.shape}.")
    shown = visible_dims(data)
    in_colour = len(shown) == 2 and data.sizes.get("channel") == 3
    kept = [*shown, "channel"] if in_colour else shown
    chosen = one_slice(data, kept)
    hidden = [dim for dim in data.dims if dim not in kept]
    ahead = dim_ahead(data, estimate)
    if ahead in hidden:
        chosen[ahead] = data.sizes[ahead] - 1

    def drawn(array: xr.DataArray) -> xr.DataArray:
        """With its frames ahead, if they lie along an axis of the figure."""
        if (longer := dim_ahead(data, array)) not in kept:
            return finite_slice(_on_cells_of(data, array), chosen, kept)
        whole = in_order_of(data, array, longer)
        return finite_slice(
            whole, chosen | {longer: one_slice(whole, kept).get(longer, slice(None))}, kept
        )

    field, fitted = finite_slice(data, chosen, kept), drawn(estimate)
    residual = field.copy(
        data=field.values - finite_slice(_on_cells_of(data, estimate), chosen, kept).values
    )
    bands = bands and bands.map(drawn)
    if len(shown) == 1:
        figure = compare_series(field, fitted, residual, bands)
    else:
        later = {}
        if ahead in hidden:
            whole, n_seen = in_order_of(data, estimate, ahead), data.sizes[ahead]
            for lead in leads_to_map(whole.sizes[ahead] - n_seen, 2 if bands else 3):
                frame = finite_slice(whole, chosen | {ahead: n_seen - 1 + lead}, kept)
                later[f"{lead} ahead: {selection(frame, [ahead])}"] = frame
        figure = _compare_maps(field, fitted, residual, later, bands)
        if ahead in shown:
            count = (fitted[ahead].isin(field[ahead])).sum().item()
            if 0 < count < fitted.sizes[ahead]:  # Thinning may leave no frame ahead.
                mark_start(figure.axes[1], fitted[ahead], count, vertical=ahead == shown[1])
    if hidden:
        figure.suptitle(selection(field, hidden), fontsize="medium")
    return figure


def _on_cells_of(data: xr.DataArray, estimate: xr.DataArray) -> xr.DataArray:
    overlap = {dim: slice(size) for dim, size in data.sizes.items() if dim in estimate.dims}
    aligned = on_grid_of(data, estimate.isel(overlap), "The estimate").variable
    return data.copy(data=aligned.set_dims(dict(data.sizes)).data)


def _compare_maps(
    data: xr.DataArray,
    estimate: xr.DataArray,
    residual: xr.DataArray,
    later: dict[str, Any],
    bands: Bands | None,
) -> Figure:
    """`later` holds frames ahead, by their titles. They share the data's colours."""
    with_width = bands is not None and len(bands.fields) > 1
    figure, axes = map_panels(data, 3 + with_width + len(later))
    if bands and with_width:
        ax, width = axes.pop(3), bands.width()
        draw_width(ax, width.mean("channel") if data.ndim == 3 else width)
        ax.set_title(f"width of the {bands.name()}")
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
