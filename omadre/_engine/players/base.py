"""What every player offers, and the part that those with a kernel share."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from omadre._engine.checks import Flags, Floats
from omadre._engine.layout import ENDLESS, WIDEST_VECTOR, Layout, Shape
from omadre._engine.memory import require_memory
from omadre._engine.orders import Cells
from omadre._engine.progress import cells_done
from omadre._engine.threads import check_cancelled, slices

# Arrays by name, nested. The layout is the same on every instruction set.
State = dict[str, Any]

# How many numbers of expert state one call into a kernel may touch: a few hundredths of a second.
_WORK_PER_BLOCK = 2**24
_LONGEST_BLOCK = 2**15


@dataclass(frozen=True)
class Setting:
    """The grid, and how its cells will come."""

    shape: Shape  # shape[0] is ENDLESS for an endless stream.
    arrival: Literal["any", "forward", "backward", "frames"]
    n_features: int = 0
    # Whether several runs may share the lanes. The state then depends on the instruction set.
    may_share_lanes: bool = False

    @property
    def endless(self) -> bool:
        return self.shape[0] == ENDLESS

    @property
    def frame_size(self) -> int:
        return math.prod(self.shape[1:])


class Player(ABC):
    """Features are (cells, n_features), or (frames, cells, n_features), with NaN for gaps."""

    setting: Setting
    block_length: int
    n_bytes: int  # Of its state, once the whole grid has been played.

    @abstractmethod
    def play(
        self, cells: Cells, values: Floats, wanted: Flags, features: Floats, out: Floats
    ) -> None:
        """Predict and then learn each cell. `values`, `wanted` and `out` are (runs, cells).

        A cell with no value changes nothing, and is predicted only where it is wanted.
        """

    def play_all(
        self, cells: Cells, values: Floats, wanted: Flags, features: Floats, out: Floats
    ) -> None:
        """`play`, a block at a time."""
        for part in slices(len(cells), self.block_length):
            self.play(cells[part], values[:, part], wanted[:, part], features[part], out[:, part])
            cells_done(out[:, part].size)

    @abstractmethod
    def play_frames(self, frames: Floats, features: Floats) -> Floats:
        """Forecast and then learn each of `frames`, (frames, cells)."""

    @abstractmethod
    def look_ahead(self, features: Floats) -> Floats:
        """Forecast one more frame for each row of `features`, and change nothing."""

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

    def play(
        self, cells: Cells, values: Floats, wanted: Flags, features: Floats, out: Floats
    ) -> None:
        arrays = values, wanted.view(np.uint8), self.terms(cells, features), out
        if isinstance(cells, range):
            self.rounds.run_range(cells.start, cells.step, *arrays)
        else:
            self.rounds.run_cells(cells, *arrays)

    @property
    def frames_done(self) -> int:
        return int(self.rounds.frames_done)

    def frame_cells(self, first: int, count: int = 1) -> range:
        return range(first * self.setting.frame_size, (first + count) * self.setting.frame_size)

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
        first = min(frame, self.last_frame) * len(terms)
        out = np.empty((1, len(terms)))
        nothing, everywhere = np.full(out.shape, np.nan), np.ones(out.shape, np.uint8)
        for part in slices(len(terms), self.block_length):
            arrays = nothing[:, part], everywhere[:, part], terms[part], out[:, part]
            self.rounds.run_range(first + part.start, 1, *arrays)
        return out[0]

    def get_state(self) -> State:
        return {"frames_done": np.int64(self.frames_done)}

    def set_state(self, state: State) -> None:
        if not 0 <= state["frames_done"] <= self.setting.shape[0]:
            raise ValueError(f"frame {state['frames_done']} is outside the grid")
        self.rounds.frames_done = state["frames_done"]


def block_length(work_per_cell: int) -> int:
    return min(max(_WORK_PER_BLOCK // work_per_cell, 1), _LONGEST_BLOCK)


def stored_experts(layout: Layout, sweeping: bool) -> int:
    if not sweeping:
        return layout.n_experts
    return layout.per_frame * WIDEST_VECTOR * math.ceil(len(layout.axes[0].layers) / WIDEST_VECTOR)


def require_room(n_experts: int, width: int, setting: Setting) -> int:
    """The bytes in `n_experts` records of `width` doubles, which are refused if they cannot fit."""
    sides = " x ".join("endless" if side == ENDLESS else str(side) for side in setting.shape)
    require_memory(
        n_bytes := 8 * width * n_experts,
        f"Keeping {n_experts:,} experts on a grid of {sides}",
        'Use order="forward" with the dyadic family, a larger step for Rectangles, a lower degree, '
        "or fewer grid dimensions in `dims`.",
    )
    return n_bytes
