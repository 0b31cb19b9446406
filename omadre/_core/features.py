"""The forms in which users give covariates."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np


def feature_columns(features: Any, ndim: int, convert: Callable[[Any], Any]) -> list[Any]:
    """One array for each covariate of cells that have `ndim` axes. `convert` makes each numeric.

    `features` is None, a mapping or a list of covariates, one covariate, or several along one
    more last axis.
    """
    if features is None:
        return []
    if isinstance(features, Mapping):
        return [convert(features[name]) for name in features]
    if isinstance(features, list | tuple) and any(np.ndim(item) for item in features):
        return [convert(item) for item in features]
    array = convert(features)
    return [array[..., k] for k in range(array.shape[-1])] if array.ndim > ndim else [array]
