"""The options that the two default models share."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from omadre._core.checks import as_count, as_finite


def settle(frozen: object, **values: object) -> None:
    """Put checked values in place of those that a frozen dataclass was given."""
    for name, value in values.items():
        object.__setattr__(frozen, name, value)


@dataclass(frozen=True, kw_only=True)
class Options:
    degree: int = 1
    members: int | None = None
    robust: bool = False
    period: float | tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        settle(self, degree=as_count(self.degree, "degree"))
        if self.degree > 2:
            raise ValueError(f"degree must be 0, 1 or 2, not {self.degree}. OLRADRE takes any.")
        if self.robust not in (True, False):
            raise TypeError(f"robust must be True or False, not {self.robust!r}.")
        settle(self, robust=bool(self.robust))
        if self.members is not None:
            settle(self, members=as_count(self.members, "members", minimum=1))
        if self.period is not None:
            several = np.iterable(self.period) and not isinstance(self.period, str)
            lengths = tuple(map(_as_season, self.periods if several else [self.period]))
            if not lengths or len(set(lengths)) < len(lengths):
                raise ValueError(f"period must give each season once, or be None, not {lengths}.")
            settle(self, period=lengths if len(lengths) > 1 else lengths[0])

    @property
    def periods(self) -> tuple[float, ...]:
        """The seasons that were given, as a tuple."""
        return () if self.period is None else tuple(np.array(self.period, object).flat)


def _as_season(length: Any) -> float:
    if as_finite(length, "period") < 2:
        raise ValueError(f"period must be at least 2, not {length}.")
    return int(length) if length == int(length) else float(length)
