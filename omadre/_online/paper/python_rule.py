"""The paper's algorithm with a rule written in Python. The kernel finds and weighs experts."""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from omadre._core.arrays import WIDEST_VECTOR, Floats
from omadre._core.observations import Observations
from omadre._online.families import Family
from omadre._online.orders import Cells
from omadre._online.paper.player import PaperPlayer
from omadre._online.player import Setting, State


class Rule(Protocol):
    """What one expert of an `Aggregation` does: it predicts its cells, and learns their values.

    This is a protocol. Any class with these two methods will do, and need not inherit from it.
    """

    def predict(self, cell: tuple[int, ...]) -> float:
        """Predict a cell, without changing any state. It is called only after the first `update`.

        Parameters
        ----------
        cell : tuple of int
            The cell's index along each axis of the grid.

        Returns
        -------
        float
            The guess, less the model's ``center``. The model truncates it.
        """

    def update(self, cell: tuple[int, ...], value: float) -> None:
        """Learn the value of one of the expert's cells.

        Parameters
        ----------
        cell : tuple of int
            The cell's index along each axis of the grid.
        value : float
            Its value less the model's ``center``, and not truncated.
        """


class PythonRulePlayer(PaperPlayer):
    def __init__(
        self,
        setting: Setting,
        family: Family,
        center: float,
        truncation: float,
        rule: Callable[[], Rule],
    ) -> None:
        super().__init__(setting, family, center, truncation)
        self._center, example = center, rule()
        if not all(callable(getattr(example, name, None)) for name in ("predict", "update")):
            raise TypeError(
                f"The rule made {example!r}, which is not an expert. "
                "Give it the methods predict(cell) and update(cell, value)."
            )
        self._awake: dict[int, Rule] = defaultdict(rule)
        self.block_length = 1

    def _can_sweep(self) -> bool:
        return False

    def _rule(self, kernel: Any) -> tuple[Any, int, int]:
        return kernel.PaperRule.GIVEN, 0, 1

    def _locate(self, flat: int) -> tuple[tuple[int, ...], list[int]]:
        """A cell's indices and its experts. Past the last frame, that frame's experts serve."""
        frame, rest = divmod(int(flat), self.setting.grid.frame_size)
        cell = (frame, *map(int, np.unravel_index(rest, self.setting.grid.shape)[1:]))
        within = min(frame, self.last_frame) * self.setting.grid.frame_size + rest
        return cell, self.store.experts_of(within)

    def terms(self, cells: Cells, features: Floats) -> Floats:
        guesses = np.zeros((len(cells), self.layout.most_per_cell + WIDEST_VECTOR))
        for row, flat in zip(guesses, cells, strict=True):
            cell, experts = self._locate(flat)
            for lane, expert in enumerate(experts):
                if expert in self._awake:
                    guess = self._awake[expert].predict(cell)
                    if guess is None or math.isnan(guess):
                        raise ValueError(
                            f"The rule predicted {guess} at cell {cell}. It must return a number."
                        )
                    row[lane] = guess
        return guesses

    def teach(self, flat: int, value: float) -> None:
        cell, experts = self._locate(flat)
        for expert in experts:
            self._awake[expert].update(cell, float(value) - self._center)

    def play(self, cells: Cells, seen: Observations, out: Floats) -> None:
        out[...], values = np.nan, seen.values[0]
        for t in np.flatnonzero(np.isfinite(values) | seen.wanted[0]):
            one = slice(t, t + 1)
            super().play(cells[one], seen[:, one], out[:, one])
            if math.isfinite(values[t]):
                self.teach(cells[t], values[t])

    def play_frames(self, frames: Floats, features: Floats) -> Floats:
        out = np.empty(frames.shape)
        for t, frame in enumerate(frames):
            out[t] = self.look_ahead(features[t : t + 1])[0]
            seen = Observations.of(frame[None], features[None, t])
            self.play(self.frame_cells(self.frames_done), seen, np.empty(seen.shape))
            self.rounds.frames_done += 1
        return out

    def get_state(self) -> State:
        return super().get_state() | {"rules": dict(self._awake)}

    def set_state(self, state: State) -> None:
        super().set_state(state)
        self._awake.update(state["rules"])
