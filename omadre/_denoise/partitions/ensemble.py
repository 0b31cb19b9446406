"""The posterior mean over partitions for each basis, and how it responds to other data."""

import functools
from dataclasses import dataclass

import numpy as np

from omadre._core.arrays import Floats, Indices
from omadre._core.grid import count_axes
from omadre._core.observations import Observations
from omadre._core.options import Options
from omadre._core.threads import run_tasks
from omadre._denoise import recipe
from omadre._denoise.local_mixing import local_mixture
from omadre._denoise.noise.model import CellNoise
from omadre._denoise.partitions.basis import Regressors, polynomials, ridge_for
from omadre._denoise.partitions.lattice import Lattice
from omadre._denoise.partitions.members import draw_lattices
from omadre._denoise.partitions.prior import Prior
from omadre._denoise.partitions.tree import Tree
from omadre._denoise.partitions.workspace import Workspace
from omadre._denoise.probes import PROBE_SIZE, stein_divergence

# By the number of axes: the members of the cheap lattice.
_CHEAP_MEMBERS = {1: 16, 2: 1, 3: 1}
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
    shares
        Of each basis in the pilot.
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
        workspace = Workspace(lattices[0][0].rectangles)
        self._learned = run_tasks(
            functools.partial(self._learn, values, noise.precision, workspace), bases, threads
        )

        probes = min(_MOST_PROBES[axes], -(-_PROBED_CELLS // values.size))
        self.probes = PROBE_SIZE * noise.probes(probes, seen.shape, rng)
        cheap = np.array([learned.cheap for learned in self._learned])
        probed = [
            (each, self._cheap, values + probe) for probe in self.probes for each in self._learned
        ]
        self.responses = (
            np.reshape(self._estimates(probed, workspace), (probes, *cheap.shape)) - cheap
        )
        self.shares, worthy = self._judge(values, cheap, noise)
        jobs = [(self._learned[k], lattice, values) for k in worthy for lattice in lattices[k]]
        means = np.reshape(self._estimates(jobs, workspace), (len(worthy), -1, *seen.shape)).mean(
            axis=1
        )
        self.partitions = cheap
        self.partitions[worthy] = means + recipe.CHEAP_LATTICE_SHARE * (cheap[worthy] - means)

    def _estimates(
        self, jobs: list[tuple[_Learned, Lattice, Floats]], workspace: Workspace
    ) -> list[Floats]:
        return run_tasks(lambda job: job[0].estimate(*job[1:], workspace), jobs, self._threads)

    def _judge(self, values: Floats, cheap: Floats, noise: CellNoise) -> tuple[Floats, Indices]:
        """Each basis's share of the pilot, and the bases that earn a weight somewhere."""
        count, observed = len(cheap), ~np.isnan(values)
        if count == 1 or np.count_nonzero(observed) < recipe.FEWEST_JUDGED_CELLS:
            return np.full(count, 1 / count), np.arange(count)
        weight = observed * noise.precision
        fields = np.zeros((count, 2 + count, *values.shape), np.float32)
        np.subtract(cheap, values, out=fields[:, 0], where=observed)
        probes = self.probes * weight
        for k in range(count):
            fields[k, 1] = stein_divergence(probes, self.responses[:, k])
            fields[k, 2 + k] = 1  # The mixture of this is the basis's share.
        shares = local_mixture(list(fields), weight)[2:].reshape(count, -1)
        totals = shares.sum(axis=1, dtype=float)
        usual = totals / totals.sum()
        # The shares say nothing of what a basis is worth across a hole.
        least = recipe.LEAST_BASIS_SHARE if observed.mean() > recipe.NEARLY_WHOLE else 0
        worthy = np.flatnonzero(shares.max(axis=1) >= min(least, usual.max()))
        return (1 - recipe.PILOT_LEAN) / count + recipe.PILOT_LEAN * usual, worthy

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
        jobs = [(learned, self._cheap, values) for learned in self._learned]
        return np.array(self._estimates(jobs, Workspace()))


def _bases(seen: Observations, degree: int) -> list[Regressors]:
    """The dearest first, which keeps threads evenly loaded."""
    values, features = seen.values, seen.features
    bases = [polynomials(values, each) for each in range(degree, -1, -1)]
    if not seen.n_features:
        return bases
    ridge = ridge_for(values - np.nanmedian(values))
    covariates = Regressors(list(np.moveaxis(features, -1, 0)), [ridge] * features.shape[-1])
    return [basis + covariates for basis in bases] + bases[:1]
