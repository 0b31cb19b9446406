"""The paper's algorithm with a rule written in Python. The kernel finds and weighs experts."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from omadre._engine.checks import Flags, Floats
from omadre._engine.layout import WIDEST_VECTOR
from omadre._engine.models import Aggregation, Rule
from omadre._engine.orders import Cells
from omadre._engine.players.base import Setting, State
from omadre._engine.players.paper import PaperPlayer


class PythonRulePlayer(PaperPlayer):
    def __init__(self, model: Aggregation, setting: Setting) -> None:
        super().__init__(model, setting)
        example = model.rule()
        if not all(callable(getattr(example, name, None)) for name in ("predict", "update")):
            raise TypeError(
                f"The rule made {example!r}, which is not an expert. "
                "Give it the methods predict(cell) and update(cell, value)."
            )
        self._awake: dict[int, Rule] = defaultdict(model.rule)
        self.block_length = 1

    def _can_sweep(self) -> bool:
        return False

    def _rule(self, kernel: Any) -> tuple[Any, int, int]:
        return kernel.PaperRule.GIVEN, 0, 1

    def _locate(self, flat: int) -> tuple[tuple[int, ...], list[int]]:
        """A cell's indices and its experts. Past the last frame, that frame's experts serve."""
        frame, rest = divmod(int(flat), self.setting.frame_size)
        cell = (frame, *map(int, np.unravel_index(rest, self.setting.shape)[1:]))
        within = min(frame, self.last_frame) * self.setting.frame_size + rest
        return cell, self.store.experts_of(within, self.layout.shape)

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
            self._awake[expert].update(cell, float(value) - self.model.center)

    def play(
        self, cells: Cells, values: Floats, wanted: Flags, features: Floats, out: Floats
    ) -> None:
        out[...] = np.nan
        for t in np.flatnonzero(np.isfinite(values[0]) | wanted[0]):
            one = slice(t, t + 1)
            super().play(cells[one], values[:, one], wanted[:, one], features[one], out[:, one])
            if math.isfinite(values[0, t]):
                self.teach(cells[t], values[0, t])

    def play_frames(self, frames: Floats, features: Floats) -> Floats:
        out = np.empty(frames.shape)
        for t, frame in enumerate(frames):
            out[t] = self.look_ahead(features[t : t + 1])[0]
            cells = self.frame_cells(self.frames_done)
            unwanted = np.zeros((1, frame.size), bool)
            self.play(cells, frame[None], unwanted, features[t], np.empty(unwanted.shape))
            self.rounds.frames_done += 1
        return out

    def get_state(self) -> State:
        return super().get_state() | {"rules": dict(self._awake)}

    def set_state(self, state: State) -> None:
        super().set_state(state)
        self._awake.update(state["rules"])
