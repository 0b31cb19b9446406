"""Transforms that make the variance even where it grows with the level, and unbiased ways back."""

import functools
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, special

from omadre._core.arrays import Floats
from omadre._core.grid import count_axes
from omadre._denoise import recipe
from omadre._denoise.blur import blur

# Above this mean, Anscombe's transform has unit variance and a bias of 1/4, to four digits.
_MANY_COUNTS = 60


@dataclass(frozen=True)
class Transform(ABC):
    """The variance is a power of the amount (value - origin) / step, which is not negative."""

    origin: float
    step: float
    least_variance = 0.0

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

    @abstractmethod
    def means(self, estimate: Floats, values: Floats) -> Floats:
        """The means of `values`, from an `estimate` of the means of their transforms."""

    @abstractmethod
    def slope(self, values: Floats) -> Floats:
        """The size of a change in `values` that moves their transform by one."""


class Anscombe(Transform):
    """For counts of `step` above `origin`. Read noise acts as a lower origin."""

    least_variance = recipe.LEAST_COUNT_VARIANCE

    def forward(self, values: Floats) -> tuple[Floats, Floats]:
        counts = self.amounts(values)
        # Read noise takes values below zero, where the root goes on as a line.
        roots = 2 * np.sqrt(np.maximum(counts, 0) + 3 / 8) + np.minimum(counts, 0) / np.sqrt(3 / 8)
        # Below about two counts a cell, the variance is less than one. It needs the local mean.
        mean = max(float(np.nanmean(counts)), 1e-9)
        cells = recipe.COUNTS_IN_REACH / mean
        level = blur(counts, max(1.0, cells ** (1 / count_axes(counts.shape)) / 3.5))
        means, _, variances = _moments_of_roots()
        level = np.fmax(level, recipe.LEAST_LEVEL * mean)
        return roots, np.sqrt(np.interp(level, means, variances))

    def undo(self, transformed: Floats) -> Floats:
        return self.origin + self.step * (np.maximum(transformed, 0) ** 2 / 4 - 3 / 8)

    def means(self, estimate: Floats, values: Floats) -> Floats:
        means, roots, _ = _moments_of_roots()
        few = np.interp(estimate, roots, means)
        return self.origin + self.step * np.where(few < means[-1], few, estimate**2 / 4 - 1 / 8)

    def slope(self, values: Floats) -> Floats:
        return abs(self.step) * np.sqrt(np.maximum(self.amounts(values), 0) + 3 / 8)


@functools.cache
def _moments_of_roots() -> tuple[Floats, Floats, Floats]:
    """Means of Poisson counts, with the mean and the variance of their transforms."""
    means, counts = _MANY_COUNTS * np.linspace(0, 1, 400)[:, None] ** 3, np.arange(3 * _MANY_COUNTS)
    chances = np.exp(special.xlogy(counts, means) - means - special.gammaln(counts + 1))
    roots = 2 * np.sqrt(counts + 3 / 8)
    expected = np.sum(chances * roots, axis=1)
    return means[:, 0], expected, np.sum(chances * (roots - expected[:, None]) ** 2, axis=1)


class Logarithm(Transform):
    """For noise in proportion to the level, such as speckle."""

    def forward(self, values: Floats) -> tuple[Floats, None]:
        amounts = self.amounts(values)
        # A value near zero would be a deep spike. Closing finds its surroundings, but no edge's.
        around = ndimage.grey_closing(np.nan_to_num(amounts), 3)
        floor = np.maximum(recipe.SPECKLE_FLOOR * around, 1e-9 * np.nanmax(amounts))
        return np.log(np.maximum(amounts, floor)), None

    def undo(self, transformed: Floats) -> Floats:
        return self.origin + self.step * np.exp(transformed)

    def means(self, estimate: Floats, values: Floats) -> Floats:
        """Duan's smearing: the geometric mean falls short of the mean by one factor."""
        typical = np.exp(np.minimum(estimate, np.log(2 * np.nanmax(self.amounts(values)))))
        ratios = np.clip(self.amounts(values) / typical, -20, 20)
        return self.origin + self.step * typical * np.nanmean(ratios)

    def slope(self, values: Floats) -> Floats:
        return np.abs(values - self.origin)
