"""`Adaptive` by frames: the regression forecasts the next frame, and the bank every lead."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from omadre._core.arrays import Flags, Floats
from omadre._core.observations import Observations
from omadre._core.options import Options
from omadre._online.forecasting.forecaster import Forecaster, bytes_needed, from_frame
from omadre._online.forecasting.recipe import BankRecipe
from omadre._online.forecasting.tiles import regression_for
from omadre._online.orders import Cells
from omadre._online.player import Player, Setting, State

# A cell's state is fetched from memory once for each block, so a block has this many frames, if
# that makes no more than this many cells.
_FRAMES_IN_BLOCK, _LONGEST_BLOCK = 16, 2**18


class ForecastPlayer(Player):
    finds_bounds = True
    _trace: Floats | None = None

    def __init__(self, model: Options, setting: Setting, recipe: BankRecipe) -> None:
        self.regression, self.setting = regression_for(model, setting), setting
        self._arguments, size = (recipe, model.periods, setting), setting.grid.frame_size
        wanted = min(_FRAMES_IN_BLOCK * size, _LONGEST_BLOCK)
        self.block_length = max(self.regression.block_length, wanted)
        self.n_bytes = self.regression.n_bytes + bytes_needed(*self._arguments)
        self.observed = np.zeros(size, bool)

    @functools.cached_property
    def forecaster(self) -> Forecaster:
        """Made at the first use, which a learner that is driven by cells never comes to."""
        return Forecaster(*self._arguments)

    def use_calendar(self, seasons: tuple[float, ...]) -> None:
        self.forecaster.use_calendar(seasons)

    @property
    def seasons(self) -> tuple[float, ...]:
        return self.forecaster.seasons

    @contextmanager
    def tracing(self, trace: Floats) -> Iterator[None]:
        """Fill in the kernel's `trace` in `play_frames`, or its `sizes` in `look_ahead`."""
        self._trace = trace
        try:
            yield
        finally:
            self._trace = None

    def play(self, cells: Cells, seen: Observations, out: Floats) -> None:
        raise NotImplementedError("A forecast is played by whole frames.")

    def play_frames(self, frames: Floats, features: Floats) -> Floats:
        forecaster, regression = self.forecaster, self.regression
        out, inputs = np.empty(frames.shape), np.empty((forecaster.n_channels, *frames.shape))
        inputs[0], gaps, start = frames, self._gaps_in(frames), 0
        # The regression would run away on its own forecasts, so the bank's fill its gaps.
        for end in [*np.flatnonzero(gaps[:-1].any(axis=1)) + 1, len(frames)]:
            part = slice(start, end)
            with regression.tracing_effects(*inputs[2:, part]):
                inputs[1, part] = regression.play_frames(frames[part], features[part])
            forecaster.play(inputs[:, part], out[part], from_frame(self._trace, start))
            if gaps[end - 1].any():
                regression.stand_in(gaps[end - 1], out[end - 1])
            start = end
        return out

    def _gaps_in(self, frames: Floats) -> Flags:
        """Cells that have never been observed, such as land, have no forecast to fill them with."""
        seen = np.isfinite(frames)
        if seen.all():
            self.observed[:] = True
            return ~seen
        observed = np.logical_or.accumulate(seen) | self.observed
        self.observed[:] = observed[-1]
        gaps: Flags = observed & ~seen
        return gaps

    def look_ahead(self, features: Floats) -> Floats:
        out = np.empty(features.shape[:2])
        effects = np.empty(out.shape) if self.setting.n_features else None
        for lead in reversed(range(1 if effects is None else len(out))):
            with self.regression.tracing_effects(None if effects is None else effects[lead]):
                first = self.regression.look_ahead(features[lead : lead + 1])[0]
        self.forecaster.bank.look_ahead(first, effects, out, self._trace)
        return out

    @property
    def frames_done(self) -> int:
        return self.regression.frames_done

    def get_state(self) -> State:
        own = {"observed": self.observed, "forecaster": self.forecaster.get_state()}
        return self.regression.get_state() | own

    def set_state(self, state: State) -> None:
        self.regression.set_state(state)
        self.observed[...] = state["observed"]
        self.forecaster.set_state(state["forecaster"], self.frames_done)


class SeriesShortcut:
    """Serves a learner's plain calls on a series, around the regression's own `Shortcut`."""

    def __init__(self, player: ForecastPlayer, shortcut: Any) -> None:
        self.forecaster, self.retire = player.forecaster, shortcut.retire
        self.look, self.learn = shortcut.forecast, shortcut.append
        player.observed[:] = True  # The player does not see the values that come this way.

    def forecast(self) -> float | None:
        return self.forecaster.bank.kernel.forecast_value(self.look)

    def append(self, value: object) -> bool:
        return self.forecaster.bank.kernel.append_value(value, self.look, self.learn)
