"""Run fields along their leading axis, whole or a chunk of frames at a time."""

import copy
import math
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from omadre._core.arrays import Floats
from omadre._core.estimate import Estimate
from omadre._core.memory import require_memory
from omadre._core.observations import Observations
from omadre._core.progress import cells_done
from omadre._core.threads import run_tasks, slices, thread_count
from omadre._online.forecasting.player import ForecastPlayer
from omadre._online.model import Model
from omadre._online.player import Player, Setting, State
from omadre._online.quantiles.tracker import CellTracker, FrameTracker, Tracker, tracker_for


def forecast_frames(
    player: Player | FrameTracker,
    frames: Floats,
    features: Floats,
    out: Floats,
    guard: Callable[[], AbstractContextManager[None]] = nullcontext,
) -> None:
    """Fill `out` with forecasts of `frames`, (frames, cells), and its other rows with later ones.

    With a tracker, `out` has its leading axis too. Each block of frames is learned in `guard`.
    """
    n_frames, size = frames.shape
    for part in slices(n_frames, max(1, player.block_length // size)):
        with guard():
            out[..., part, :] = player.play_frames(frames[part], features[part])
        cells_done(frames[part].size)
    if len(features) > n_frames:
        out[..., n_frames:, :] = player.look_ahead(features[n_frames:])


class _Players(threading.local):
    """Setting up is a quarter of a short series' forecast, so each thread can `reuse` its own."""

    def __init__(self, *, reuse: bool) -> None:
        self._reuse = reuse
        self._kept: tuple[Player, State] | None = None

    def take(self, model: Model, setting: Setting) -> Player:
        if self._kept:
            player, blank = self._kept
            player.set_state(blank)
            return player
        player = model._player(setting)
        if self._reuse and isinstance(player, ForecastPlayer):
            self._kept = player, copy.deepcopy(player.get_state())
        return player


@dataclass(frozen=True)
class Stream:
    """`forecast` where the setting's arrival is "frames", or else forward `predict`."""

    model: Model
    setting: Setting
    threads: int | None
    levels: tuple[float, ...] = ()  # Increasing.

    def advance(
        self, states: list[Any] | None, first: int, seen: Observations, *, ahead: int = 0
    ) -> tuple[list[Any] | None, Estimate]:
        """Run the chunk (*fields, frames, *frame) that starts at frame `first`.

        `states` is what the chunk before returned, and is left as it is. The features have
        `ahead` more frames. The last chunk returns no states.
        """
        setting = replace(self.setting, threads=thread_count(self.threads))
        grid = setting.grid
        field_shape, n_frames = seen.shape[: -grid.ndim], seen.shape[-grid.ndim]
        shape = (1 + len(self.levels), *field_shape, n_frames + ahead, *grid.shape[1:])
        require_memory(8 * math.prod(shape), "The result", "Pass a dask array, chunked in time.")
        out = np.empty(shape)
        is_last = first + n_frames == grid.shape[0]
        # A state that is handed on would be overwritten.
        players = _Players(reuse=is_last and grid.frame_size == 1 and math.prod(field_shape) > 1)

        def run(task: tuple[int, tuple[int, ...]]) -> list[State]:
            number, field = task
            player = players.take(self.model, setting)
            tracker = tracker_for(player, self.levels)
            parts = [part for part in (player, tracker) if part is not None]
            for part, state in zip(parts, states[number] if states else (), strict=False):
                part.set_state(state)
            result = np.moveaxis(out, 0, len(field))[field].reshape(
                len(out), n_frames + ahead, grid.frame_size
            )
            _play(player, tracker, first, seen[field], result)
            return [] if is_last else [part.get_state() for part in parts]

        if out.size:
            tasks = enumerate(np.ndindex(field_shape))
            states = run_tasks(
                run, tasks, self.threads, lambda: self.model._player(setting).n_bytes
            )
        return None if is_last else states, Estimate.unstacked(out, self.levels)


def _play(
    player: Player, tracker: Tracker | None, first: int, seen: Observations, out: Floats
) -> None:
    """One field, from frame `first`. `out` is (1 + levels, frames, cells)."""
    grid, n_frames = player.setting.grid, len(seen.values)
    if player.setting.arrival == "frames":
        features = seen.features.reshape(*out.shape[1:], seen.n_features)
        driver = tracker if isinstance(tracker, FrameTracker) else player
        forecast_frames(driver, seen.values.reshape(-1, grid.frame_size), features, out)
        seen.blank_unwanted(out[:, :n_frames].reshape(len(out), *seen.shape))
        return
    cells = range(first * grid.frame_size, (first + n_frames) * grid.frame_size)
    flat, out = seen.flattened(grid.ndim), out.reshape(len(out), -1)
    player.play_all(cells, flat, out[:1])
    if isinstance(tracker, CellTracker):
        tracker.play(cells, flat.values[0], out[0], out[1:])
