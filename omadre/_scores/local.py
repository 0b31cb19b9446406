"""Mean squared error by region, and on every dyadic rectangle."""

import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import dask.array
import numpy as np
import xarray as xr

from omadre._core.checks import require_free
from omadre._core.duck_arrays import elementwise
from omadre._core.memory import require_memory
from omadre._labels.axes import time_among
from omadre._labels.containers import dim_names, grid_dims, grid_links
from omadre._labels.fields import scores_each_field
from omadre._scores.dyadic_sums import block_coords, blocks_by_level, dyadic_means
from omadre._scores.errors import squared_errors
from omadre._scores.regions import resolve_regions


@scores_each_field
def local_mse(
    prediction: Any, reference: Any, regions: Any = None, *, weights: Any = None, dims: Any = None
) -> xr.Dataset:
    """Mean squared error within each region.

    Parameters
    ----------
    prediction : array_like, Series, DataFrame, DataArray or Dataset
        The estimate to score. A cell that is NaN, infinite or masked is left out.
    reference : array_like, Series, DataFrame, DataArray or Dataset
        The truth, or the observations, whose gaps are left out too. Labelled inputs are matched by
        label, and either may lack dimensions of the other. The fields of a Dataset or DataFrame are
        matched by name, and their scores lie along a first dimension ``variable``.
    regions : array_like, DataArray or dict, optional
        A boolean mask; a dict of masks; a stack of masks along a ``region`` dimension (the first
        axis of a NumPy array); or a map of labels, named by its CF ``flag_values`` and
        ``flag_meanings`` if it has them. Masks in a dict or stack may overlap, and may hold each
        cell's share from 0 to 1. The default is the one region ``"all"``.
    weights : array_like or DataArray, optional
        Cell areas, on any scale. A weight of 0 or NaN leaves its cell out.
    dims : str, int or a sequence of them, optional
        The dimensions to average over, by name or axis number; by default all. The others stay in
        the result.

    Returns
    -------
    Dataset
        ``mse`` and ``count`` (of the cells scored), along the remaining dimensions and ``region``.
        A region with no scored cell has NaN and 0. It is lazy if an input is dask-backed; masks and
        weights are read at once.

    See Also
    --------
    dyadic_mse : The same on every dyadic rectangle.
    omadre.plot.region_errors : Draw the result.

    Notes
    -----
    The form of `regions` gives the labels of the dimension ``region``:

    - A single mask gives its own name, or ``"mask"``.
    - A dict, Dataset or DataFrame of masks gives its keys, and a DataArray its ``region``
      coordinate.
    - A list of masks, or a NumPy stack of them, gives 0, 1, 2 and so on.
    - A map of whole numbers or text gives its values, sorted. 0 is a region, and NaN is in none.
    - A map with CF ``flag_values`` or ``flag_masks`` gives its ``flag_meanings``.
    - Of regionmask's methods, ``mask`` is a map that gives the abbreviations. ``mask_3D`` is a
      stack of masks and ``mask_3D_frac_approx`` one of shares, and both give the names.

    Shares multiply the weights. ``mse`` is in the data's units squared. Write ``scores["count"]``,
    since ``scores.count`` is a method of xarray's.

    Examples
    --------
    >>> import omadre
    >>> left = [True, True, False, False]
    >>> errors = omadre.local_mse([1, 2, 3, 8], [1, 1, 1, 1], {"left": left})
    >>> errors.mse.sel(region="left").item(), errors["count"].sel(region="left").item()
    (0.5, 2)
    """
    errors = squared_errors(prediction, reference, dims)
    return averager(errors, regions, weights, dims)(errors.variable)


def averager(
    errors: xr.DataArray, regions: Any, weights: Any, dims: Any
) -> Callable[[xr.Variable], xr.Dataset]:
    """A function from a score of each cell of `errors` to its means by region, named `mse`."""
    averaged = dim_names(errors, dims)
    kept = [dim for dim in errors.dims if dim not in averaged]
    require_free(kept, "region")
    resolved = resolve_regions(regions, weights, errors, kept=kept)

    stored = list(resolved.sizes)
    summed = [dim for dim in averaged if dim not in stored]
    # Where a mask changes along a kept dimension, each position along it is scored apart.
    groups = {"region": len(resolved.names)} | {d: errors.sizes[d] for d in stored if d in kept}

    def pool(totals: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, ...]:
        scores = resolved.pool(totals, counts)
        return tuple(score.reshape(*score.shape[:-1], *groups.values()) for score in scores)

    def average(score: xr.Variable) -> xr.Dataset:
        # With query planning on, xarray's own reductions refuse dask's arrays.
        cells = elementwise(_nan_as_zero, score.data), ~np.isnan(score.data)
        axes, left = score.get_axis_num(summed), [dim for dim in score.dims if dim not in summed]
        sums = [xr.Variable(left, each.sum(axis=axes)) for each in cells]
        mse, count = (
            each.transpose(*kept, "region") for each in _scores(pool, sums, stored, groups)
        )
        return _dataset(mse, count, errors, kept, resolved.coords)

    return average


