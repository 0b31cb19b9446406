"""The default online model."""

from dataclasses import dataclass
from typing import Any

from omadre._core.arrays import Floats
from omadre._core.grid import Grid
from omadre._core.options import Options
from omadre._online.adaptive.player import AdaptivePlayer
from omadre._online.forecasting.player import ForecastPlayer
from omadre._online.model import Model
from omadre._online.orders import Cells, arrival_of
from omadre._online.player import Player, Setting


@dataclass(frozen=True, kw_only=True)
class Adaptive(Options, Model):
    """The default of `predict` and `forecast`. It takes its scale and rate from the data.

    The paper's theorems do not cover it. Given to `denoise`, it stands for the `Denoiser` with
    the same options.

    Parameters
    ----------
    degree : {0, 1, 2}
        Experts fit polynomials of every degree up to this one.
    members : int, optional
        How many shifted copies of the dyadic grid to use. More are slower and a little more
        accurate. The default depends on the number of dimensions.
    robust : bool
        Bound the influence of any one value, for heavy tails and outliers.
    period : float or tuple of float, optional
        The length of each season along the first dimension, in steps: ``(24, 168)``, ``365.25``.
        By default `forecast` takes seasons from the calendar and from the data, and `predict`
        uses none.

    Examples
    --------
    >>> Adaptive(robust=True)
    Adaptive(degree=1, members=None, robust=True, period=None)
    """

    def _player(self, setting: Setting) -> Player:
        player = AdaptivePlayer(self, setting)
        bank = player.recipe.bank
        return player if bank is None else ForecastPlayer(player, bank, self.periods)

    def _log_sides(self, values: Floats, cells: Cells) -> Floats:
        player = AdaptivePlayer(self, Setting(Grid(values.shape), arrival_of(cells)))
        return player.log_sides(values, cells)


def as_model(model: Any) -> Model:
    """`model`, or the default for None."""
    if model is None:
        return Adaptive()
    if isinstance(model, Model):
        return model
    if isinstance(model, Options):
        raise TypeError(f"{model!r} uses all the data, so it is for `denoise`. Pass Adaptive here.")
    raise TypeError(
        f"{model!r} is not a model. Pass an instance, such as Adaptive() or OMADRE(truncation)."
    )
