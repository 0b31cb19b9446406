"""Prepare covariates for the regression in each rectangle."""

from dataclasses import replace

import numpy as np

from omadre._core.arrays import Floats
from omadre._denoise.standard_form import StandardForm


def standardise_features(features: Floats, form: StandardForm) -> Floats:
    """(*3D grid, k) with unit spread, without constant features; NaN wherever one is missing."""
    columns = []
    for feature in np.moveaxis(features, -1, 0):
        feature = np.where(np.isfinite(feature), feature, np.nan)
        if (own := StandardForm.of(feature, feature.shape)).scale:
            standard = replace(own, order=form.order).standardise(feature)
            columns.append(standard / np.nanstd(standard))
    if not columns:
        return form.arrange(features[..., :0])
    result = np.stack(columns, axis=-1)
    result[np.isnan(result).any(axis=-1)] = np.nan
    return result


def shared_effect(values: Floats, features: Floats) -> Floats:
    """The part of `values` that one slope for each feature explains over the whole grid.

    It is fitted to differences between cells, where the field's own shape hardly confounds it.
    """
    observed = ~np.isnan(values)
    changes, design = np.diff(values[observed]), np.diff(features[observed], axis=0)
    inverse = np.linalg.pinv(design.T @ design, rcond=1e-10, hermitian=True)
    slopes = inverse @ (design.T @ changes)
    freedom = changes.size - features.shape[-1]
    if freedom < 1:
        return np.zeros(values.shape)
    variances = inverse.diagonal() * np.sum((changes - design @ slopes) ** 2) / freedom
    # A doubtful slope would add a copy of its feature to the field.
    return features @ np.where(slopes**2 > 16 * variances, slopes, 0)
