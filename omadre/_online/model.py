"""A model is a small frozen value that says which online algorithm to run."""

from abc import ABC, abstractmethod

from omadre._core.arrays import Floats
from omadre._online.orders import Cells
from omadre._online.player import Player, Setting


class Model(ABC):
    @abstractmethod
    def _player(self, setting: Setting) -> Player:
        """This model, set up on a grid and ready for its first round."""

    @abstractmethod
    def _log_sides(self, values: Floats, cells: Cells) -> Floats:
        """(ndim, *grid): the weighted mean of log₂ of the experts' sides, at each prediction."""
