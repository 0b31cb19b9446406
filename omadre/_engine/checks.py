"""Checks on users' arguments that every layer shares."""

import math
import numbers
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]

MAX_DIMS = 3
# Asking the system costs more than a small job does.
_ALWAYS_FITS = 2**24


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


def available_memory() -> int:
    """Bytes that this process can still use, within its container's limit if it has one."""
    import psutil

    available = int(psutil.virtual_memory().available)
    for limit_file in ("memory.max", "memory/memory.limit_in_bytes"):
        try:
            limit = int(Path("/sys/fs/cgroup", limit_file).read_text())
        except (OSError, ValueError):
            continue
        available = min(available, limit - psutil.Process().memory_info().rss)
    return available


def require_memory(n_bytes: int, what: str, remedy: str) -> None:
    """Refuse a job before it allocates, since the system would kill it without a word."""
    if n_bytes > _ALWAYS_FITS and n_bytes > (available := available_memory()):
        raise MemoryError(
            f"{what} needs {format_size(n_bytes)} of memory, "
            f"but {format_size(available)} is available. {remedy}"
        )


def format_size(n_bytes: float) -> str:
    for unit in ("bytes", "KiB", "MiB", "GiB", "TiB"):
        if n_bytes < 1024:
            return f"{n_bytes:.4g} {unit}"
        n_bytes /= 1024
    return f"{n_bytes:.4g} PiB"
