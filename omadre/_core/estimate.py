"""What an algorithm says of some cells."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from omadre._core.bounds import Bounds
from omadre._core.duck_arrays import elementwise, namespace


@dataclass(frozen=True)
class Estimate:
    """NumPy or dask arrays, (*fields, *grid), with NaN where there is no estimate.

    Attributes
    ----------
    mean
    spread
        The quantiles at `levels`, along one more leading axis. None where none was asked for.
    levels
    findings
        What the algorithm has to tell the user of each field. A lazy estimate has none.
    """

    mean: Any
    spread: Any = None
    levels: tuple[float, ...] = ()
    findings: tuple[Any, ...] = ()

    def stacked(self) -> Any:
        """One array, (1 + levels, *fields, *grid), with the mean first."""
        mean = self.mean[None]
        return namespace(mean).concatenate([mean, self.spread]) if self.levels else mean

    @classmethod
    def unstacked(cls, stacked: Any, levels: tuple[float, ...] = ()) -> "Estimate":
        return cls(stacked[0], stacked[1:] if levels else None, levels)

    def at(self, levels: tuple[float, ...]) -> "Estimate":
        """With only these of its levels, in this order."""
        if levels == self.levels:
            return self
        rows = [self.spread[self.levels.index(level)] for level in levels]
        return replace(self, spread=namespace(*rows).stack(rows) if rows else None, levels=levels)

    def within(self, bounds: Bounds | None) -> "Estimate":
        if bounds is None or bounds == Bounds():
            return self
        spread = elementwise(np.clip, self.spread, *bounds) if self.levels else None
        return replace(self, mean=elementwise(np.clip, self.mean, *bounds), spread=spread)
