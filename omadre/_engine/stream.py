"""Run fields along their leading axis, whole or a chunk of frames at a time."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

import numpy as np

from omadre._engine.checks import Flags, Floats
from omadre._engine.memory import require_memory
from omadre._engine.models import Model
from omadre._engine.players import Player, Setting, State, make_player
from omadre._engine.progress import cells_done
from omadre._engine.threads import run_tasks, slices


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


def blank_gaps(estimates: Floats, values: Floats, fill: bool | Flags) -> None:
    """Unobserved cells stay NaN, but where `fill` asks for them."""
    estimates[~(np.isfinite(values) | fill)] = np.nan


@dataclass(frozen=True)
class Stream:
    """`forecast` where the setting's arrival is "frames", or else forward `predict`."""

    model: Model
    setting: Setting
    threads: int | None

    def advance(
        self,
        states: list[State] | None,
        first: int,
        values: Floats,
        features: Floats,
        fill: Flags,
        *,
        ahead: int = 0,
    ) -> tuple[list[State] | None, Floats]:
        """Run the chunk (*fields, frames, *frame) that starts at frame `first`.

        `states` is what the chunk before returned, and is left as it is. `features` has one more
        axis, and `ahead` more frames. The last chunk returns no states.
        """
        setting, size = self.setting, self.setting.frame_size
        field_shape = values.shape[: -len(setting.shape)]
        n_frames = values.shape[len(field_shape)]
        shape = (*field_shape, n_frames + ahead, *setting.shape[1:])
        require_memory(8 * math.prod(shape), "The result", "Pass a dask array, chunked in time.")
        out = np.empty(shape)
        is_last = first + n_frames == setting.shape[0]

        def run(task: tuple[int, tuple[int, ...]]) -> State:
            number, field = task
            player = make_player(self.model, setting)
            if states is not None:
                player.set_state(states[number])
            frames = values[field].reshape(n_frames, size)
            wanted = fill[field].reshape(frames.shape)
            result = out[field].reshape(n_frames + ahead, size)
            covariates = features[field].reshape(*result.shape, setting.n_features)
            if setting.arrival == "frames":
                forecast_frames(player, frames, covariates, result)
                blank_gaps(result[:n_frames], frames, wanted)
            else:
                _predict_frames(player, first, frames, wanted, covariates, result)
            return {} if is_last else player.get_state()

        if not out.size:
            return states, out
        tasks = enumerate(np.ndindex(field_shape))
        new_states = run_tasks(
            run, tasks, self.threads, lambda: make_player(self.model, setting).n_bytes
        )
        return None if is_last else new_states, out


def _predict_frames(
    player: Player, first: int, frames: Floats, wanted: Flags, features: Floats, out: Floats
) -> None:
    values, wanted, out = frames.reshape(1, -1), wanted.reshape(1, -1), out.reshape(1, -1)
    features = features.reshape(frames.size, features.shape[-1])
    cells = range(first * frames.shape[1], first * frames.shape[1] + frames.size)
    player.play_all(cells, values, wanted, features, out)
