"""The two ways to run a stream: by cells, as `predict` does, or by frames, as `forecast` does.

Each serves the other's calls where that has one plain meaning. Cells are flat indices. Results
have a leading axis: the mean, and then the quantiles that the mode tracks.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from omadre import _kernels
from omadre._core.arrays import Floats, Indices, Shape
from omadre._core.observations import Observations
from omadre._core.threads import uninterrupted
from omadre._online.blocks import blocks, unseen
from omadre._online.forecasting.player import ForecastPlayer, SeriesShortcut
from omadre._online.learning.lock import Lock
from omadre._online.learning.revealed import OutOfRangeError, Revealed
from omadre._online.model import Model
from omadre._online.orders import Arrival
from omadre._online.player import KernelPlayer, Setting, State
from omadre._online.quantiles.shortcuts import TrackedCells, TrackedSeries
from omadre._online.quantiles.tracker import CellTracker, FrameTracker
from omadre._online.stream import forecast_frames


class ByCells:
    tracker: CellTracker | None = None

    def __init__(self, model: Model, revealed: Revealed, lock: Lock, setting: Setting) -> None:
        arrival: Arrival = "forward" if revealed.endless else "any"
        self.player = model._player(replace(setting, arrival=arrival))
        self.revealed = revealed
        self._shortcut = _shortcut(self.player, revealed, lock)
        self.cell_shortcut, self.frame_shortcut = self._shortcut, None

    def track(self, levels: tuple[float, ...]) -> None:
        self.tracker = CellTracker(self.player, levels) if levels else None
        self.cell_shortcut = self._shortcut
        if self._shortcut and self.tracker:
            self.cell_shortcut = TrackedCells(self._shortcut, self.tracker)

    @property
    def next_frame(self) -> int:
        return int(self.revealed.latest[0]) + 1

    def predict(self, cells: Indices, features: Floats) -> Floats:
        self.revealed.require_live(cells)
        out, seen = np.empty((_n_rows(self.tracker), len(cells))), unseen(features)
        self.player.play_all(cells, seen, out[:1])
        if self.tracker:
            self.tracker.play(cells, seen.values[0], out[0], out[1:])
        return out

    def update(self, cells: Indices, values: Floats, features: Floats) -> None:
        known = np.isfinite(values)
        cells, seen = cells[known], Observations.of(values[None, known], features[None, known])
        self.revealed.require_new(cells)
        for block, part, out in blocks(cells, self.player.block_length, seen, np.empty(seen.shape)):
            with uninterrupted():
                self.player.play(block, part, out)
                if self.tracker:
                    unused = np.empty((len(self.tracker.levels), len(block)))
                    self.tracker.play(block, part.values[0], out[0], unused)
                self.revealed.mark(np.asarray(block))

    def run_frames(self, frames: Floats, features: Floats) -> Floats:
        """Learn (frames, cells). Forecast those, and as many more as `features` has rows for."""
        _require_frames(self.next_frame + len(features), self.revealed.shape)
        size, first = self.revealed.frame_size, self.next_frame
        out = np.empty((_n_rows(self.tracker), *features.shape[:2]))
        for t, frame_features in enumerate(features):
            cells = (first + t) * size + np.arange(size)
            out[:, t] = self.predict(cells, frame_features)
            if t < len(frames):
                self.update(cells, frames[t], frame_features)
                if self.next_frame == first + t:  # A frame of gaps moves time on too.
                    self.revealed.mark(cells)
        return out

    def get_state(self) -> State:
        revealed = {"revealed": self.revealed.flags, "latest": self.revealed.latest}
        return {"player": self.player.get_state(), **revealed}

    def set_state(self, state: State) -> None:
        self.player.set_state(state["player"])
        self.revealed.flags[:], self.revealed.latest[:] = state["revealed"], state["latest"]


class ByFrames:
    tracker: FrameTracker | None = None

    def __init__(self, model: Model, revealed: Revealed, lock: Lock, setting: Setting) -> None:
        self.player = model._player(setting)
        endless_series = revealed.endless and len(revealed.shape) == 1
        self._shortcut = _shortcut(self.player, revealed, lock) if endless_series else None
        self.cell_shortcut, self.frame_shortcut = None, self._shortcut

    def track(self, levels: tuple[float, ...]) -> None:
        self.tracker = FrameTracker(self.player, levels) if levels else None
        self.frame_shortcut = self._shortcut
        if self._shortcut and self.tracker:
            self.frame_shortcut = TrackedSeries(self._shortcut, self.tracker)

    @property
    def next_frame(self) -> int:
        return self.player.frames_done

    def predict(self, cells: Indices, features: Floats) -> Floats:
        size = self.player.setting.grid.frame_size
        places = cells - self.next_frame * size
        if ((places < 0) | (places >= size)).any():
            raise self._out_of_turn()
        table = np.full((1, size, features.shape[-1]), np.nan)
        table[0, places] = features
        return self.run_frames(np.empty((0, size)), table)[:, 0, places]

    def update(self, cells: Indices, values: Floats, features: Floats) -> None:
        size = self.player.setting.grid.frame_size
        in_turn = self.next_frame * size + np.arange(len(cells))
        if len(cells) % size or not np.array_equal(cells, in_turn):
            raise self._out_of_turn()
        frames = values.reshape(-1, size)
        self.run_frames(frames, features.reshape(*frames.shape, features.shape[-1]))

    def _out_of_turn(self) -> ValueError:
        return ValueError(
            f"This learner works by whole frames, and frame {self.next_frame} is next: an earlier "
            "one would be revealed twice. Use forecast() and append(frame), or start a new learner."
        )

    def run_frames(self, frames: Floats, features: Floats) -> Floats:
        _require_frames(self.next_frame + len(frames), self.player.setting.grid.shape)
        out = np.empty((_n_rows(self.tracker), *features.shape[:2]))
        forecast_frames(self.tracker or self.player, frames, features, out, guard=uninterrupted)
        return out

    def get_state(self) -> State:
        return {"player": self.player.get_state()}

    def set_state(self, state: State) -> None:
        self.player.set_state(state["player"])


def _n_rows(tracker: CellTracker | FrameTracker | None) -> int:
    return 1 + len(tracker.levels) if tracker else 1


def _shortcut(player: object, revealed: Revealed, lock: Lock) -> Any:
    if isinstance(player, ForecastPlayer):
        inner = _shortcut(player.regression, revealed, lock)
        return inner and SeriesShortcut(player, inner)
    if not isinstance(player, KernelPlayer) or player.needs_terms:
        return None
    grid = revealed.shape, revealed.size, revealed.endless
    arrays = revealed.flags, revealed.latest, lock.holders
    return _kernels.rounds.Shortcut(player.rounds, *grid, *arrays)


def _require_frames(count: int, shape: Shape) -> None:
    if count > shape[0]:
        raise OutOfRangeError(
            f"Frame {count - 1} is out of range: the grid has {shape[0]} frames. "
            "For an endless stream, set shape[0] to None."
        )
