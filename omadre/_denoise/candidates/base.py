"""All that mixing and validation know of a candidate."""

from typing import Literal

import numpy as np

from omadre._core.arrays import Floats
from omadre._denoise.gaps.gapped import Gapped
from omadre._denoise.noise.model import CellNoise

Extent = Literal["window", "field"]


class Replicate:
    """One version of the data: as observed, or perturbed by a probe.

    Attributes
    ----------
    values
        3D, and NaN where unobserved.
    noise
        Its variance is about one.
    partitions
        (bases, *grid): the posterior mean over partitions for each basis, at every cell.
    pilot
        Their mean, weighted by `shares` if those are given.
    filled
        The values, with the pilot in the gaps.
    """

    def __init__(
        self,
        values: Floats,
        partitions: Floats,
        noise: CellNoise | None = None,
        shares: Floats | None = None,
    ) -> None:
        self.values, self.partitions, self.noise = values, partitions, noise or CellNoise()
        self.observed = ~np.isnan(values)
        self.pilot = (
            partitions.mean(0) if shares is None else np.einsum("b,b...", shares, partitions)
        )
        self.filled = np.where(self.observed, values, self.pilot)


class Candidate:
    """One method. It is set up on the real data, and then offers estimates of any replicate."""

    #: The estimates of a window are mixed by their errors. Those of the whole field fill the
    #: holes that swallow whole windows.
    needs: Extent = "window"
    #: The true degrees of freedom over those that a probe sees, which misses the set-up.
    hidden_freedom = 1.0
    #: Whether its fills are of use beyond the cells beside the data.
    crosses_holes = True
    #: The weight of each of its fills where validation has nothing to go on.
    prior_weight = 1.0

    def __init__(self, data: Replicate) -> None:
        """Choose whatever stays the same for all replicates."""

    def denoise(self, data: Replicate) -> list[Floats]:
        """Any number of estimates for the observed cells."""
        return []

    def fill(self, data: Gapped) -> list[Floats]:
        """Any number of estimates for the unobserved cells, and as many for every replicate.

        The real data come first, so what is learned from them may be kept for the trials.
        """
        return []
