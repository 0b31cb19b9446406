"""The patterns of cells that a study hides."""

import numbers
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from omadre._core.arrays import Flags, Shape
from omadre._studies.arguments import check_distinct, check_names
from omadre._studies.descriptions import Named, describe
from omadre._studies.fields import Fields, Loaded
from omadre._studies.labelling import Splitter


def checked_gaps(given: Any, splitter: Splitter) -> dict[str, Named]:
    """By name, from a dict, from one pattern, or from a list of shares."""
    if not isinstance(given, Mapping):
        if isinstance(given, np.ndarray) and given.ndim == 1 and given.dtype.kind == "f":
            given = given.tolist() if ((given > 0) & (given < 1)).all() else given
        listed = given if isinstance(given, list | tuple) else [given]
        if all(_is_share(each) for each in listed):
            check_distinct(list(listed), "gaps")
            given = {f"{100 * share:.12g}%": share for share in listed}
        elif any(np.ndim(each) or callable(each) for each in listed) and len(listed) > 1:
            raise TypeError("Several patterns of gaps need names: pass a dict.")
        else:
            given = {"given": given}
    check_names(given, "gaps")
    return {name: _pattern(name, each, splitter) for name, each in given.items()}


def scattered(share: float) -> Named:
    if not 0 < share < 1:
        raise ValueError(f"A share of gaps must lie between 0 and 1, such as 0.2, not {share}.")
    return Named(partial(_scatter, float(share)), repr(float(share)))


def hidden_cells(
    pattern: Any, rng: np.random.Generator, shape: Shape, field: int, loaded: Loaded
) -> Flags:
    if isinstance(pattern, Fields):
        return pattern.take(field, loaded) == 1
    mask = np.asarray(pattern(rng, shape))
    if mask.shape != shape or mask.dtype != bool:
        raise ValueError(
            f"A function of (rng, shape) in `gaps` must return booleans of shape {shape}, True "
            f"where a cell is hidden, not {mask.dtype} values of shape {mask.shape}."
        )
    return mask


def _is_share(given: Any) -> bool:
    return isinstance(given, numbers.Real) and not isinstance(given, bool)


def _pattern(name: str, given: Any, splitter: Splitter) -> Named:
    if callable(given):
        return Named(given, describe(given))
    if _is_share(given):
        return scattered(given)
    aligned = splitter.align(given, f"The mask of gaps {name!r}")
    if aligned.dtype.kind != "b":
        raise TypeError(
            f"The gaps {name!r} must be a share of the cells, a function of (rng, shape), or a "
            f"boolean mask that is True where a cell is hidden, not {aligned.dtype} values."
        )
    mask = splitter.fields(aligned)
    if mask.ranges.min() == mask.ranges.max():
        raise ValueError(
            f"The mask of gaps {name!r} hides {'all' if mask.ranges.max() else 'no'} cells."
        )
    return Named(mask, f"mask#{mask.digest}")


def _scatter(share: float, rng: np.random.Generator, shape: Shape) -> Flags:
    return rng.random(shape) < share
