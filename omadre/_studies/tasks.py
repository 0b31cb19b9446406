"""The question that a study asks, and the checks on the arguments that pose it."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from omadre._core.checks import as_count, as_list
from omadre._core.levels import as_levels
from omadre._labels.alignment import is_labelled
from omadre._labels.axes import time_among
from omadre._labels.containers import grid_dims
from omadre._scores.pinball import Levels
from omadre._studies.arguments import check_distinct

TASKS = ("denoise", "fill", "forecast")
_USUAL_ORIGINS = 8
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Task:
    """With no `name`, models predict and callables denoise.

    Attributes
    ----------
    ahead, origins
        For a forecast: the number of leads, and the numbers of frames that are seen.
    levels
        Of the quantiles to score.
    common
        Whether only the cells that every model estimates are scored.
    """

    name: str | None = None
    ahead: int = 1
    origins: tuple[int, ...] = ()
    levels: Levels = field(default_factory=Levels)
    common: bool = False

    @property
    def columns(self) -> dict[str, slice]:
        """Where each score lies along the last axis of a table."""
        sizes = {"mse": 1, "count": 1} | self.levels.sizes
        stops = np.cumsum(list(sizes.values())).tolist()
        return {
            name: slice(stop - n, stop)
            for (name, n), stop in zip(sizes.items(), stops, strict=True)
        }

    @property
    def n_columns(self) -> int:
        return 2 + sum(self.levels.sizes.values())


def check_task(task: Any, **given: Any) -> None:
    """Refuse what the task lacks or would ignore. An argument that was left out is None."""
    if task is not None and (not isinstance(task, str) or task not in TASKS):
        raise ValueError(f"Unknown task {task!r}. Choose from {list(TASKS)}, or None to predict.")
    for name, owner in {"gaps": "fill", "ahead": "forecast", "origins": "forecast"}.items():
        if given[name] is not None and task != owner:
            raise ValueError(f"`{name}` belongs to task={owner!r}: pass that too, or leave it out.")
    if task == "fill" and given["gaps"] is None:
        raise ValueError(
            "task='fill' needs cells to hide: pass gaps={'scattered': 0.2}, or a mask."
        )
    if task == "denoise" and given["noise"] is None:
        raise ValueError(
            "task='denoise' scores against the truth, so it needs `noise` to add. With no truth, "
            "hide some cells with task='fill' and gaps=0.05."
        )


def task_dims(task: str | None, data: xr.DataArray, dims: Any) -> tuple[Hashable, ...]:
    """The grid's dimensions. For a forecast, time comes first."""
    grid = grid_dims(data, dims)
    if task != "forecast":
        return grid
    time = time_among(data, grid)
    if time is None and (outside := time_among(data, data.dims)) is not None:
        raise ValueError(f"A forecast runs along time, so `dims` must hold {outside!r}.")
    if time is None and dims is None and is_labelled(data) and len(grid) > 1:
        raise ValueError(f"None of {list(grid)} is evidently time. Put it first in `dims`.")
    return tuple(sorted(grid, key=lambda dim: dim != time))


def make_task(
    name: str | None, n_frames: int, ahead: Any, origins: Any, quantiles: Any, common: Any
) -> Task:
    if not isinstance(common, bool | np.bool_):
        raise TypeError(f"common must be True or False, not {common!r}.")
    ahead = 1 if ahead is None else as_count(ahead, "ahead", minimum=1)
    origins = _origins(origins, n_frames, ahead) if name == "forecast" else ()
    return Task(name, ahead, origins, Levels(as_levels(quantiles)), bool(common))


def spread_origins(n_frames: int, ahead: int, count: int = _USUAL_ORIGINS) -> tuple[int, ...]:
    """Over the second half of the record, and unevenly, lest all fall at one time of day."""
    last = n_frames - ahead
    room = last - min(last, math.ceil(n_frames / 2)) + 1
    if room <= count:
        return tuple(range(last - room + 1, last + 1))
    steps = np.arange(count)
    return tuple(sorted({last - int(x) for x in (steps + steps * _GOLDEN % 1) * room / count}))


def _origins(given: Any, n_frames: int, ahead: int) -> tuple[int, ...]:
    if (last := n_frames - ahead) < 1:
        raise ValueError(f"ahead={ahead} leaves none of the {n_frames} frames to learn from.")
    if given is None:
        return spread_origins(n_frames, ahead)
    origins = [as_count(k, "An origin, the number of frames seen,", 1) for k in as_list(given)]
    check_distinct(origins, "origins")
    if max(origins) > last:
        raise ValueError(
            f"The origin {max(origins)} leaves no truth for {ahead} frames ahead: with {n_frames} "
            f"frames, origins go up to {last}."
        )
    return tuple(sorted(origins))
