"""Where a tracker gets a player's errors at longer leads, and the sizes that were expected.

Band b holds the leads from 2^b to 2^(b+1) - 1. A `trace` is (bands, frames, cells), as the
kernel's `Tracker.play_frames` takes it, and comes filled with NaN.
"""

import numpy as np

from omadre import _kernels
from omadre._core.arrays import Floats
from omadre._online.forecasting.player import ForecastPlayer
from omadre._online.player import Player, State
from omadre._online.quantiles.recipe import QuantileRecipe


class BankErrors:
    """Those of a bank's pending forecasts. In a `Mixture` they stand for the whole."""

    def __init__(self, player: Player, member: ForecastPlayer, recipe: QuantileRecipe) -> None:
        self._player, self._member = player, member
        member.forecaster.expect_sizes(recipe.size._asdict(), recipe.growth._asdict())
        self.n_bands = member.forecaster.bank.plan.recipe.n_bands

    def play_frames(self, frames: Floats, features: Floats, trace: Floats) -> Floats:
        with self._member.tracing(trace):
            return self._player.play_frames(frames, features)

    def look_ahead(self, features: Floats, sizes: Floats) -> Floats:
        with self._member.tracing(sizes):
            return self._player.look_ahead(features)

    def get_state(self) -> State:
        return {}

    def set_state(self, state: State) -> None:
        pass


class HeldErrors:
    """Those of holding on to the forecast of the next frame."""

    def __init__(self, player: Player, recipe: QuantileRecipe) -> None:
        kernel, leads = _kernels.quantiles, np.array(recipe.held_leads)
        width = kernel.HELD_WIDTHS[0] + kernel.HELD_WIDTHS[1] * len(leads)
        self._player, self.n_bands = player, 1 + len(leads)
        self._state = np.zeros((player.setting.grid.frame_size, width))
        self._kernel = kernel.Held(recipe.size._asdict(), recipe.held_power, leads, self._state)

    def play_frames(self, frames: Floats, features: Floats, trace: Floats) -> Floats:
        first, forecasts = self._player.frames_done, self._player.play_frames(frames, features)
        self._kernel.play(first, frames, forecasts, trace)
        return forecasts

    def look_ahead(self, features: Floats, sizes: Floats) -> Floats:
        self._kernel.look_ahead(sizes)
        return self._player.look_ahead(features)

    def get_state(self) -> State:
        return {"held": self._state}

    def set_state(self, state: State) -> None:
        self._state[...] = state["held"]


def lead_errors(player: Player, recipe: QuantileRecipe) -> BankErrors | HeldErrors:
    banks = [member for member in player.members if isinstance(member, ForecastPlayer)]
    return BankErrors(player, banks[0], recipe) if banks else HeldErrors(player, recipe)
