"""The posterior mean over all recursive dyadic partitions, with a regression in each rectangle."""

from collections.abc import Iterator, Mapping

import numpy as np

from omadre import _kernels
from omadre._core.arrays import Floats
from omadre._core.threads import check_cancelled
from omadre._denoise.partitions.basis import Regressors
from omadre._denoise.partitions.lattice import Lattice, Level
from omadre._denoise.partitions.prior import Prior

MAX_REGRESSORS: int = _kernels.partition.MAX_REGRESSORS


class Tree:
    """The fits to `values` in every rectangle of a lattice.

    `values` is 3D, and NaN where unobserved. `precision` is one over its noise's variance.
    """

    def __init__(
        self, lattice: Lattice, values: Floats, basis: Regressors, precision: Floats | float = 1.0
    ) -> None:
        regressors, ridge = basis.columns, np.array(basis.ridges, float)
        self._lattice, self._regressors = lattice, regressors
        self._kernel = _kernels.partition
        variables = len(regressors) + 1
        self._fits = {level: lattice.empty(level, variables) for level in lattice.levels}
        self._scores = {level: lattice.empty(level, 3) for level in lattice.levels}
        latest: dict[int, Floats] = {}
        for level in lattice.levels:
            check_cancelled()
            # Moments are large, so keep only the latest that can still grow along each axis.
            # The first cut is the quickest: whole rows lie side by side.
            channels = 2 + variables + variables * (variables + 1) // 2
            if lattice.cuts[level]:
                _, axis, table = lattice.cuts[level][0]
                moments, cuts = lattice.empty(level, channels), [(latest[axis], axis, table)]
            else:
                axis, moments, cuts = 2, lattice.zeros(level, channels), []
                observed = ~np.isnan(values)
                for cells, variable in zip(
                    lattice.channels(level, moments),
                    [np.ones(1), np.asarray(precision), *regressors, values],
                    strict=False,
                ):
                    np.copyto(cells, variable, where=observed)
            self._kernel.regress(cuts, ridge, moments, self._fits[level], self._scores[level])
            latest.update(dict.fromkeys(range(axis + 1), moments))

    def learn(self, prior: Prior, rounds: int) -> Prior:
        """Improve `prior` by expectation maximisation."""
        for _ in range(rounds):
            prior = prior.updated({level: counts for level, _, counts in self._descend(prior)})
        return prior

    def estimate(self, prior: Prior) -> Floats:
        """The posterior mean at every cell."""
        intercept, *slopes = self.average(prior, self._fits)
        return sum((b * x for b, x in zip(slopes, self._regressors, strict=True)), intercept)

    def average(self, prior: Prior, fits: Mapping[Level, Floats]) -> Floats:
        """(channels, *grid): at each cell, the weighted sum of its rectangles' `fits`."""
        lattice, variables = self._lattice, fits[self._lattice.levels[0]].shape[2]
        pending: dict[Level, Floats] = {}
        for level, flows, _ in self._descend(prior):
            sums = pending.pop(level) if level in pending else lattice.zeros(level, variables)
            self._kernel.add_weighted(fits[level], flows, sums)
            if lattice.cuts[level]:
                below, axis, table = lattice.cuts[level][0]
                if below not in pending:
                    pending[below] = lattice.zeros(below, variables)
                self._kernel.hand_down(sums, axis, table, pending[below])
        return lattice.channels(level, sums)

    def _choices(self, level: Level, prior: Prior) -> tuple[Floats, list, Floats, Floats]:
        cuts = [(self._scores[below], *cut) for below, *cut in self._lattice.cuts[level]]
        return self._scores[level], cuts, np.log(prior.probabilities[level]), prior.slabs[level]

    def _descend(self, prior: Prior) -> Iterator[tuple[Level, Floats, Floats]]:
        """Each level from the top down, with its final mass and weight and its choices' counts."""
        lattice = self._lattice
        choices = {level: self._choices(level, prior) for level in lattice.levels[1:]}
        for each in choices.values():
            check_cancelled()
            self._kernel.weigh(*each)
        top = lattice.levels[-1]
        flows = {top: lattice.zeros(top, 2)}
        lattice.channels(top, flows[top])[:] = 1 / np.prod(lattice.counts(top))
        for level in lattice.levels[:0:-1]:
            check_cancelled()
            for below, _, _ in lattice.cuts[level]:
                if below not in flows:
                    flows[below] = lattice.zeros(below, 2)
            halves = [flows[below] for below, _, _ in lattice.cuts[level]]
            counts = np.empty_like(prior.probabilities[level])
            self._kernel.share(*choices[level], flows[level], halves, counts)
            yield level, flows.pop(level), counts
        yield lattice.levels[0], flows[lattice.levels[0]], np.empty(0)
