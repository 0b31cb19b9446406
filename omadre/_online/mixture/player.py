"""`Mixture`, round by round.

With L a model's squared error so far and n the number of cells, its weight is exp(-L / 2v), where
v = min L / n estimates the error variance. So the rate needs no λ, and a model that has fallen
behind can always come back.
"""

import numpy as np

from omadre._core.arrays import Floats
from omadre._core.observations import Observations
from omadre._online.orders import Cells
from omadre._online.player import Player, Setting, State


class MixturePlayer(Player):
    """`members` holds each player, with the number of models that it runs."""

    def __init__(self, setting: Setting, members: list[tuple[Player, int]]) -> None:
        self.setting, self._members = setting, members
        self._losses = np.zeros(sum(runs for _, runs in self._members))
        self._count, self.finds_bounds = 0, all(player.finds_bounds for player, _ in members)
        self.n_bytes = sum(player.n_bytes for player, _ in self._members)
        self.block_length = max(
            1, min(p.block_length for p, _ in self._members) // len(self._members)
        )

    def play(self, cells: Cells, seen: Observations, out: Floats) -> None:
        predictions, first = np.empty((len(self._losses), len(cells))), 0
        for player, runs in self._members:
            values = np.broadcast_to(seen.values, (runs, len(cells)))
            own = Observations.of(
                values, seen.features[..., : player.setting.n_features], seen.wanted
            )
            player.play(cells, own, predictions[first : first + runs])
            first += runs
        out[...] = self._mix_and_learn(predictions[..., None], seen.values.T).T

    def play_frames(self, frames: Floats, features: Floats) -> Floats:
        forecasts = [
            player.play_frames(frames, features[..., : player.setting.n_features])
            for player, _ in self._members
        ]
        return self._mix_and_learn(np.stack(forecasts), frames)

    def look_ahead(self, features: Floats) -> Floats:
        forecasts = [
            player.look_ahead(features[..., : player.setting.n_features])
            for player, _ in self._members
        ]
        return _mix(np.stack(forecasts), self._losses[:, None], np.array([self._count]))

    def use_calendar(self, seasons: tuple[float, ...]) -> None:
        for player, _ in self._members:
            player.use_calendar(seasons)

    @property
    def seasons(self) -> tuple[float, ...]:
        return max((player.seasons for player in self.members), key=len)

    @property
    def members(self) -> list[Player]:
        return [inner for player, _ in self._members for inner in player.members]

    def _mix_and_learn(self, predictions: Floats, values: Floats) -> Floats:
        """`predictions` is (models, steps, cells). A step's weights come from earlier steps."""
        with np.errstate(over="ignore", invalid="ignore"):
            squares = (predictions - values) ** 2
        scored = np.isfinite(squares).all(axis=0)
        step_losses = np.where(scored, squares, 0).sum(axis=-1)
        losses = np.cumsum(np.column_stack([self._losses, step_losses]), axis=1)
        counts = np.cumsum([self._count, *scored.sum(axis=-1)])
        self._losses, self._count = losses[:, -1].copy(), int(counts[-1])
        return _mix(predictions, losses[:, :-1], counts[:-1])

    @property
    def frames_done(self) -> int:
        return self._members[0][0].frames_done

    def get_state(self) -> State:
        members = {str(k): player.get_state() for k, (player, _) in enumerate(self._members)}
        return {"members": members, "losses": self._losses, "count": np.int64(self._count)}

    def set_state(self, state: State) -> None:
        for k, (player, _) in enumerate(self._members):
            player.set_state(state["members"][str(k)])
        self._losses[...], self._count = state["losses"], int(state["count"])


def _mix(predictions: Floats, losses: Floats, counts: Floats) -> Floats:
    """Models with no prediction for a cell are left out there."""
    least = losses.min(axis=0)
    speaking = np.isfinite(predictions)
    with np.errstate(all="ignore"):
        exponents = np.where(losses > least, (losses - least) * counts / (2 * least), 0)
        weights = np.exp(-np.minimum(exponents, 500))[..., None] * speaking
        weights /= weights.sum(axis=0)
    mixed: Floats = (weights * np.where(speaking, predictions, 0)).sum(axis=0)
    return mixed
