"""The posterior mean over partitions for each basis, and how it responds to other data."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from omadre._core.arrays import Floats
from omadre._core.grid import count_axes
from omadre._core.observations import Observations
from omadre._core.options import Options
from omadre._core.threads import run_tasks
from omadre._denoise import recipe
from omadre._denoise.noise.model import CellNoise
from omadre._denoise.partitions.basis import Regressors, polynomials, ridge_for
from omadre._denoise.partitions.lattice import Lattice
from omadre._denoise.partitions.members import draw_lattices
from omadre._denoise.partitions.prior import Prior
from omadre._denoise.partitions.tree import Tree
from omadre._denoise.partitions.workspace import Workspace

# By the number of axes: the members of the cheap lattice.
_CHEAP_MEMBERS = {1: 16, 2: 1, 3: 1}
PROBE_SIZE = 0.1
# Small grids take several probes, where they are cheap, since one gives a noisy divergence.
_PROBED_CELLS, _MOST_PROBES = 2**14, {1: 4, 2: 2, 3: 1}


@dataclass(frozen=True)
class _Learned:
    """Experts with one basis, the prior that they learned, and their cheap estimate."""

    basis: Regressors
    prior: Prior
    cheap: Floats
    precision: Floats | float

    def estimate(self, lattice: Lattice, values: Floats, workspace: Workspace) -> Floats:
        return Tree(lattice, values, self.basis, self.precision, workspace).estimate(self.prior)


class Ensemble:
    """Partition estimates of 3D data with NaN gaps.

    Priors are learned, and sensitivity is measured, on a cheap lattice with few members.

    Attributes
    ----------
    partitions
        (bases, *grid), valid at every cell.
    probes, responses
        Small random changes to the data, and how each would move the partitions.
    """

    def __init__(
        self,
        seen: Observations,
        noise: CellNoise,
        model: Options,
        rng: np.random.Generator,
        threads: int | None,
    ) -> None:
        values, axes = seen.values, count_axes(seen.shape)
        [self._cheap], self._threads = draw_lattices(seen.shape, _CHEAP_MEMBERS[axes], rng), threads
        bases = _bases(seen, model.degree)
        lattices = [draw_lattices(seen.shape, model.members, rng) for _ in bases]
        workspace = Workspace(
            math.prod(lattices[0][0].of_all(1)) / math.prod(self._cheap.of_all(1))
        )
        self._learned = run_tasks(
            functools.partial(self._learn, values, noise.precision, workspace), bases, threads
        )

        probes = min(_MOST_PROBES[axes], -(-_PROBED_CELLS // values.size))
        self.probes = PROBE_SIZE * noise.probes(probes, seen.shape, rng)
        jobs: list[Callable[[], Floats]] = [
            functools.partial(learned.estimate, lattice, values, workspace)
            for learned, shares in zip(self._learned, lattices, strict=True)
            for lattice in shares
        ]
        count = len(jobs)
        jobs += [
            functools.partial(learned.estimate, self._cheap, values + probe, workspace)
            for probe in self.probes
            for learned in self._learned
        ]
        results = np.array(run_tasks(lambda job: job(), jobs, threads))
        cheap = np.array([learned.cheap for learned in self._learned])
        self.partitions = results[:count].reshape(len(bases), -1, *seen.shape).mean(axis=1)
        self.partitions += recipe.CHEAP_LATTICE_SHARE * (cheap - self.partitions)
        self.responses = results[count:].reshape(probes, *cheap.shape) - cheap

    def _learn(
        self, values: Floats, precision: Floats | float, workspace: Workspace, basis: Regressors
    ) -> _Learned:
        tree = Tree(self._cheap, values, basis, precision, workspace)
        # Flat pieces want a spike at zero; slopes serve textures, which want a narrow slab.
        prior = Prior.initial(self._cheap, recipe.NARROW_SLAB if basis.columns else 0.0)
        prior = tree.learn(prior, recipe.EM_ROUNDS[count_axes(values.shape)])
        return _Learned(basis, prior, tree.estimate(prior), precision)

    def cheap_partitions(self, values: Floats) -> Floats:
        """The `partitions` of other values on this grid, from the cheap lattice alone."""
        workspace = Workspace()
        estimates = run_tasks(
            lambda learned: learned.estimate(self._cheap, values, workspace),
            self._learned,
            self._threads,
        )
        return np.array(estimates)


def _bases(seen: Observations, degree: int) -> list[Regressors]:
    """The dearest first, which keeps threads evenly loaded."""
    values, features = seen.values, seen.features
    bases = [polynomials(values, each) for each in range(degree, -1, -1)]
    if not seen.n_features:
        return bases
    ridge = ridge_for(values - np.nanmedian(values))
    covariates = Regressors(list(np.moveaxis(features, -1, 0)), [ridge] * features.shape[-1])
    return [basis + covariates for basis in bases] + bases[:1]
