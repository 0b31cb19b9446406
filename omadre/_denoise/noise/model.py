"""A description of the noise in one field."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import fft, ndimage

from omadre._core.arrays import Floats
from omadre._denoise import recipe
from omadre._denoise.noise.transforms import Anscombe, Transform

# Noise below this share of the values' range is rounding.
ROUNDING = 1e-10
# No cell's σ counts as more than this factor from the typical one, so that sums keep their digits.
_WIDEST_RATIO = 1e4


@dataclass(frozen=True)
class Noise:
    """In the units of the values, on the axes of their standard form.

    Attributes
    ----------
    kind
        A word for users.
    sigma
        The standard deviation after the transform: one, or one for each cell. Zero for exact
        values. None where it is even, and is yet to be measured on the transformed values.
    transform
        Makes even a variance that depends on the level.
    spectrum
        The power of correlated noise in each cosine of a block, with mean one.
    relative, support
        σ over the field's spread, and the share of the field that agrees on it. They say how
        likely it is that what was found is texture. `support` is None where there is no doubt.
    suspected
        The σ of what may be correlated noise, but is left in as texture.
    """

    kind: str
    sigma: Any = None
    transform: Transform | None = None
    spectrum: Floats | None = None
    relative: float = 0.0
    support: float | None = None
    suspected: float = 0.0

    def rescaled(self, centre: float, scale: float) -> "Noise":
        """The noise of (values - centre) / scale."""
        if self.transform is not None:
            return replace(self, transform=self.transform.rescaled(centre, scale))
        return self if self.sigma is None else replace(self, sigma=self.sigma / abs(scale))

    def unit(self, values: Floats) -> tuple[float, bool]:
        """The unit to measure `values` in, and whether they are exact but for rounding."""
        largest = float(np.nanmax(np.abs(values)))
        sigma = self.sigma[~np.isnan(values)] if np.ndim(self.sigma) else np.array([self.sigma])
        noisy = sigma[sigma > ROUNDING * largest]
        if noisy.size and largest > 0:
            return float(np.median(noisy) * np.sqrt(self.long_run_factor)), False
        return 0.01 * largest or 1.0, True

    @property
    def long_run_factor(self) -> float:
        """How much correlation raises the variance of a mean over a rectangle."""
        return 1.0 if self.spectrum is None else self.spectrum.flat[0] ** recipe.LONG_RUN_POWER

    def trust(self, freedom: float, axes: int) -> float:
        """How much of the estimated noise to remove, given a fit's degrees of freedom per cell.

        Where a fit needs much freedom, the signal is nearly as rough as noise: there is little to
        gain, and much to lose if the noise was texture. That is likelier if few patches agree on
        it, or if it is strong. More axes tell the two apart better.
        """
        if self.support is None:
            return 1.0
        unsupported = (freedom * self.relative / self.support / recipe.UNSUPPORTED) ** 2
        strength = min(1, self.relative / recipe.STRONG_GRAIN) ** 2
        grainy = (freedom / recipe.GRAINY_FREEDOM) ** 6 * strength
        return (1 - (freedom / axes) ** 2) / (1 + unsupported + grainy)


@dataclass(frozen=True)
class CellNoise:
    """The noise at the cells of a window, in a unit near its own.

    Attributes
    ----------
    variance
        One for all cells, or one for each.
    precision
        The weight of a cell in a fit. It is less than one over the variance where noise is
        correlated, or where a single count would otherwise pass for a spike.
    spectrum
        As in `Noise`.
    risk_factor
        A factor on each cell's variance in the estimate of risk. It is above one where the
        variance is in doubt. For few counts it follows the count, as the squared noise does.
    """

    variance: Any = 1.0
    precision: Any = 1.0
    spectrum: Floats | None = None
    risk_factor: Any = 1.0

    @classmethod
    def of(cls, noise: Noise, sigma: Any, values: Floats, unit: float) -> "CellNoise":
        """`sigma` and `values` are those of the window, after the transform."""
        variance = np.clip(sigma / unit, 1 / _WIDEST_RATIO, _WIDEST_RATIO) ** 2
        least, risk_factor = 0.0, 1 + recipe.VARIANCE_DOUBT * (noise.kind not in ("white", "given"))
        if isinstance(noise.transform, Anscombe):
            least = recipe.LEAST_COUNT_VARIANCE / unit**2
            risk_factor = risk_factor * noise.transform.own_variance(values) / sigma**2
        precision = 1 / np.maximum(variance * noise.long_run_factor, least)
        return cls(variance, precision, noise.spectrum, risk_factor)

    def probes(self, count: int, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
        """Fields of random signs that are scaled and correlated as the noise is."""
        signs = rng.choice([-1.0, 1.0], (count, *shape))
        if self.spectrum is not None:
            amplitudes = np.sqrt(self.spectrum_on(shape))
            signs = fft.idctn(amplitudes * fft.dctn(signs, axes=(1, 2, 3)), axes=(1, 2, 3))
        return np.asarray(signs * np.sqrt(self.variance * self.risk_factor))

    def spectrum_on(self, shape: tuple[int, ...]) -> Floats:
        """The power in each cosine of a block of this shape."""
        if self.spectrum is None:
            return np.ones(shape)
        places = np.indices(shape) * np.divide(self.spectrum.shape, shape).reshape(3, 1, 1, 1)
        power = ndimage.map_coordinates(self.spectrum, places, order=1, mode="nearest")
        return np.asarray(power / power.mean())
