"""A field in the form that windows work on, with noise of about unit variance, and the way back."""

from dataclasses import replace
from typing import Any

import numpy as np

from omadre._core.arrays import Floats
from omadre._core.observations import Observations
from omadre._denoise.features import shared_effect
from omadre._denoise.noise.model import CellNoise, Noise
from omadre._denoise.noise.patches import find_patches
from omadre._denoise.noise.white import white_noise


class Stabilised:
    """Transforms the values, takes out what the features explain throughout, and scales them.

    Attributes
    ----------
    seen
        The observations in that form.
    noise
        With its σ measured, where that was left open.
    exact
        Whether the values have no noise but rounding.
    """

    def __init__(self, seen: Observations, noise: Noise) -> None:
        self._values, (values, sigma) = seen.values, transformed(seen.values, noise)
        self.noise, self._transformed = replace(noise, sigma=sigma), values
        if sigma is None:
            white = white_noise(find_patches(values, seen.features))
            self.noise = replace(white, kind=noise.kind, transform=noise.transform)
        self._effect = shared_effect(values, seen.features) if seen.n_features else 0
        values = values - self._effect
        self._unit, self.exact = self.noise.unit(values)
        self.seen = Observations(values / self._unit, seen.features, seen.wanted)

    def noise_in(self, window: tuple[slice, ...]) -> CellNoise:
        sigma = self.noise.sigma[window] if np.ndim(self.noise.sigma) else self.noise.sigma
        if self.exact:
            return CellNoise()
        return CellNoise.of(self.noise, sigma, self._transformed[window], self._unit)

    def restore(self, estimate: Floats) -> Floats:
        """An estimate of the whole field, in the units of the values."""
        estimate, transform = self._effect + self._unit * estimate, self.noise.transform
        return estimate if transform is None else transform.means(estimate, self._values)

    def convert(self, values: Floats) -> Floats:
        """Other values of the same cells, in the form of `seen`."""
        return (transformed(values, self.noise)[0] - self._effect) / self._unit

    def offsets(self, estimate: Floats, offsets: Floats) -> Floats:
        """Distances from an `estimate`, both in the form of `seen`, in the units of the values."""
        if self.noise.transform is None:
            return self._unit * offsets
        centre, undo = self._effect + self._unit * estimate, self.noise.transform.undo_mean
        return undo(centre + self._unit * offsets) - undo(centre)

    def sigma(self, estimate: Floats) -> Floats:
        """Each cell's σ in the units of the values, given an `estimate` in them."""
        slope = 1 if self.noise.transform is None else self.noise.transform.slope(estimate)
        return np.broadcast_to(0 if self.exact else self.noise.sigma * slope, estimate.shape)


def transformed(values: Floats, noise: Noise) -> tuple[Floats, Any]:
    """The values on the scale where their noise does not depend on the level, and its σ there."""
    return (values, noise.sigma) if noise.transform is None else noise.transform.forward(values)
