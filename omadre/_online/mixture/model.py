"""A model made of other models."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from omadre import _kernels
from omadre._core.arrays import Floats
from omadre._core.options import settle
from omadre._online.adaptive.model import as_model
from omadre._online.mixture.player import MixturePlayer
from omadre._online.model import Model
from omadre._online.orders import Cells
from omadre._online.paper.models import OLRADRE, OMADRE, Aggregation
from omadre._online.player import Player, Setting


@dataclass(frozen=True)
class Mixture(Model):
    """A model that mixes whole online models, by exponential weights on their errors so far.

    A model with squared error L has the weight exp(−L / 2v), where v is the least mean squared
    error among them, so the rate tunes itself. The paper's theorems do not cover it.

    Parameters
    ----------
    models : iterable or dict of models
        Any of `Adaptive`, `OMADRE`, `OLRADRE`, `Aggregation` and `Mixture`.

    Examples
    --------
    >>> import omadre
    >>> any_truncation = omadre.Mixture([omadre.OMADRE(2.0**k) for k in range(8)])
    >>> omadre.predict([20.0] * 50, any_truncation)[-1].round().item()
    20.0
    """

    models: Iterable[Model]

    def __post_init__(self) -> None:
        given = self.models.values() if isinstance(self.models, Mapping) else self.models
        if not isinstance(given, Iterable):
            raise TypeError(f"Mixture takes a list of models, not {given!r}.")
        models = tuple(given)
        if not models:
            raise ValueError("Mixture needs at least one model.")
        settle(self, models=tuple(as_model(model) for model in models))

    def _player(self, setting: Setting) -> MixturePlayer:
        members: list[tuple[Player, int]] = []
        alike: dict[OMADRE | OLRADRE, list[float]] = defaultdict(list)
        for model in self.models:
            if setting.may_share_lanes and isinstance(model, OMADRE | OLRADRE):
                truncation = model._required_truncation()
                alike[dataclasses.replace(model, truncation=None)].append(truncation)
            else:
                members.append((model._player(self._setting_for(model, setting)), 1))
        n_lanes = _kernels.rounds.N_LANES
        for model, truncations in alike.items():
            for start in range(0, len(truncations), n_lanes):
                part = truncations[start : start + n_lanes]
                first = dataclasses.replace(model, truncation=part[0])
                lanes = part if len(part) > 1 else None
                members.append((first._player(self._setting_for(model, setting), lanes), len(part)))
        return MixturePlayer(setting, members)

    def _setting_for(self, model: Model, setting: Setting) -> Setting:
        """Features go to the members that regress, if there are any."""
        plain = OMADRE | Aggregation
        if isinstance(model, plain) and not all(isinstance(m, plain) for m in self.models):
            return dataclasses.replace(setting, n_features=0)
        return setting

    def _log_sides(self, values: Floats, cells: Cells) -> Floats:
        raise TypeError("A Mixture weighs models, not rectangles. Pass one of its models.")
