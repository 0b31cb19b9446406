import dask.array
import numpy as np
import pytest
import xarray as xr

from omadre import dyadic_mse


def blocks(side):
    length, found = 1, []
    while not found or found[-1] != slice(0, side):
        found += [slice(a, min(a + length, side)) for a in range(0, side, length)]
        length *= 2
    return found


@pytest.mark.parametrize("shape", [(1,), (8,), (13,), (5, 1), (6, 7), (3, 2, 5)])
def test_every_rectangle_matches_a_plain_mean(shape):
    rng = np.random.default_rng(0)
    values = np.where(rng.random(shape) < 0.3, np.nan, rng.normal(size=shape))
    result = dyadic_mse(values, np.zeros(shape))
    axes = [blocks(side) for side in shape]
    assert result.mse.shape == tuple(map(len, axes))
    assert list(map(slice, result.dim_0_start.values, result.dim_0_stop.values)) == axes[0]
    for index in np.ndindex(result.mse.shape):
        cells = values[tuple(axis[i] for axis, i in zip(axes, index, strict=True))]
        cells = cells[~np.isnan(cells)]
        assert result["count"].values[index] == cells.size
        expected = np.mean(cells**2) if cells.size else np.nan
        np.testing.assert_allclose(result.mse.values[index], expected)


def test_small_errors_survive_beside_huge_ones():
    assert dyadic_mse([1e12, 0, 1e-6, 1e-6], 0).mse.values[5] == pytest.approx(1e-12, abs=0)


def test_labels_extra_dimensions_and_laziness():
    coords = {"x": [10, 20, 30], "member": ["a", "b"]}
    data = xr.DataArray(np.arange(6.0).reshape(3, 2), coords, attrs={"units": "m"})
    result = dyadic_mse(data, 0, dims="x")
    assert result.mse.dims == ("member", "x_block")
    assert result.mse.units == "m^2"
    assert result.x_first.values.tolist() == [10, 20, 30, 10, 30, 10]
    assert result.x_last.values.tolist() == [10, 20, 30, 20, 30, 30]
    lazy = dyadic_mse(data.chunk(1), 0, dims="x")
    assert lazy.mse.chunks
    xr.testing.assert_identical(lazy.compute(), result)


def test_an_empty_axis_has_no_blocks():
    assert dyadic_mse(np.empty((0, 2)), 0).mse.shape == (0, 3)


def test_impossible_grids_are_refused():
    with pytest.raises(ValueError, match="1 to 3 dimensions"):
        dyadic_mse(np.zeros((2, 2, 2, 2)), 0)
    shape = (10**4,) * 3
    for vast in np.broadcast_to(0.0, shape), dask.array.zeros(shape, chunks=5000):
        with pytest.raises(MemoryError, match=r"needs .* TiB"):
            dyadic_mse(vast, 0)
