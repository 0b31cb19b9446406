"""Rival estimates of one tile, and their combination at the observed cells."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from omadre._engine.checks import Floats
from omadre._engine.denoise.basis import Basis, polynomials, ridge_for
from omadre._engine.denoise.cosines import CosineBlocks
from omadre._engine.denoise.lattice import Lattice
from omadre._engine.denoise.members import SMALL_GRID, count_axes, draw_lattices
from omadre._engine.denoise.noise import Noise
from omadre._engine.denoise.prior import Prior
from omadre._engine.denoise.segments import Segments
from omadre._engine.denoise.stack import stack_weights
from omadre._engine.denoise.tree import Tree
from omadre._engine.models import Adaptive
from omadre._engine.threads import run_tasks

# By the number of axes: the members of the cheap lattice, the sides of the large and the small
# cosine blocks, and how many blocks hold a cell along each axis.
_SKETCH_MEMBERS = {1: 16, 2: 1, 3: 1}
_COSINE_BLOCKS = {1: (128, 32, 4), 2: (16, 8, 4), 3: (8, 4, 2)}
_PROBE_SIZE = 0.1
# Small grids take several probes, where they are cheap, since one gives a noisy divergence.
_PROBED_CELLS, _MOST_PROBES = 2**14, {1: 4, 2: 2, 3: 1}


@dataclass(frozen=True)
class Family:
    """Experts with one basis, the prior that they learned, and their estimate on the sketch."""

    basis: Basis
    prior: Prior
    sketch: Floats


class Ensemble:
    """Partition estimates of each degree, for 3D `values` with unit noise and NaN gaps.

    Priors are learned, and sensitivity is measured, on a cheap lattice: the sketch.
    """

    def __init__(
        self,
        values: Floats,
        features: Floats | None,
        model: Adaptive,
        rng: np.random.Generator,
        threads: int | None,
    ) -> None:
        self.values, self.threads = values, threads
        self.observed = ~np.isnan(values)
        axes = count_axes(values.shape)
        *sides, overlap = _COSINE_BLOCKS[axes]
        self.large, self.small = (CosineBlocks(values.shape, side, overlap) for side in sides)
        [self._sketch] = draw_lattices(values.shape, _SKETCH_MEMBERS[axes], rng)
        bases = _bases(values, features, model.degree)
        self._families = run_tasks(self._learn, bases, threads)

        lattices = [draw_lattices(values.shape, model.members, rng) for _ in bases]
        probes = min(_MOST_PROBES[axes], -(-_PROBED_CELLS // values.size))
        self._probes = _PROBE_SIZE * rng.choice([-1.0, 1.0], (probes, *values.shape))
        jobs: list[Callable[[], Floats]] = [
            functools.partial(_estimate, lattice, values, family)
            for family, shares in zip(self._families, lattices, strict=True)
            for lattice in shares
        ]
        count = len(jobs)
        jobs += [
            functools.partial(_estimate, self._sketch, values + probe, family)
            for probe in self._probes
            for family in self._families
        ]
        results = np.array(run_tasks(lambda job: job(), jobs, threads))
        sketches = np.array([family.sketch for family in self._families])
        #: (families, *grid), valid at every cell.
        self.partitions = results[:count].reshape(len(bases), -1, *values.shape).mean(axis=1)
        # The sketch is one more member.
        self.partitions += 0.1 * (sketches - self.partitions)
        self._responses = results[count:].reshape(probes, *sketches.shape) - sketches

    def _learn(self, basis: Basis) -> Family:
        tree = Tree(self._sketch, self.values, basis)
        # Flat pieces want a spike at zero; slopes serve textures, which want a narrow slab.
        prior = Prior.initial(self._sketch, 2.0 if basis.regressors else 0.0)
        prior = tree.learn(prior, 1 if self.values.size > SMALL_GRID else 3)
        return Family(basis, prior, tree.estimate(prior))

    def sketch(self, values: Floats) -> Floats:
        """Cheap `partitions` of other values on this grid."""
        estimate = functools.partial(_estimate, self._sketch, values)
        return np.array(run_tasks(estimate, self._families, self.threads))

    def combine(self, noise: Noise) -> Floats:
        """The mixture with the least Stein risk estimate. Gaps hold a rough estimate."""
        pilot = self.partitions.mean(axis=0)
        segments = Segments(self.values, pilot) if Segments.suit(self.values) else None
        inputs = [(self.values, self.partitions)]
        inputs += [
            (self.values + probe, self.partitions + response)
            for probe, response in zip(self._probes, self._responses, strict=True)
        ]
        rivals, *probed = run_tasks(
            lambda pair: self._rivals(pair[0], pair[1], segments), inputs, self.threads
        )
        products = (np.array(probed) - rivals) * self._probes[:, None]
        divergence = products[..., self.observed].sum(axis=-1).mean(axis=0) / _PROBE_SIZE**2
        if segments is not None:
            divergence[len(self.partitions)] *= segments.HIDDEN_FREEDOM
        weights = stack_weights((rivals - self.values)[:, self.observed], divergence)
        freedom = np.clip(weights @ divergence / self.observed.sum(), 0, 1)
        trust = noise.trust(freedom, count_axes(self.values.shape))
        mixture = rivals[-1] + trust * (np.einsum("k,k...", weights, rivals) - rivals[-1])
        return np.where(self.observed, mixture, pilot)

    def _rivals(self, values: Floats, partitions: Floats, segments: Segments | None) -> Floats:
        """Every estimate of `values`, and last the values themselves."""
        pilot = partitions.mean(axis=0)
        filled = np.where(self.observed, values, pilot)
        large = self.large.shrink(filled, pilot, 2.0)
        steps = [] if segments is None else [segments.estimate(values)]
        return np.array([*partitions, *steps, large, self.small.shrink(filled, large), filled])


def _estimate(lattice: Lattice, values: Floats, family: Family) -> Floats:
    return Tree(lattice, values, family.basis).estimate(family.prior)


def _bases(values: Floats, features: Floats | None, degree: int) -> list[Basis]:
    """The dearest first, which keeps threads evenly loaded."""
    bases = [polynomials(values, each) for each in range(degree, -1, -1)]
    if features is None:
        return bases
    ridge = ridge_for(values - np.nanmedian(values))
    covariates = Basis(list(np.moveaxis(features, -1, 0)), [ridge] * features.shape[-1])
    return [basis + covariates for basis in bases] + bases[:1]
