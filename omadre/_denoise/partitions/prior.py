"""The prior over partitions, learned from the data for each shape of rectangle."""

from dataclasses import dataclass, replace

import numpy as np

from omadre._core.arrays import Floats
from omadre._denoise import recipe
from omadre._denoise.partitions.lattice import Lattice, Level


@dataclass(frozen=True)
class Prior:
    """For each level, the probability of each choice (axis and slab, then stop), and the slabs.

    A slab is a column: the part of a change in fit that it keeps, and its cost for each degree of
    freedom. `start` holds the probabilities before any learning.
    """

    probabilities: dict[Level, Floats]
    slabs: dict[Level, Floats]
    start: dict[Level, Floats]

    @classmethod
    def initial(cls, lattice: Lattice, narrow: float | None) -> "Prior":
        """A slab of variance `narrow`, in units of the noise's, and a wide one for edges.

        With None, both are wide.
        """
        probabilities, slabs, stop = {}, {}, recipe.STOP
        for level in lattice.levels[1:]:
            wide = recipe.WIDE_SLAB * 2 ** (recipe.WIDE_SLAB_GROWTH * sum(level))
            variances = np.array([wide if narrow is None else narrow, wide])
            # A wide slab passes a step of any height without bias.
            kept = np.where(variances == wide, 1, variances / (1 + variances))
            slabs[level] = np.array([kept, np.log1p(variances) / 2])
            splits = len(lattice.cuts[level]) * len(variances)
            probabilities[level] = np.append(np.full(splits, (1 - stop) / splits), stop)
        return cls(probabilities, slabs, probabilities)

    def updated(self, counts: dict[Level, Floats]) -> "Prior":
        """The M step. The start counts as one rectangle, so that no choice ever dies."""
        totals = {level: counts[level] + start for level, start in self.start.items()}
        return replace(self, probabilities={level: t / t.sum() for level, t in totals.items()})
