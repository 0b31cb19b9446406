"""`Adaptive` by frames: the regression forecasts the next frame, and the bank every lead."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from omadre._core.arrays import Floats
from omadre._core.observations import Observations
from omadre._core.threads import check_cancelled, slices
from omadre._online.adaptive.player import AdaptivePlayer
from omadre._online.forecasting.forecaster import Forecaster, bytes_needed, from_frame
from omadre._online.forecasting.recipe import BankRecipe
from omadre._online.orders import Cells
from omadre._online.player import Player, State


class ForecastPlayer(Player):
    finds_bounds = True
    _trace: Floats | None = None

    def __init__(
        self, regression: AdaptivePlayer, recipe: BankRecipe, periods: tuple[float, ...]
    ) -> None:
        self.regression, self.setting = regression, regression.setting
        self._arguments = recipe, periods, self.setting
        self.block_length = regression.block_length
        self.n_bytes = regression.n_bytes + bytes_needed(*self._arguments)

    @functools.cached_property
    def forecaster(self) -> Forecaster:
        """Made at the first use, which a learner that is driven by cells never comes to."""
        return Forecaster(*self._arguments)

    def use_calendar(self, seasons: tuple[float, ...]) -> None:
        self.forecaster.calendar = seasons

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
        inputs[0], gaps, start = frames, ~np.isfinite(frames), 0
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

    def look_ahead(self, features: Floats) -> Floats:
        out = np.empty(features.shape[:2])
        effects = np.empty(out.shape) if self.setting.n_features else None
        for lead in reversed(range(1 if effects is None else len(out))):
            with self.regression.tracing_effects(None if effects is None else effects[lead]):
                first = self.regression.look_ahead(features[lead : lead + 1])[0]
        for cells in slices(features.shape[1], max(self.block_length // len(out), 1)):
            check_cancelled()
            self.forecaster.bank.kernel.look_ahead(
                *cells.indices(features.shape[1])[:2], first, effects, out, self._trace
            )
        return out

    @property
    def frames_done(self) -> int:
        return self.regression.frames_done

    def get_state(self) -> State:
        return self.regression.get_state() | {"forecaster": self.forecaster.get_state()}

    def set_state(self, state: State) -> None:
        self.regression.set_state(state)
        self.forecaster.set_state(state["forecaster"], self.frames_done)


class SeriesShortcut:
    """Serves a learner's plain calls on a series, around the regression's own `Shortcut`."""

    def __init__(self, player: ForecastPlayer, shortcut: Any) -> None:
        self._forecaster, self.retire = player.forecaster, shortcut.retire
        self._look, self._learn = shortcut.forecast, shortcut.append

    def forecast(self) -> float | None:
        return self._forecaster.bank.kernel.forecast_value(self._look)

    def append(self, value: object) -> bool:
        return self._forecaster.bank.kernel.append_value(value, self._look, self._learn)
