"""Transforms that make the variance even where it grows with the level, and unbiased ways back."""

import functools
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, special

from omadre._core.arrays import Floats
from omadre._denoise import recipe
from omadre._denoise.blur import blur, width_for

# Above this mean, Anscombe's transform has unit variance and a bias of 1/4, to four digits.
_MANY_COUNTS = 60


@dataclass(frozen=True)
class Transform(ABC):
    """The variance is a power of the amount (value - origin) / step, which is not negative."""

    origin: float
    step: float

    def rescaled(self, centre: float, scale: float) -> "Transform":
        return replace(self, origin=(self.origin - centre) / scale, step=self.step / scale)

    def amounts(self, values: Floats) -> Floats:
        return (values - self.origin) / self.step

    @abstractmethod
    def forward(self, values: Floats) -> tuple[Floats, Floats | None]:
        """The transformed values, and their σ where that is known."""

    @abstractmethod
    def undo(self, transformed: Floats) -> Floats:
        """The plain inverse, for single values."""

    def undo_mean(self, estimate: Floats) -> Floats:
        """The inverse for means, as far as it needs no data."""
        return self.undo(estimate)

    @abstractmethod
    def means(self, estimate: Floats, values: Floats) -> Floats:
        """The means of `values`, from an `estimate` of the means of their transforms."""

    @abstractmethod
    def slope(self, values: Floats) -> Floats:
        """The size of a change in `values` that moves their transform by one."""


class Anscombe(Transform):
    """For counts of `step` above `origin`. Read noise acts as a lower origin."""

    def forward(self, values: Floats) -> tuple[Floats, Floats]:
        counts = self.amounts(values)
        # Read noise takes values below zero, where the root goes on as a line.
        roots = 2 * np.sqrt(np.maximum(counts, 0) + 3 / 8) + np.minimum(counts, 0) / np.sqrt(3 / 8)
        # Below about two counts a cell, the variance is less than one. It needs the local mean.
        mean = max(float(np.nanmean(counts)), 1e-9)
        level = blur(counts, _reach(counts, recipe.COUNTS_IN_REACH))
        means, _, variances = _moments_of_roots()
        level = np.fmax(level, recipe.LEAST_LEVEL * mean)
        return roots, np.sqrt(np.interp(level, means, variances))

    @staticmethod
    def own_variance(transformed: Floats) -> Floats:
        """From each count alone, a number whose mean is the variance of its transform."""
        zero, one, two, three = 2 * np.sqrt(np.arange(4) + 3 / 8)
        unbiased = 0, (one - zero) ** 2, (two - zero) ** 2 - 2 * (one - zero) ** 2, 1
        return np.interp(np.nan_to_num(transformed), [zero, one, two, three], unbiased)

    def undo(self, transformed: Floats) -> Floats:
        return self.origin + self.step * (np.maximum(transformed, 0) ** 2 / 4 - 3 / 8)

    def undo_mean(self, estimate: Floats) -> Floats:
        means, roots, _ = _moments_of_roots()
        few = np.interp(estimate, roots, means)
        return self.origin + self.step * np.where(few < means[-1], few, estimate**2 / 4 - 1 / 8)

    def means(self, estimate: Floats, values: Floats) -> Floats:
        # The mean of roots falls short where the level varies. Sums of many counts put that right.
        given, counts = self.amounts(values), self.amounts(self.undo_mean(estimate))
        known, width = (
            np.where(np.isnan(given), np.nan, counts),
            _reach(given, recipe.COUNTS_IN_SUM),
        )
        offset = recipe.LEAST_LEVEL * max(float(np.nanmean(given)), 1e-9)
        factor = (blur(given, width).clip(0) + offset) / (blur(known, width) + offset)
        return self.origin + self.step * counts * factor

    def slope(self, values: Floats) -> Floats:
        return abs(self.step) * np.sqrt(np.maximum(self.amounts(values), 0) + 3 / 8)


def _reach(counts: Floats, total: float) -> float:
    """The width of a blur that gathers about this `total` of counts, and at least as many cells."""
    return width_for(total / np.clip(np.nanmean(counts), 1e-9, 1), counts.shape)


@functools.cache
def _moments_of_roots() -> tuple[Floats, Floats, Floats]:
    """Means of Poisson counts, with the mean and the variance of their transforms."""
    means, counts = _MANY_COUNTS * np.linspace(0, 1, 400)[:, None] ** 3, np.arange(3 * _MANY_COUNTS)
    chances = np.exp(special.xlogy(counts, means) - means - special.gammaln(counts + 1))
    roots = 2 * np.sqrt(counts + 3 / 8)
    expected = np.sum(chances * roots, axis=1)
    return means[:, 0], expected, np.sum(chances * (roots - expected[:, None]) ** 2, axis=1)


class Logarithm(Transform):
    """For noise in proportion to the level, such as speckle. Below one step it is a line."""

    def forward(self, values: Floats) -> tuple[Floats, None]:
        amounts = self.amounts(values)
        # A value near zero would be a deep spike. Closing finds its surroundings, but no edge's.
        around = ndimage.grey_closing(np.nan_to_num(amounts), 3)
        amounts = np.where(around > 1, np.maximum(amounts, recipe.SPECKLE_FLOOR * around), amounts)
        return np.log(np.maximum(amounts, 1)) + np.minimum(amounts - 1, 0), None

    def undo(self, transformed: Floats) -> Floats:
        amounts = np.exp(np.clip(transformed, 0, 200)) + np.minimum(transformed, 0)
        return self.origin + self.step * amounts

    def means(self, estimate: Floats, values: Floats) -> Floats:
        """Duan's smearing: the geometric mean falls short of the mean by one factor."""
        amounts = self.amounts(values)
        typical = np.minimum(self.amounts(self.undo(estimate)), 2 * np.nanmax(amounts))
        above = (typical > 1) & ~np.isnan(amounts)
        factor = np.clip(amounts[above] / typical[above], -20, 20).mean() if above.any() else 1
        return self.origin + self.step * (
            typical + (factor - 1) * np.where(typical > 1, typical, 0)
        )

    def slope(self, values: Floats) -> Floats:
        return abs(self.step) * np.maximum(self.amounts(values), 1)
