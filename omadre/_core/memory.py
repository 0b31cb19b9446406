"""How much memory there is, and what may be asked of it."""

import functools

import numpy as np
import psutil

from omadre._core.limits import memory_headroom

# Asking the system costs more than a small job does.
_ALWAYS_FITS = 2**24


def available_memory() -> int:
    """Bytes that this process can still use, within the limits of its job."""
    return max(0, min([int(psutil.virtual_memory().available), *memory_headroom()]))


@functools.cache
def keep_freed_pages() -> None:
    """Let temporary arrays reuse pages, where fresh ones would take a tenth of the time.

    glibc returns to the system all that is larger than the largest block it has seen freed, up to
    32 MiB. This block is never touched.
    """
    np.empty(2**25 - 2**16, np.uint8)


def require_memory(n_bytes: int, what: str, remedy: str) -> None:
    """Refuse a job before it allocates, since the system would kill it without a word."""
    if n_bytes > _ALWAYS_FITS and n_bytes > (available := available_memory()):
        raise MemoryError(
            f"{what} needs {format_size(n_bytes)} of memory, "
            f"but {format_size(available)} is available. {remedy}"
        )


def how_many_fit(n_bytes: int, most: int) -> int:
    """How many jobs of this size may run at once: from 1 to `most`."""
    if most * n_bytes <= _ALWAYS_FITS:
        return most
    return max(1, min(most, available_memory() // n_bytes))


def format_size(n_bytes: float) -> str:
    for unit in ("bytes", "KiB", "MiB", "GiB", "TiB"):
        if n_bytes < 1024:
            return f"{n_bytes:.4g} {unit}"
        n_bytes /= 1024
    return f"{n_bytes:.4g} PiB"
