"""Bring a call's data, features, fill mask and model onto one grid, as plain or dask arrays."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import dask.array
import numpy as np
import pandas as pd
import xarray as xr

from omadre._api.clipping import warn_of_clipping
from omadre._api.companions import align_subsets, split_features
from omadre._core.checks import as_values
from omadre._core.duck_arrays import broadcast_like
from omadre._core.estimate import Estimate
from omadre._core.grid import Grid
from omadre._core.observations import Observations
from omadre._core.sentinels import warn_of_sentinels
from omadre._core.warn import warn
from omadre._denoise.noise.report import attributes
from omadre._labels.alignment import on_grid_of
from omadre._labels.axes import goes_round, time_among
from omadre._labels.containers import as_dataarray, grid_dims, like_input, with_metadata
from omadre._labels.stacks import Stack, WithMean, first_of, like_first
from omadre._labels.time_axis import TimeAxis
from omadre._online.adaptive.model import as_model
from omadre._online.mixture.model import Mixture
from omadre._online.model import Model
from omadre._online.orders import Order, check_order
from omadre._online.paper.models import PaperModel


@dataclass(frozen=True)
class Inputs:
    """One call's data, with the fields' dimensions first and the grid's last.

    `source` and results have the user's rows. The plain arrays have the cells of the time axis.
    Where a `Stack` is given, `source` is its first series, and the observations hold them all.
    """

    given: Any
    source: xr.DataArray
    dims: tuple[Hashable, ...]
    time: Hashable | None = None  # By default, the labels tell.
    known_axis: TimeAxis | None = None

    @classmethod
    def of(cls, data: Any, dims: Any) -> "Inputs":
        source = as_dataarray(data)
        return cls(data, source, grid_dims(source, dims))

    @cached_property
    def ordered(self) -> xr.DataArray:
        return self.source.transpose(..., *self.dims)

    @property
    def shape(self) -> tuple[int, ...]:
        return self._cells_shape[-len(self.dims) :] if self.dims else ()

    @cached_property
    def _cells_shape(self) -> tuple[int, ...]:
        sizes = {} if self.axis is None else {self.axis.dim: self.axis.rows.size}
        return tuple((dict(self.ordered.sizes) | sizes).values())

    @cached_property
    def axis(self) -> TimeAxis | None:
        if self.known_axis is not None:
            return self.known_axis
        source = self.source
        if (time := time_among(source, self.dims) if self.time is None else self.time) is None:
            return None
        axis = TimeAxis.of(source, time, math.prod(source.sizes[d] for d in self.dims if d != time))
        for note in axis.notes:
            warn(note)
        return axis

    @cached_property
    def grid(self) -> Grid:
        axis, dims = self.axis, self.dims
        others = [dim for dim in dims if axis is None or dim != axis.dim]
        wraps = tuple(dims.index(dim) for dim in others if goes_round(self.source, dim))
        if axis is None:
            return Grid(self.shape, wraps=wraps)
        return Grid(self.shape, dims.index(axis.dim), axis.seasons, wraps)

    def to_cells(self, array: Any) -> Any:
        """For an array whose last axes are the grid's."""
        if self.axis is None:
            return array
        return self.axis.rows.to_cells(array, self.dims.index(self.axis.dim) - len(self.dims))

    def to_rows(self, array: Any) -> Any:
        if self.axis is None:
            return array
        return self.axis.rows.to_rows(array, self.dims.index(self.axis.dim) - len(self.dims))

    def aligned(self, other: Any, what: str) -> xr.DataArray:
        """A mask or a second field on the cells. Its labels may include the absent times."""
        axis = self.axis
        try:
            array = on_grid_of(self.source, other, what)
        except ValueError as error:
            times = (
                axis.completed() if axis and isinstance(other, xr.DataArray | pd.Series) else None
            )
            if axis is None or times is None or axis.dim not in self.source.indexes:
                raise
            labels = self.source.coords.to_dataset().drop_dims([axis.dim])
            blank = np.broadcast_to(0.0, self._cells_shape)
            cells = xr.DataArray(blank, {**labels.coords, axis.dim: times}, self.ordered.dims)
            try:
                return on_grid_of(cells, other, what)
            except ValueError:
                raise error from None
        if axis is None or axis.dim not in array.dims or array.dtype.kind not in "biuf":
            return array
        values = axis.rows.to_cells(array.data, array.dims.index(axis.dim))
        return xr.DataArray(values, dims=array.dims, attrs=array.attrs)

    def order(self, order: Any) -> Order:
        """A permutation numbers the user's cells. Absent ones come last."""
        shape = [self.source.sizes[dim] for dim in self.dims]
        checked = check_order(order, math.prod(shape))
        if isinstance(checked, str) or self.axis is None or self.axis.rows.are_cells:
            return checked
        return np.argsort(self.to_cells(np.argsort(checked).reshape(shape)), None, "stable")

    @property
    def is_lazy(self) -> bool:
        return self.source.chunks is not None

    def observations(self, features: Any = None, fill: Any = False) -> Observations:
        covariates, wanted = self.by_field(self.features, features), self.by_field(self.fill, fill)
        return Observations(self.values(), covariates, wanted)

    def by_field(self, convert: Callable[[Any], Any], argument: Any) -> Any:
        """`convert(argument)`, with a first axis for the fields of any stack."""
        if isinstance(argument, Stack):
            return np.stack([convert(item) for item in argument.items])
        shared = convert(argument)
        if not isinstance(self.given, Stack):
            return shared
        return np.broadcast_to(shared, (len(self.given.items), *shared.shape))

    def values(self) -> Any:
        if self.is_lazy:
            return self._lazy_values
        if isinstance(self.given, Stack):
            values = self.given.values()
            for row, series in zip(values, self.given.items, strict=True):
                warn_of_sentinels(row, series.name)
        else:
            values = as_values(self.ordered.data)
            warn_of_sentinels(values, self.source.name)
        return self.to_cells(values)

    @cached_property
    def _lazy_values(self) -> Any:
        return self.to_cells(self.ordered.data.astype(np.float64))

    def fill(self, fill: Any) -> Any:
        """A boolean array like the values."""
        if isinstance(fill, bool | np.bool_):
            if not self.is_lazy:
                return np.broadcast_to(fill, self._cells_shape)
            fill = np.array(fill)
        mask = self.aligned(fill, "fill")
        if mask.dtype.kind != "b":
            raise TypeError(
                f"fill must be True, False or a boolean mask, not of type {mask.dtype}. "
                "It says where to estimate; for a mask of numbers, pass `mask != 0`."
            )
        return self.spread(mask)

    def features(self, features: Any) -> Any:
        """An array like the values, with one more axis that may be empty."""
        columns = [
            self.aligned(column, "A feature") for column in split_features(features, self.source)
        ]
        if not columns and not self.is_lazy:
            return np.broadcast_to(np.empty(0), (*self._cells_shape, 0))
        if not columns:
            return self.spread(xr.DataArray(0.0))[..., None][..., :0]
        if self.is_lazy:
            stacked = dask.array.stack([self.spread(c).astype(float) for c in columns], axis=-1)
            return stacked.rechunk({-1: -1})
        # Stacking before spreading stores once what all fields share.
        alike = xr.broadcast(*columns)
        stacked = np.stack([as_values(self._expand(column), "features") for column in alike], -1)
        return np.broadcast_to(stacked, (*self._cells_shape, len(columns)))

    def _expand(self, array: xr.DataArray) -> Any:
        return array.variable.set_dims(self.ordered.dims).data

    def spread(self, array: xr.DataArray) -> Any:
        """An `aligned` array, like the values."""
        if not self.is_lazy:
            return np.broadcast_to(np.asarray(self._expand(array)), self._cells_shape)
        return broadcast_like(self._expand(array), self._lazy_values)

    def model(self, model: Any) -> Model:
        """`model`, with any labelled masks put in the order of the grid."""
        if not isinstance(model, PaperModel | Mixture):
            return as_model(model)
        if isinstance(model, PaperModel):
            warn_of_clipping(model, self.source.data)
        coords = {k: v.variable for k, v in self.source.coords.items() if k in self.dims}
        blank = np.broadcast_to(0.0, [self.source.sizes[dim] for dim in self.dims])
        return align_subsets(model, xr.DataArray(blank, coords, self.dims), self.to_cells)

    def result(self, estimate: Estimate) -> Any:
        """The mean, or the quantiles if the estimate has levels, like the data."""
        values = self.to_rows(estimate.spread if estimate.levels else estimate.mean)
        if isinstance(self.given, WithMean):
            mean = self._labelled(self.to_rows(estimate.mean), Estimate(estimate.mean))
            return mean, self._labelled(values, estimate)
        if not isinstance(self.given, Stack):
            return self._labelled(values, estimate)
        first = self._labelled(values[..., 0, :], estimate)
        # A constant field has no finding. All then get the summary that the first has.
        is_whole, results = len(estimate.findings) == len(self.given.items), []
        for k in range(len(self.given.items)):
            own = attributes([estimate.findings[k]]) if is_whole else {}
            results.append(like_first(first, values[..., k, :], first.attrs | own))
        return results

    def _labelled(self, values: Any, estimate: Estimate) -> Any:
        ordered = self.ordered
        if not estimate.levels:
            result = xr.DataArray(values, ordered.coords, ordered.dims)
        else:
            result = xr.DataArray(values, dims=("quantile", *ordered.dims))
            result = result.assign_coords(ordered.drop_vars("quantile", errors="ignore").coords)
            result = result.assign_coords(quantile=list(estimate.levels))
        result = with_metadata(result.transpose(..., *self.source.dims), self.source)
        result.attrs |= attributes(list(estimate.findings))
        return like_input(result, first_of(self.given))
