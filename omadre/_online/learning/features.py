"""The covariates of a learner's call, as a table."""

from typing import Any

import numpy as np

from omadre._core.arrays import Floats
from omadre._core.checks import as_values
from omadre._core.features import feature_columns


def feature_table(features: Any, shape: tuple[int, ...]) -> Floats:
    """Covariates for cells of this shape, as (cells, k)."""
    columns = feature_columns(features, len(shape), lambda item: as_values(item, "features"))
    try:
        columns = [np.broadcast_to(column, shape).ravel() for column in columns]
    except ValueError:
        raise ValueError(
            f"The features have shape {[column.shape for column in columns]}, but the cells have "
            f"shape {shape}. Give each feature that shape, or stack them along a last axis."
        ) from None
    return np.column_stack(columns) if columns else np.empty((int(np.prod(shape)), 0))
