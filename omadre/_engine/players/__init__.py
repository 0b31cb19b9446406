"""Players: a model set up on a grid, with its state, ready to play rounds."""

from omadre._engine.models import Adaptive, Aggregation, Mixture, Model
from omadre._engine.players.adaptive import AdaptivePlayer
from omadre._engine.players.base import Player, Setting, State
from omadre._engine.players.mixture import MixturePlayer
from omadre._engine.players.paper import PaperPlayer
from omadre._engine.players.python_rule import PythonRulePlayer

__all__ = ["Player", "Setting", "State", "make_player"]


def make_player(model: Model, setting: Setting) -> Player:
    if isinstance(model, Mixture):
        return MixturePlayer(model, setting, make_player)
    if isinstance(model, Adaptive):
        return AdaptivePlayer(model, setting)
    if isinstance(model, Aggregation):
        return PythonRulePlayer(model, setting)
    return PaperPlayer(model, setting)
