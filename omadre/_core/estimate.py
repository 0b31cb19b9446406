"""What an algorithm says of some cells."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Estimate:
    """NumPy or dask arrays, (*fields, *grid), with NaN where there is no estimate.

    Attributes
    ----------
    mean
    spread
        How far each of several quantiles lies above the mean, along one more leading axis.
        None where none was asked for.
    """

    mean: Any
    spread: Any = None
