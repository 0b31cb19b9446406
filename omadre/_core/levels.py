"""The levels of the quantiles that a user asks for."""

import math
from collections.abc import Hashable, Iterable
from typing import Any

from omadre._core.checks import as_finite, as_list, require_free


def as_levels(quantiles: Any, dims: Iterable[Hashable] = ()) -> tuple[float, ...]:
    """In the order given. None gives none. `dims` are those of the data."""
    if quantiles is None:
        return ()
    require_free(dims, "quantile")
    levels = tuple(as_finite(each, "A quantile") for each in as_list(quantiles))
    if not levels or not all(0 < level < 1 for level in levels):
        raise ValueError(
            f"quantiles must be levels between 0 and 1, such as [0.05, 0.95], not {list(levels)}."
        )
    if len(set(levels)) < len(levels):
        raise ValueError(f"quantiles={list(levels)} gives a level twice. Give each once.")
    return levels


def matching(levels: tuple[float, ...], known: tuple[float, ...]) -> tuple[float, ...]:
    """Each level as it is `known`, where the two differ only by rounding, as 0.1 and 1 - 0.9 do."""
    return tuple(
        level
        if level in known
        else next((k for k in known if math.isclose(k, level, rel_tol=1e-13)), level)
        for level in levels
    )
