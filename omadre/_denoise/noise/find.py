"""Choose the model of the noise."""

from typing import NamedTuple

import numpy as np

from omadre._core.observations import Observations
from omadre._denoise.noise.model import Noise
from omadre._denoise.noise.patches import MOST_PATCHES, Patches, find_patches
from omadre._denoise.noise.transforms import Anscombe, Logarithm
from omadre._denoise.noise.white import white_noise
from omadre._denoise.standard_form import StandardForm


class Evidence(NamedTuple):
    """What a field, or one of its tiles, shows of its noise."""

    patches: Patches

    @classmethod
    def of(cls, seen: Observations, share: float = 1.0) -> "Evidence":
        """`seen` is on the axes of the standard form. A tile gives its `share` of the evidence."""
        return cls(find_patches(seen.values, seen.features, int(share * MOST_PATCHES)))


def noise_of_field(seen: Observations, kind: str | None, form: StandardForm, robust: bool) -> Noise:
    """`seen` is in the standard `form`. `kind` is what the user has named, if anything."""
    if seen.sigma is not None:
        sigma = seen.sigma[~np.isnan(seen.values)]
        if sigma.min() < sigma.max():
            return Noise("given", np.where(np.isnan(seen.values), np.median(sigma), seen.sigma))
        if sigma[0] or not np.any(seen.wanted & np.isnan(seen.values)):
            return Noise("given", float(sigma[0]))
        return Noise("none")  # Exact values still have a roughness, which a fill must allow for.
    if kind is not None:
        transform = Anscombe if kind == "poisson" else Logarithm
        return Noise(kind, transform=transform(0.0, 1.0)).rescaled(form.centre, form.scale)
    return Noise("white")


def shared_noise(evidence: list[Evidence]) -> Noise | None:
    """The noise of a field, from some of its tiles. None where each tile must find its own."""
    white = white_noise(Patches.joined([each.patches for each in evidence]))
    return white if white.sigma else None
