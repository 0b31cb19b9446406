"""A player is a model set up on a grid, with its state, ready to play rounds."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from omadre._core.arrays import Floats
from omadre._core.bounds import Bounds
from omadre._core.grid import ENDLESS, Grid
from omadre._core.observations import Observations
from omadre._core.progress import cells_done
from omadre._core.threads import check_cancelled
from omadre._online.blocks import blocks, unseen
from omadre._online.orders import Arrival, Cells

# Arrays by name, nested. The layout is the same on every instruction set.
State = dict[str, Any]


@dataclass(frozen=True)
class Setting:
    """The grid, and how its cells will come."""

    grid: Grid
    arrival: Arrival
    n_features: int = 0
    # Whether several runs may share the lanes. The state then depends on the instruction set.
    may_share_lanes: bool = False
    bounds: Bounds | None = None
    recipe: int | None = None  # The number of the one that `Adaptive` follows, if not the default.
    threads: int = 1  # That a player may start.


class Player(ABC):
    """Frames are (frames, cells), and their features (frames, cells, n_features)."""

    setting: Setting
    block_length: int
    n_bytes: int  # Of its state, once the whole grid has been played.
    finds_bounds = False  # Whether it takes an extreme at which the data pile up for a bound.
    _seasons: tuple[float, ...] = ()  # If it has been told of any but the grid's.

    @abstractmethod
    def play(self, cells: Cells, seen: Observations, out: Floats) -> None:
        """Predict and then learn each cell. `seen` and `out` are (runs, cells).

        The runs share the features of the first. A cell with no value changes nothing, and is
        predicted only where it is wanted.
        """

    def play_all(
        self, cells: Cells, seen: Observations, out: Floats, *, by_cell: bool = False
    ) -> None:
        """`play` any number of cells. The arguments are as for `blocks`."""
        for block, part, result in blocks(cells, self.block_length, seen, out, by_cell=by_cell):
            self.play(block, part, result)
            cells_done(result.size)

    @abstractmethod
    def play_frames(self, frames: Floats, features: Floats) -> Floats:
        """Forecast and then learn each of `frames`, (frames, cells)."""

    @abstractmethod
    def look_ahead(self, features: Floats) -> Floats:
        """Forecast one more frame for each row of `features`, and change nothing."""

    def use_calendar(self, seasons: tuple[float, ...]) -> None:
        """Take these for the grid's seasons, which a stream learns only as its labels come."""
        self._seasons = seasons

    @property
    def seasons(self) -> tuple[float, ...]:
        """Those along the leading axis that it knows of."""
        grid = self.setting.grid
        return self._seasons or (grid.seasons if grid.time == 0 else ())

    @property
    def members(self) -> list["Player"]:
        """The players that it mixes, or itself."""
        return [self]

    @property
    @abstractmethod
    def frames_done(self) -> int: ...

    @abstractmethod
    def get_state(self) -> State: ...

    @abstractmethod
    def set_state(self, state: State) -> None: ...


class KernelPlayer(Player):
    """A player whose rounds are one kernel object."""

    rounds: Any
    last_frame = ENDLESS - 1
    needs_terms: bool

    @abstractmethod
    def terms(self, cells: Cells, features: Floats) -> Floats:
        """What the kernel needs to know of each cell: C-contiguous, with at least one column."""

    def play(self, cells: Cells, seen: Observations, out: Floats) -> None:
        self._run(cells, seen, self.terms(cells, seen.features[0]), out)

    def _run(self, cells: Cells, seen: Observations, terms: Floats, out: Floats) -> None:
        arrays = seen.values, seen.wanted.view(np.uint8), terms, out
        if isinstance(cells, range):
            self.rounds.run_range(cells.start, cells.step, *arrays)
        else:
            self.rounds.run_cells(cells, *arrays)

    @property
    def frames_done(self) -> int:
        return int(self.rounds.frames_done)

    def frame_cells(self, first: int, count: int = 1) -> range:
        size = self.setting.grid.frame_size
        return range(first * size, (first + count) * size)

    def play_frames(self, frames: Floats, features: Floats) -> Floats:
        first, out = self.frames_done, np.empty(frames.shape)
        flat_features = features.reshape(frames.size, self.setting.n_features)
        terms = self.terms(self.frame_cells(first, len(frames)), flat_features)
        terms = terms.reshape(*frames.shape, terms.shape[-1])
        while (done := self.frames_done - first) < len(frames):
            check_cancelled()
            self.rounds.run_frames(frames[done:], terms[done:], out[done:], self.block_length)
        return out

    def look_at_frame(self, frame: int, terms: Floats) -> Floats:
        """Predict all of a frame with the experts as they stand."""
        cells, out = self.frame_cells(min(frame, self.last_frame)), np.empty((1, len(terms)))
        for block, part, result in blocks(cells, self.block_length, unseen(terms), out):
            self._run(block, part, part.features[0], result)
        return out[0]

    def get_state(self) -> State:
        return {"frames_done": np.int64(self.frames_done)}

    def set_state(self, state: State) -> None:
        if not 0 <= state["frames_done"] <= self.setting.grid.shape[0]:
            raise ValueError(f"frame {state['frames_done']} is outside the grid")
        self.rounds.frames_done = state["frames_done"]
