"""Refuse a job that cannot fit in memory, before its input is copied."""

import contextlib
import math
from typing import Any

import numpy as np
import xarray as xr

from omadre._core.grid import Grid
from omadre._core.memory import require_memory
from omadre._online.model import Model
from omadre._online.player import Setting

# Setting a model up to weigh it would slow a small job down.
_LEAST_WEIGHED_CELLS = 2**20


def require_room(
    data: xr.DataArray, grid: Grid, model: Model | None = None, order: Any = "forward"
) -> None:
    """Weigh together what a run holds at once. Each part may fit where their sum does not."""
    if data.chunks is not None or data.size < _LEAST_WEIGHED_CELLS:
        return
    name = order if isinstance(order, str) else "given"
    parts = {"the result": 8 * data.size * (2 if name == "both" else 1)}
    if data.dtype != np.float64:
        parts["a float64 copy"] = 8 * data.size
    if name == "random":
        parts["the order"] = 8 * math.prod(grid.shape)
    remedy = "Pass a dask array in chunks."
    if model is not None and name in ("random", "given"):
        remedy = 'Use order="forward", and if need be a dask array in chunks.'
        with contextlib.suppress(ValueError):  # The run itself will say what is wrong.
            parts["the experts"] = model._player(Setting(grid, "any")).n_bytes
    what = f"A run on {data.size:,} cells, with {' and '.join(parts)},"
    require_memory(sum(parts.values()), what, remedy)
