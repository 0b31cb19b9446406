"""What a learner is and holds: its settings, its mode, and how they are saved."""

import copy
import math
import numbers
from typing import Any, Self

from omadre._core.arrays import Floats
from omadre._core.bounds import as_bounds
from omadre._core.checks import as_count, as_generator
from omadre._core.grid import ENDLESS, MAX_DIMS, Grid
from omadre._core.levels import as_levels, matching
from omadre._online.adaptive import recipe
from omadre._online.adaptive.model import as_model
from omadre._online.learning import checkpoint
from omadre._online.learning.lock import Lock
from omadre._online.learning.modes import ByCells, ByFrames
from omadre._online.learning.revealed import Revealed
from omadre._online.model import Model
from omadre._online.player import Setting, State

Mode = type[ByCells] | type[ByFrames]


class LearnerState:
    """The first value learned settles the mode and the number of features. Until then, each call
    sets up the mode that it needs."""

    def __init__(
        self,
        shape: Any,
        model: Model | None = None,
        *,
        bounds: Any = None,
        quantiles: Any = None,
        rng: Any = 0,
    ) -> None:
        as_generator(rng)
        self._start(shape, model, recipe.DEFAULT, bounds)
        self.track(quantiles)

    def _start(self, shape: Any, model: Model | None, recipe_number: int, bounds: Any) -> None:
        sides = (shape,) if shape is None or isinstance(shape, numbers.Integral) else tuple(shape)
        if not 1 <= len(sides) <= MAX_DIMS:
            raise ValueError(f"A grid has 1 to {MAX_DIMS} dimensions, but shape is {shape}.")
        if None in sides[1:]:
            raise ValueError(f"Only shape[0] may be None, but shape is {shape}. Put time first.")
        self._sides = tuple(ENDLESS if n is None else as_count(n, "A side", 1) for n in sides)
        self._model, self._recipe, self._bounds = as_model(model), recipe_number, as_bounds(bounds)
        self._lock, self._levels = Lock(), as_levels(None)
        self._revealed = Revealed(Grid(self._sides))
        # The mode that needs least memory, set up now so that a model's errors come at once.
        self._mode = self._new_mode(ByFrames, 0)

    def _new_mode(self, mode: Mode, n_features: int) -> ByCells | ByFrames:
        setting = Setting(
            self._revealed.grid, "frames", n_features, bounds=self._bounds, recipe=self._recipe
        )
        new = mode(self._model, self._revealed, self._lock, setting)
        new.track(self._levels)
        return new

    def track(self, quantiles: Any) -> None:
        """Follow these quantiles from now on, in place of any others.

        Parameters
        ----------
        quantiles : float, sequence of float or None
            Levels between 0 and 1, or None to follow none. They start with no knowledge of earlier
            errors, unless they are the ones being followed.
        """
        levels = tuple(sorted(as_levels(quantiles)))
        with self._lock:
            if levels != self._levels:
                self._mode.track(levels)
                self._levels = levels

    def _require_tracked(self, levels: tuple[float, ...]) -> None:
        """A learner that has learned nothing takes them up."""
        if not set(matched := matching(levels, self._levels)) <= set(self._levels):
            wanted = sorted({*matched, *self._levels})
            if self._mode.next_frame:
                raise ValueError(
                    f"This learner has not followed all the quantiles {list(levels)}. Make it with "
                    f"Learner(..., quantiles={wanted}), or call learner.track({wanted}) to follow "
                    "them from now on."
                )
            self.track(wanted)

    @property
    def shape(self) -> tuple[int | None, ...]:
        """The grid's shape, with None first for an endless stream."""
        return tuple(None if side == ENDLESS else side for side in self._sides)

    @property
    def model(self) -> Model:
        """The model that the learner runs."""
        return self._model

    @property
    def bounds(self) -> tuple[float, float] | None:
        """The bounds that the learner was given, with infinity for an open side, or None."""
        return None if self._bounds is None else (self._bounds.low, self._bounds.high)

    @property
    def quantiles(self) -> tuple[float, ...]:
        """The levels of the quantiles that the learner follows."""
        return self._levels

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.shape}, {self.model!r})"

    def _mode_for(self, wanted: Mode, features: Floats) -> ByCells | ByFrames:
        expected, n_features = self._mode.player.setting.n_features, features.shape[-1]
        if not self._mode.next_frame:
            if (wanted, n_features) != (type(self._mode), expected):
                old, self._mode = self._mode, self._new_mode(wanted, n_features)
                if shortcut := old.cell_shortcut or old.frame_shortcut:
                    shortcut.retire()
        elif n_features != expected:
            raise ValueError(
                f"This learner takes {expected} features, but got {n_features}. "
                "Give the same ones in every call, with NaN where one is missing."
            )
        return self._mode

    def _state(self) -> State:
        state: State = {"shape": list(self.shape), "recipe": self._recipe}
        if self._bounds is not None:
            state["bounds"] = [side if math.isfinite(side) else None for side in self._bounds]
        if self._levels:
            state["levels"] = list(self._levels)
        if self._mode.next_frame:
            state["mode"] = "frames" if isinstance(self._mode, ByFrames) else "cells"
            state["n_features"] = self._mode.player.setting.n_features
            state |= self._mode.get_state()
            if self._mode.tracker:
                state["tracker"] = self._mode.tracker.get_state()
        return state

    def __getstate__(self) -> State:
        with self._lock:
            return copy.deepcopy(self._state()) | {"model": self._model}

    def __setstate__(self, state: State) -> None:
        self._start(state["shape"], state["model"], recipe.number_in(state), state.get("bounds"))
        if "mode" in state:
            mode: Mode = ByFrames if state["mode"] == "frames" else ByCells
            self._mode = self._new_mode(mode, state["n_features"])
            self._mode.set_state(state)
        self.track(state.get("levels"))
        if "mode" in state and self._mode.tracker:
            self._mode.tracker.set_state(state["tracker"])

    def save(self, path: checkpoint.CheckpointPath) -> None:
        """Write a checkpoint, which `load` reads in this release and in every later one.

        Parameters
        ----------
        path : str or path-like
            The ``.npz`` file. An existing one is replaced only once the new one is whole.
        """
        with self._lock:
            checkpoint.write(path, self._state(), self._model)

    @classmethod
    def load(cls, path: checkpoint.CheckpointPath, model: Model | None = None) -> Self:
        """Read a checkpoint, from any instruction set. No code in the file is run.

        Parameters
        ----------
        path : str or path-like
            A file that `save` wrote.
        model : OLRADRE or Mixture, optional
            Needed only where the saved model has basis functions, which a file cannot hold.

        Returns
        -------
        Learner
            It goes on exactly where the saved one stopped.
        """
        state, learner = checkpoint.read(path, model), cls.__new__(cls)
        recipe.number_in(state)  # An unknown one is no sign of damage.
        with checkpoint.naming_damage(path):
            learner.__setstate__(state)
        return learner
