"""Bring a call's data, features, fill mask and model onto one grid, as plain or dask arrays."""

import dataclasses
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import dask.array
import numpy as np
import pandas as pd
import xarray as xr

from omadre._core.checks import as_values
from omadre._core.duck_arrays import broadcast_like
from omadre._core.estimate import Estimate
from omadre._core.features import feature_columns
from omadre._core.grid import Grid
from omadre._core.observations import Observations
from omadre._core.sentinels import warn_of_sentinels
from omadre._denoise.noise.report import attributes
from omadre._labels.alignment import is_labelled, on_grid_of
from omadre._labels.axes import goes_round, time_among, time_index
from omadre._labels.containers import as_dataarray, grid_dims, like_input, with_metadata
from omadre._labels.timeline import calendar_seasons
from omadre._online.adaptive.model import as_model
from omadre._online.families import Subsets
from omadre._online.mixture.model import Mixture
from omadre._online.model import Model
from omadre._online.paper.models import PaperModel


@dataclass(frozen=True)
class Inputs:
    """One call's data, with the fields' dimensions first and the grid's last."""

    given: Any
    source: xr.DataArray
    dims: tuple[Hashable, ...]
    time: Hashable | None = None  # By default, the labels tell.

    @classmethod
    def of(cls, data: Any, dims: Any) -> "Inputs":
        source = as_dataarray(data)
        return cls(data, source, grid_dims(source, dims))

    @property
    def ordered(self) -> xr.DataArray:
        return self.source.transpose(..., *self.dims)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.source.sizes[dim] for dim in self.dims)

    @cached_property
    def grid(self) -> Grid:
        source, dims = self.source, self.dims
        time = time_among(source, dims) if self.time is None else self.time
        wraps = tuple(k for k, dim in enumerate(dims) if dim != time and goes_round(source, dim))
        if time is None:
            return Grid(self.shape, wraps=wraps)
        index = time_index(source, time)
        seasons = () if index is None else calendar_seasons(index, source[time].attrs)
        return Grid(self.shape, dims.index(time), seasons, wraps)

    @property
    def is_lazy(self) -> bool:
        return self.source.chunks is not None

    def observations(self, features: Any = None, fill: Any = False) -> Observations:
        return Observations(self.values(), self.features(features), self.fill(fill))

    def values(self) -> Any:
        if self.is_lazy:
            return self.ordered.data.astype(np.float64)
        values = as_values(self.ordered.data)
        warn_of_sentinels(values, self.source.name)
        return values

    def fill(self, fill: Any) -> Any:
        """A boolean array like the values."""
        if isinstance(fill, bool | np.bool_):
            fill = np.array(fill)
        mask = on_grid_of(self.source, fill, "fill")
        if mask.dtype.kind != "b":
            raise TypeError(
                f"fill must be True, False or a boolean mask, not of type {mask.dtype}. "
                "It says where to estimate; for a mask of numbers, pass `mask != 0`."
            )
        return self.spread(mask)

    def features(self, features: Any) -> Any:
        """An array like the values, with one more axis that may be empty."""
        columns = [
            on_grid_of(self.source, column, "A feature")
            for column in split_features(features, self.source)
        ]
        if not columns:
            return self.spread(xr.DataArray(0.0))[..., None][..., :0]
        if self.is_lazy:
            stacked = dask.array.stack([self.spread(c).astype(float) for c in columns], axis=-1)
            return stacked.rechunk({-1: -1})
        # Stacking before spreading stores once what all fields share.
        alike = xr.broadcast(*columns)
        stacked = np.stack([as_values(self._expand(column), "features") for column in alike], -1)
        return np.broadcast_to(stacked, (*self.ordered.shape, len(columns)))

    def _expand(self, array: xr.DataArray) -> Any:
        return array.variable.set_dims(self.ordered.dims).data

    def spread(self, array: xr.DataArray) -> Any:
        if not self.is_lazy:
            return np.broadcast_to(np.asarray(self._expand(array)), self.ordered.shape)
        return broadcast_like(self._expand(array), self.ordered.data)

    def model(self, model: Any) -> Model:
        """`model`, with any labelled masks put in the order of the grid."""
        coords = {k: v.variable for k, v in self.source.coords.items() if k in self.dims}
        grid = xr.DataArray(np.broadcast_to(0.0, self.shape), coords, self.dims)
        return align_subsets(as_model(model), grid)

    def result(self, estimate: Estimate, attrs: dict[str, Any] | None = None) -> Any:
        """The mean, or the quantiles if the estimate has levels, like the data."""
        ordered = self.ordered
        if not estimate.levels:
            result = xr.DataArray(estimate.mean, ordered.coords, ordered.dims)
        elif "quantile" in ordered.dims:
            raise ValueError(
                "The data have a dimension named 'quantile', as the result does. Rename it."
            )
        else:
            result = xr.DataArray(estimate.spread, dims=("quantile", *ordered.dims))
            result = result.assign_coords(ordered.drop_vars("quantile", errors="ignore").coords)
            result = result.assign_coords(quantile=list(estimate.levels))
        result = with_metadata(result.transpose(..., *self.source.dims), self.source)
        result.attrs |= attributes(list(estimate.findings)) | (attrs or {})
        return like_input(result, self.given)


def split_features(features: Any, data: xr.DataArray) -> list[Any]:
    """One covariate for each entry, from any of the forms that `features` takes."""
    if isinstance(features, pd.DataFrame):
        features = dict(features.items())
    if isinstance(features, xr.DataArray) and is_labelled(features) and is_labelled(data):
        array, extra = as_dataarray(features), [d for d in features.dims if d not in data.dims]
        if len(extra) != 1 or array.ndim == 1:
            return [array]
        return [array.isel({extra[0]: k}, drop=True) for k in range(array.sizes[extra[0]])]
    return feature_columns(features, data.ndim, _numeric)


def _numeric(feature: Any) -> Any:
    if isinstance(feature, pd.Series):
        return pd.Series(as_dataarray(feature).values, feature.index)
    return as_dataarray(feature)


def align_subsets(model: Model, grid: xr.DataArray) -> Model:
    if isinstance(model, Mixture):
        return Mixture([align_subsets(member, grid) for member in model.models])
    if not (isinstance(model, PaperModel) and isinstance(model.experts, Subsets)):
        return model
    masks = model.experts._labelled
    if masks is None or not is_labelled(grid):
        return model
    if isinstance(masks, xr.DataArray):
        masks = masks.transpose(..., *grid.dims, missing_dims="ignore")
    aligned = [
        on_grid_of(grid, mask, "A mask of Subsets").variable.set_dims(grid.sizes) for mask in masks
    ]
    experts = Subsets([mask.values for mask in aligned], dyadic=model.experts.dyadic)
    return dataclasses.replace(model, experts=experts)
