"""The prior over partitions, learned from the data for each shape of rectangle."""

from dataclasses import dataclass, replace

import numpy as np

from omadre._core.arrays import Floats
from omadre._denoise import recipe
from omadre._denoise.partitions.lattice import Lattice


@dataclass(frozen=True)
class Prior:
    """Each array starts with the three axes of the levels.

    Attributes
    ----------
    probabilities
        Of each choice: two slabs for each axis, and then to stop.
    slabs
        For each slab the part of a change in fit that it keeps, and then for each its cost for a
        degree of freedom.
    start
        The probabilities before any learning.
    """

    probabilities: Floats
    slabs: Floats
    start: Floats

    @classmethod
    def initial(cls, lattice: Lattice, narrow: float | None) -> "Prior":
        """A slab of variance `narrow`, in units of the noise's, and a wide one for edges.

        With None, both are wide.
        """
        levels = np.moveaxis(np.indices(lattice.heights), 0, -1)
        wide = recipe.WIDE_SLAB * 2 ** (recipe.WIDE_SLAB_GROWTH * levels.sum(-1, keepdims=True))
        variances = np.where([narrow is None, True], wide, narrow or 0)
        # A wide slab passes a step of any height without bias.
        kept = np.where(variances == wide, 1, variances / (1 + variances))
        splits = np.repeat(levels > 0, 2, axis=-1)
        halvings = (1 - recipe.STOP) * splits / np.maximum(splits.sum(-1, keepdims=True), 1)
        probabilities = np.concatenate([halvings, 1 - halvings.sum(-1, keepdims=True)], -1)
        return cls(
            probabilities, np.concatenate([kept, np.log1p(variances) / 2], -1), probabilities
        )

    def updated(self, counts: Floats) -> "Prior":
        """The M step. The start counts as one rectangle, so that no choice ever dies."""
        totals = counts + self.start
        return replace(self, probabilities=totals / totals.sum(-1, keepdims=True))

    def for_kernel(self, dtype: str) -> np.ndarray:
        logs = np.log(np.where(self.start > 0, self.probabilities, 1))
        return np.concatenate([logs, self.slabs], -1, dtype=dtype)
