"""The options that the two default models share."""

from dataclasses import dataclass

from omadre._core.checks import as_count


def settle(frozen: object, **values: object) -> None:
    """Put checked values in place of those that a frozen dataclass was given."""
    for name, value in values.items():
        object.__setattr__(frozen, name, value)


@dataclass(frozen=True, kw_only=True)
class Options:
    degree: int = 1
    members: int | None = None
    robust: bool = False
    period: int | None = None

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
            settle(self, period=as_count(self.period, "period", minimum=2))
