"""Run fields along their leading axis, whole or a chunk of frames at a time."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

import numpy as np

from omadre._core.arrays import Floats
from omadre._core.memory import require_memory
from omadre._core.observations import Observations
from omadre._core.progress import cells_done
from omadre._core.threads import run_tasks, slices
from omadre._online.model import Model
from omadre._online.player import Player, Setting, State


def forecast_frames(
    player: Player,
    frames: Floats,
    features: Floats,
    out: Floats,
    guard: Callable[[], AbstractContextManager[None]] = nullcontext,
) -> None:
    """Fill `out` with forecasts of `frames`, (frames, cells), and its other rows with later ones.

    Each block of whole frames is learned inside `guard`.
    """
    n_frames, size = frames.shape
    for part in slices(n_frames, max(1, player.block_length // size)):
        with guard():
            out[part] = player.play_frames(frames[part], features[part])
        cells_done(frames[part].size)
    if len(out) > n_frames:
        out[n_frames:] = player.look_ahead(features[n_frames:])


@dataclass(frozen=True)
class Stream:
    """`forecast` where the setting's arrival is "frames", or else forward `predict`."""

    model: Model
    setting: Setting
    threads: int | None

    def advance(
        self, states: list[State] | None, first: int, seen: Observations, *, ahead: int = 0
    ) -> tuple[list[State] | None, Floats]:
        """Run the chunk (*fields, frames, *frame) that starts at frame `first`.

        `states` is what the chunk before returned, and is left as it is. The features have
        `ahead` more frames. The last chunk returns no states.
        """
        setting, grid = self.setting, self.setting.grid
        field_shape, n_frames = seen.shape[: -grid.ndim], seen.shape[-grid.ndim]
        shape = (*field_shape, n_frames + ahead, *grid.shape[1:])
        require_memory(8 * math.prod(shape), "The result", "Pass a dask array, chunked in time.")
        out = np.empty(shape)
        is_last = first + n_frames == grid.shape[0]

        def run(task: tuple[int, tuple[int, ...]]) -> State:
            number, field = task
            player, own = self.model._player(setting), seen[field]
            if states is not None:
                player.set_state(states[number])
            result = out[field].reshape(n_frames + ahead, grid.frame_size)
            if setting.arrival == "frames":
                features = own.features.reshape(*result.shape, setting.n_features)
                forecast_frames(player, own.values.reshape(-1, grid.frame_size), features, result)
                own.blank_unwanted(out[field][:n_frames])
            else:
                cells = range(first * grid.frame_size, (first + n_frames) * grid.frame_size)
                player.play_all(cells, own.flattened(grid.ndim), result.reshape(1, -1))
            return {} if is_last else player.get_state()

        if not out.size:
            return states, out
        tasks = enumerate(np.ndindex(field_shape))
        new_states = run_tasks(
            run, tasks, self.threads, lambda: self.model._player(setting).n_bytes
        )
        return None if is_last else new_states, out
