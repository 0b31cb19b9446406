"""Checks on users' arguments that every layer shares."""

import math
import numbers
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from omadre._core.arrays import Floats
from omadre._core.memory import require_memory


def require_real(dtype: np.dtype[Any], what: str = "data") -> None:
    if dtype.kind == "c":
        raise TypeError(f"The {what} are complex. Pass the real and imaginary parts one at a time.")
    if dtype.kind not in "biuf":
        kind = "text" if dtype.kind in "SUT" else f"of type {dtype}"
        raise TypeError(
            f"The {what} are {kind}, not real numbers. Convert them first, with NaN for gaps."
        )


def as_values(array: Any, what: str = "data") -> Floats:
    """Real numbers as native float64 with NaN for masked cells; a copy only where needed."""
    values = np.asanyarray(array)
    if values.dtype.kind == "O" and all(
        item is None or isinstance(item, numbers.Real) for item in values.flat
    ):
        values = values.astype(np.float64)
    require_real(values.dtype, what)
    if values.dtype != np.float64:
        require_memory(8 * values.size, f"A float64 copy of the {what}", "Pass a dask array.")
    return np.asarray(np.ma.filled(values.astype(np.float64, copy=False), np.nan))


def as_list(given: Any) -> list[Any]:
    """From one item or several. Text is one item."""
    return list(given) if np.iterable(given) and not isinstance(given, str) else [given]


def require_free(dims: Iterable[Hashable], *names: str) -> None:
    """The data's `dims` must leave these `names` to the result."""
    for name in set(names) & set(dims):
        raise ValueError(
            f"The data have a dimension named {name!r}, as the result does. Rename it."
        )


def as_count(value: Any, name: str, minimum: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}.")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {value}.")
    return int(value)


def as_finite(value: Any, name: str) -> float:
    if isinstance(value, bool) or np.ndim(value) or np.asarray(value).dtype.kind not in "iuf":
        raise TypeError(f"{name} must be one real number, not {value!r}.")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value}.")
    return float(value)


def as_generator(rng: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be a seed of 0 or more, a NumPy Generator or None, not {rng!r}."
        ) from None
