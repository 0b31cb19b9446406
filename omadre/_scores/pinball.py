"""The scores of quantiles at each cell, from how far each lies above the reference."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

# Each score's dimension and long name, and whether it has the data's units.
SCORES = {
    "coverage": ("interval", "share of cells within the interval", False),
    "width": ("interval", "mean width of the interval", True),
    "interval_score": ("interval", "mean interval score", True),
    "pinball": ("quantile", "mean pinball loss", True),
    "below": ("quantile", "share of cells at or below the quantile", False),
}
_DIGITS = 9  # In floating point, 0.95 - 0.05 is not 0.9.


@dataclass(frozen=True)
class Levels:
    """The levels of some quantiles, and the intervals that they bound."""

    levels: tuple[float, ...] = ()

    @cached_property
    def pairs(self) -> list[tuple[int, int]]:
        """The positions of each central interval's ends, widest first; or else of the outermost."""
        rising = sorted(range(len(self.levels)), key=self.levels.__getitem__)
        pairs = [(a, b) for k, a in enumerate(rising) for b in rising[:k:-1]]
        central = [(a, b) for a, b in pairs if round(self.levels[a] + self.levels[b], _DIGITS) == 1]
        return central or pairs[:1]

    @property
    def sizes(self) -> dict[str, int]:
        """How many values each score has. A single level bounds no interval."""
        counts = {"interval": len(self.pairs), "quantile": len(self.levels)}
        return {name: counts[dim] for name, (dim, *_) in SCORES.items() if counts[dim]}

    @property
    def coords(self) -> dict[str, Any]:
        coords: dict[str, Any] = {"quantile": list(self.levels)} if self.levels else {}
        if self.pairs:
            ends = [(self.levels[a], self.levels[b]) for a, b in self.pairs]
            shares = [round(high - low, _DIGITS) for low, high in ends]
            coords["interval"] = ("interval", shares, {"long_name": "nominal coverage"})
        return coords

    def cell_scores(self, excesses: Sequence[Any]) -> Iterator[tuple[str, Any]]:
        """Each score in the order of `sizes`, from quantile - reference at each level.

        The arrays are NumPy's or xarray's. A cell that is NaN at one level is NaN in every score.
        """
        blank = sum(0 * excess for excess in excesses)

        def pinball(k: int) -> Any:
            return excesses[k] * ((excesses[k] > 0) - self.levels[k]) + blank

        for a, b in self.pairs:
            yield "coverage", ((excesses[a] <= 0) & (excesses[b] >= 0)) + blank
        for a, b in self.pairs:
            yield "width", excesses[b] - excesses[a] + blank
        for a, b in self.pairs:
            yield "interval_score", pinball(a) / self.levels[a] + pinball(b) / (1 - self.levels[b])
        for k in range(len(self.levels)):
            yield "pinball", pinball(k)
        for excess in excesses:
            yield "below", (excess >= 0) + blank


def score_attributes(name: str, of_data: Mapping[Any, Any]) -> dict[str, Any]:
    _, long_name, has_units = SCORES[name]
    units = {"units": of_data["units"]} if has_units and "units" in of_data else {}
    return {"long_name": long_name} | units
