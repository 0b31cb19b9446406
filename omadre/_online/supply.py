"""Players for one run after another."""

import threading
from collections.abc import Sequence

from omadre._online.model import Model
from omadre._online.paper.models import OLRADRE, OMADRE
from omadre._online.paper.player import PaperPlayer
from omadre._online.player import Player, Setting


class PlayerSupply(threading.local):
    """Serves runs that differ only in their data, their λ and the order of their cells.

    Each thread uses its table of experts again, as fresh memory costs a page fault every 4 KiB.
    """

    _last: PaperPlayer | None = None

    def take(self, models: Sequence[Model], setting: Setting, shared: bool) -> Player:
        """A player for one model, or for several in `shared` lanes. The last one is then spent."""
        compiled = [model for model in models if isinstance(model, OMADRE | OLRADRE)]
        if not compiled:
            return models[0]._player(setting)
        truncations = [model._required_truncation() for model in compiled]
        if self._last is not None:
            self._last.restart(truncations)
            return self._last
        player = compiled[0]._player(setting, truncations if shared else None)
        if setting.arrival == "any":
            self._last = player
        return player