@scores_each_field
def dyadic_mse(prediction: Any, reference: Any, *, dims: Any = None) -> xr.Dataset:
    """Mean squared error on every dyadic rectangle, in time linear in their number.

    Level l cuts an axis into blocks of 2ˡ cells from index 0, the last one clipped. A dyadic
    rectangle is one block from each axis, so N cells in d dimensions have about 2ᵈ N of them.

    Parameters
    ----------
    prediction : array_like, Series, DataFrame, DataArray or Dataset
        The estimate to score. A cell that is NaN, infinite or masked is left out.
    reference : array_like, Series, DataFrame, DataArray or Dataset
        The truth, or the observations, whose gaps are left out too. Labelled inputs are matched by
        label, and either may lack dimensions of the other. The fields of a Dataset or DataFrame are
        matched by name, and their scores lie along a first dimension ``variable``.
    dims : str, int or a sequence of them, optional
        The grid's one to three dimensions, by name or axis number; by default all. The others stay
        in the result.

    Returns
    -------
    Dataset
        ``mse`` and ``count`` (of the cells scored). Each grid dimension ``x`` becomes ``x_block``,
        from single cells to the whole axis, with the coordinates ``x_level``, ``x_start`` and
        ``x_stop`` (as in a slice) and, if ``x`` has labels, ``x_first`` and ``x_last``. It is lazy
        if an input is dask-backed.

    Examples
    --------
    >>> import omadre
    >>> errors = omadre.dyadic_mse([1, 2, 3, 8], [1, 1, 1, 1])
    >>> errors.mse.values
    array([ 0. ,  1. ,  4. , 49. ,  0.5, 26.5, 13.5])
    >>> errors.dim_0_level.values
    array([0, 0, 0, 0, 1, 1, 2])
    """
    errors = squared_errors(prediction, reference, dims)
    grid = grid_dims(errors, dims)
    kept = [dim for dim in errors.dims if dim not in grid]
    blocks = {f"{dim}_block": sum(blocks_by_level(errors.sizes[dim])) for dim in grid}
    n_fields = 1 if errors.chunks else math.prod(errors.sizes[dim] for dim in kept)
    require_memory(
        32 * n_fields * math.prod(blocks.values()),
        "The MSE of every dyadic rectangle",
        "Score a part of the grid, or use local_mse.",
    )
    mse, count = _scores(lambda e: dyadic_means(e, len(grid)), [errors.variable], grid, blocks)
    coords = {name: c for dim in grid for name, c in block_coords(errors, dim).items()}
    return _dataset(mse, count, errors, kept, coords)


def _nan_as_zero(values: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(values), 0.0, values)


def _scores(
    function: Any, inputs: Sequence[xr.Variable], core: Sequence[Hashable], sizes: dict[Any, int]
) -> tuple[xr.Variable, xr.Variable]:
    """Apply `function`, which turns the `core` dimensions into (mse, count) of the given sizes."""
    kept = [dim for dim in inputs[0].dims if dim not in core]
    arrays = [variable.transpose(*kept, *core).data for variable in inputs]
    if inputs[0].chunks is None:
        mse, count = function(*arrays)
    else:  # With query planning on, `xarray.apply_ufunc` does not know dask's arrays.
        first = arrays[0].rechunk(("auto",) * len(kept) + (-1,) * len(core)) if core else arrays[0]
        axes, new = range(first.ndim), {-k: n for k, n in enumerate([2, *sizes.values()], start=1)}
        both = dask.array.blockwise(
            lambda *blocks: np.stack(function(*blocks)), (-1, *axes[: len(kept)], *list(new)[1:]),
            *(each for array in arrays for each in (array.rechunk(first.chunks), tuple(axes))),
            new_axes=new, concatenate=True, meta=np.empty((0,) * (len(kept) + len(new))),
        )  # fmt: skip
        mse, count = both[0], both[1].astype(np.int64)
    return xr.Variable([*kept, *sizes], mse), xr.Variable([*kept, *sizes], count)


def _dataset(
    mse: xr.Variable,
    count: xr.Variable,
    errors: xr.DataArray,
    kept: Sequence[Hashable],
    coords: dict[Any, Any],
) -> xr.Dataset:
    mse.attrs, count.attrs = errors.attrs, {"long_name": "number of cells scored"}
    averaged = [dim for dim in errors.dims if dim not in kept]
    remaining = errors.coords.to_dataset().drop_dims(averaged, errors="ignore")
    if not any(time_among(errors, [dim]) is None for dim in averaged):  # It is still a map.
        mse.encoding = grid_links(errors)
    remaining = remaining.drop_vars(["mse", "count", *coords], errors="ignore")
    return remaining.assign(mse=mse, count=count).assign_coords(coords)
