"""The data whose gaps a candidate fills."""

import functools
import math

import numpy as np

from omadre._core.arrays import Floats, Indices
from omadre._core.seasons import FEWEST_CYCLES
from omadre._denoise.gaps import recipe
from omadre._denoise.gaps.autoregression import Autoregression
from omadre._denoise.gaps.kriging import Kriging
from omadre._denoise.gaps.record import Record

REACH = 0.25


class Gapped:
    """A window as observed, or with cells held out. Time comes first, and may have one step.

    Attributes
    ----------
    values
        (frames, rows, columns), with unit noise, and NaN where unobserved.
    partitions
        (bases, *grid): the posterior mean over partitions for each basis.
    record
    """

    def __init__(
        self, values: Floats, partitions: Floats, record: Record, real: "Gapped | None" = None
    ) -> None:
        self.values, self.partitions, self.record = values, partitions, record
        self.observed = ~np.isnan(values)
        self._learned: dict[str, Kriging | Autoregression] = real._learned if real else {}
        self._effort = recipe.TRIAL_STEP_SHARE if real else 1

    @property
    def is_series(self) -> bool:
        return self.values[0].size == 1

    @property
    def is_stack(self) -> bool:
        return 1 < len(self.values) < self.values.size

    @property
    def times(self) -> Indices:
        return self.record.start + np.arange(len(self.values))

    def within_reach(self, fills: Floats) -> Floats:
        """Clipped to the range of the data, widened by half: a trend can run wild beyond them."""
        low, high = np.nanmin(self.values), np.nanmax(self.values)
        return np.clip(fills, low - REACH * (high - low), high + REACH * (high - low))

    def krige(
        self, name: str, values: Floats, seasons: tuple[float, ...] = (), steps: int = 0
    ) -> Floats:
        """Fill the gaps of `values`, by the covariance that those of this `name` first had."""
        if name not in self._learned:
            seasons = tuple(each for each in seasons if FEWEST_CYCLES * each <= len(values))
            kind = Kriging if values[0].size > 1 else Autoregression
            self._learned[name] = kind(values, seasons)
        if isinstance(solver := self._learned[name], Autoregression):
            return solver(values)
        steps = steps or (recipe.PICTURE_STEPS if len(values) == 1 else recipe.STACK_STEPS)
        return solver(values, math.ceil(self._effort * steps))

    @functools.cached_property
    def kriged(self) -> Floats:
        """The values with their gaps kriged, around the climate of the rest of the record."""
        seasons, _, elsewhere = self.record
        climate = elsewhere.climate(seasons, self.times) if elsewhere else 0
        # The seasons of a series are left to other candidates, and this one stays plain.
        return climate + self.krige("values", self.values - climate, seasons * self.is_stack)
