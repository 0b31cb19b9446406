"""The default online model."""

from dataclasses import dataclass
from typing import Any

from omadre._core.arrays import Floats
from omadre._core.grid import Grid
from omadre._core.options import Options
from omadre._online.adaptive import recipe as recipes
from omadre._online.adaptive.player import AdaptivePlayer
from omadre._online.forecasting.player import ForecastPlayer
from omadre._online.model import Model
from omadre._online.orders import Cells, arrival_of
from omadre._online.player import Player, Setting


@dataclass(frozen=True, kw_only=True)
class Adaptive(Options, Model):
    """The default model of `predict`, `forecast` and `Learner`, which needs no tuning.

    It keeps the paper's sleeping experts on dyadic rectangles, but takes its scale and its rates
    from the data, and adds regressions on a cell's neighbours. In forecasts a bank of
    exponential-smoothing filters joins them. The paper's theorems do not cover it. Given to
    `denoise`, it stands for the `Denoiser` with the same options.

    Parameters
    ----------
    degree : {0, 1, 2}, default 1
        Experts fit polynomials of every degree up to this one. With 0, forecasts follow no trend.
    members : int, optional
        How many shifted copies of the dyadic grid to use. More are slower and a little more
        accurate. The default is 2 for a series, and otherwise 1.
    robust : bool, default False
        Bound the influence of any one value, for heavy tails and outliers.
    period : float or tuple of float, optional
        The length of each season along the first dimension, in steps: ``(24, 168)``, ``365.25``. By
        default `forecast` takes seasons from the calendar and from the data, and `predict` uses
        none.

    Examples
    --------
    >>> import omadre
    >>> omadre.forecast([1.0, 5.0, 3.0] * 20, omadre.Adaptive(period=3), ahead=3)[-3:].round()
    array([1., 5., 3.])
    """

    def _player(self, setting: Setting) -> Player:
        bank_for = recipes.BANKS.get(setting.recipe or recipes.DEFAULT)
        if setting.arrival != "frames" or bank_for is None:
            return AdaptivePlayer(self, setting)
        return ForecastPlayer(self, setting, bank_for(self, setting.grid.frame_size))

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
