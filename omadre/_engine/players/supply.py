"""Players for one run after another."""

import threading
from collections.abc import Sequence

from omadre._engine.models import OLRADRE, OMADRE, Model, required_truncation
from omadre._engine.players import make_player
from omadre._engine.players.base import Player, Setting
from omadre._engine.players.paper import PaperPlayer


class PlayerSupply(threading.local):
    """Serves runs that differ only in their data, their λ and the order of their cells.

    Each thread uses its table of experts again, as fresh memory costs a page fault every 4 KiB.
    """

    _last: PaperPlayer | None = None

    def take(self, models: Sequence[Model], setting: Setting, shared: bool) -> Player:
        """A player for one model, or for several in `shared` lanes. The last one is then spent."""
        compiled = [model for model in models if isinstance(model, OMADRE | OLRADRE)]
        if not compiled:
            return make_player(models[0], setting)
        truncations = [required_truncation(model) for model in compiled]
        if self._last is not None:
            self._last.restart(truncations)
            return self._last
        player = PaperPlayer(compiled[0], setting, truncations if shared else None)
        if setting.arrival == "any":
            self._last = player
        return player
