"""The levels of the quantiles that a user asks for."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from omadre._core.checks import as_finite


def as_levels(quantiles: Any, dims: Iterable[Hashable] = ()) -> tuple[float, ...]:
    """In the order given. None gives none. `dims` are those of the data."""
    if quantiles is None:
        return ()
    if "quantile" in dims:
        raise ValueError(
            "The data have a dimension named 'quantile', as the result does. Rename it."
        )
    several = np.ndim(quantiles) or (np.iterable(quantiles) and not isinstance(quantiles, str))
    levels = tuple(
        as_finite(each, "A quantile") for each in (quantiles if several else [quantiles])
    )
    if not levels or not all(0 < level < 1 for level in levels):
        raise ValueError(
            f"quantiles must be levels between 0 and 1, such as [0.05, 0.95], not {list(levels)}."
        )
    if len(set(levels)) < len(levels):
        raise ValueError(f"quantiles={list(levels)} gives a level twice. Give each once.")
    return levels
