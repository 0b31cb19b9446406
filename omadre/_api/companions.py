"""The forms in which features and a model's masks come, and how they meet labelled data."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from omadre._core.features import feature_columns
from omadre._labels.alignment import is_labelled, on_grid_of
from omadre._labels.containers import as_dataarray
from omadre._online.families import Subsets
from omadre._online.mixture.model import Mixture
from omadre._online.model import Model
from omadre._online.paper.models import PaperModel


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


def align_subsets(model: Model, grid: xr.DataArray, to_cells: Any = np.asarray) -> Model:
    if isinstance(model, Mixture):
        return Mixture([align_subsets(member, grid, to_cells) for member in model.models])
    if not (isinstance(model, PaperModel) and isinstance(model.experts, Subsets)):
        return model
    masks = model.experts._labelled
    if masks is None or not is_labelled(grid):
        if model.experts.masks.shape[1:] != grid.shape:
            return model
        masks = [xr.DataArray(mask, dims=grid.dims) for mask in model.experts.masks]
    if isinstance(masks, xr.DataArray):
        masks = masks.transpose(..., *grid.dims, missing_dims="ignore")
    aligned = [
        on_grid_of(grid, mask, "A mask of Subsets").variable.set_dims(grid.sizes) for mask in masks
    ]
    experts = Subsets([to_cells(mask.values != 0) for mask in aligned], dyadic=model.experts.dyadic)
    return dataclasses.replace(model, experts=experts)
