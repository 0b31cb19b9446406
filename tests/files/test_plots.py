"""Figures show the right numbers under the data's own labels."""

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from omadre import local_mse, plot


@pytest.fixture(autouse=True)
def no_windows():
    matplotlib.use("agg")
    yield
    plt.close("all")


@pytest.fixture
def field():
    coords = {
        "time": xr.date_range("2000-01-01", periods=12, freq="MS", calendar="360_day"),
        "depth": ("depth", [0, 5, 20], {"units": "m", "positive": "down"}),
        "lon": ("lon", [0, 1, 2, 3], {"units": "degrees_east"}),
    }
    values = np.random.default_rng(0).normal(size=(12, 3, 4))
    return xr.DataArray(values, coords, list(coords), "t", {"long_name": "heat", "units": "K"})


def test_maps_show_the_last_time_matched_by_label(field):
    figure = plot.comparison(field, (field / 4).isel(lon=slice(None, None, -1)).T)
    data, _, residual, colour_bar, _ = figure.axes
    assert_array_equal(data.collections[0].get_array(), field[-1])
    assert_allclose(residual.collections[0].get_array(), 0.75 * field[-1])
    assert (data.get_xlabel(), data.get_ylabel()) == ("lon [degrees east]", "depth [m]")
    assert data.yaxis_inverted()
    assert colour_bar.get_ylabel() == "heat [K]"
    assert figure.get_suptitle() == "time = 2000-12-01"


def test_a_forecast_runs_past_its_data(field):
    series = field[:, 0, 0]
    upper, lower = plot.comparison(series[:9], series + 1).axes
    assert_allclose(upper.lines[1].get_xdata(), 2000 + np.arange(12) / 12)
    assert_allclose(lower.lines[0].get_ydata(), [-1] * 9)


def test_a_long_forecast_gets_a_mark_and_a_close_up():
    *_, close = plot.comparison(np.zeros(500), np.arange(510.0)).axes
    assert_array_equal(close.lines[1].get_ydata(), np.arange(460, 510))
    assert_array_equal(close.lines[2].get_xdata(), [499.5, 499.5])


def test_a_field_shows_its_frames_ahead(field):
    maps = {ax.get_title(): ax for ax in plot.comparison(field[:7], field + 1).axes}
    assert_allclose(maps["5 ahead: time = 2000-12-01"].collections[0].get_array(), field[-1] + 1)
    assert_allclose(maps["estimate"].collections[0].get_array(), field[6] + 1)


def around(field):
    return (field + xr.DataArray([3, -1, 0.5, -3, 1], {"quantile": [0.95, 0.2, 0.5, 0.05, 0.7]})).T


@pytest.mark.parametrize("kind", ["DataArray", "DataFrame", "array"])
def test_quantiles_are_bands_around_a_series(kind):
    series = xr.DataArray(np.arange(12.0), {"x": np.arange(12)})
    convert = {"DataArray": xr.DataArray, "DataFrame": lambda x: x.T.to_pandas()}
    quantiles = convert.get(kind, np.asarray)(around(series))
    ax = plot.comparison(series[:9].values if kind == "array" else series[:9], quantiles).axes[0]
    outer, inner = (band.get_paths()[0].get_extents() for band in ax.collections)
    assert (outer.y0, outer.y1, outer.x1, inner.y0, inner.y1) == (-3, 14, 11, -1, 12)
    assert_allclose(ax.lines[1].get_ydata(), series + 0.5)
    names = (
        ["interval", "inner interval"]
        if kind == "array"
        else ["90% interval", "20% to 70% interval"]
    )
    assert [band.get_label() for band in ax.collections] == names
    assert_allclose(plot.comparison(series, series, quantiles).axes[0].lines[1].get_ydata(), series)


def test_the_quantiles_of_a_field_are_a_map_of_width(field):
    quantiles = around(0 * field) * abs(field)
    for figure in (
        plot.comparison(field, quantiles),
        plot.width_map(quantiles.transpose(..., *field.dims)),
    ):
        (ax,) = (ax for ax in figure.axes if ax.get_title() == "width of the 90% interval")
        assert_allclose(ax.collections[0].get_array(), 6 * abs(field[-1]))
    for wrong in field, quantiles.isel(quantile=[0]):
        with pytest.raises(ValueError, match=r"quantiles=\[0.05, 0.95\]"):
            plot.width_map(wrong)


@pytest.mark.parametrize(("shape", "value"), [((1,), np.inf), ((4, 5), np.nan), ((2, 3, 4, 5), 3)])
def test_degenerate_fields_are_drawn(shape, value):
    data = xr.DataArray(np.full(shape, value), name=r"$\nonsense$")
    for figure in (plot.comparison(data, data, [data, data]), plot.error_map(data, data)):
        figure.draw_without_rendering()
        assert figure.axes[0].has_data()


def test_the_error_map_averages_over_time(field):
    figure = plot.error_map(0 * field, field, window=1)
    assert_allclose(figure.axes[0].collections[0].get_array(), (field**2).mean("time"))
    assert figure.axes[1].get_ylabel() == "MSE [K²]"


def test_region_errors_are_bars_or_curves(field):
    regions = {"top": field.depth < 1, "deep": field.depth > 1}
    scores = local_mse(0 * field, field, regions)
    ax = plot.region_errors(scores).axes[0]
    assert_allclose([bar.get_width() for bar in ax.patches], scores.mse)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["top", "deep"]
    scores = local_mse(0 * field, field, regions, dims=["depth", "lon"])
    assert_allclose(plot.region_errors(scores).axes[0].lines[1].get_ydata(), scores.mse[:, 1])


def test_error_bars_are_standard_errors():
    mse = xr.DataArray([[1.0, 3], [4, 8]], {"truncation": [2, 1], "replication": [0, 1]})
    figure = plot.error_curve(mse.expand_dims(model=["a", "b"], noise=[1, 2, 3]))
    assert [ax.get_title() for ax in figure.axes] == ["noise = 1", "noise = 2", "noise = 3"]
    bars = figure.axes[0].containers[0].lines[2][0]
    assert_allclose(bars.get_segments(), [[[1, 4], [1, 8]], [[2, 1], [2, 3]]])
    with pytest.raises(ValueError, match="no dimension 'N'"):
        plot.error_curve(mse, "N")


def test_scales_get_a_panel_for_each_axis(field):
    sides = (2 ** abs(field)).expand_dims({"axis": ["depth", "lon"]})
    assert [ax.get_title() for ax in plot.scales(sides).axes[:2]] == ["along depth", "along lon"]
