"""The posterior mean over all recursive dyadic partitions, with a regression in each rectangle."""

import numpy as np

from omadre import _kernels
from omadre._core.arrays import Floats
from omadre._core.threads import check_cancelled, slices
from omadre._denoise.partitions.basis import Regressors
from omadre._denoise.partitions.lattice import Lattice
from omadre._denoise.partitions.prior import Prior
from omadre._denoise.partitions.workspace import Workspace
from omadre._denoise.precision import kernel_for

MAX_REGRESSORS: int = _kernels.denoise_double.MAX_REGRESSORS
_NUMBERS_PER_CALL = 2**23


class Tree:
    """The fits to `values` in every rectangle of a lattice.

    `values` is 3D, and NaN where unobserved. `precision` is one over its noise's variance.
    """

    def __init__(
        self,
        lattice: Lattice,
        values: Floats,
        basis: Regressors,
        precision: Floats | float = 1.0,
        workspace: Workspace | None = None,
    ) -> None:
        self._lattice, self._basis, self._workspace = lattice, basis, workspace or Workspace()
        gaps = np.isnan(values)
        self._centre = float(values.mean(where=~gaps))  # Small values keep their digits.
        values = values - self._centre
        self._kernel = kernel_for(values, precision, basis.lever)
        variables = [1.0, precision, *basis.columns, values]
        self._cells = np.empty(
            (*values.shape[:2], len(variables), values.shape[2]), self._kernel.DTYPE
        )
        for channel, variable in enumerate(variables):
            self._cells[:, :, channel] = variable
        if gaps.any():
            np.copyto(self._cells, 0, where=gaps[:, :, None])

    def learn(self, prior: Prior, rounds: int) -> Prior:
        """Improve `prior` by expectation maximisation."""
        for _ in range(rounds):
            counts = np.zeros(prior.probabilities.shape)
            self._pass(prior, None, None, counts)
            counts[..., -1] = np.maximum(counts[..., -1] - counts[..., :-1].sum(axis=-1), 0)
            prior = prior.updated(counts)
        return prior

    def estimate(self, prior: Prior) -> Floats:
        """The posterior mean at every cell."""
        coefficients = np.empty((len(self._basis.columns) + 1, *self._lattice.shape))
        self._pass(prior, None, coefficients, None)
        intercept, *slopes = coefficients
        for slope, column in zip(slopes, self._basis.columns, strict=True):
            intercept += np.multiply(slope, column, slope)
        return np.asarray(intercept + self._centre)

    def average(self, prior: Prior, marks: np.ndarray) -> Floats:
        """(channels, *grid): at each cell, the weighted sum of its rectangles' `marks`.

        They have a shape from `Lattice.of_all`.
        """
        out = np.empty((marks.shape[2], *self._lattice.shape))
        streamed = marks.reshape(*marks.shape[:3], -1, self._kernel.VECTOR).swapaxes(2, 3)
        streamed = np.ascontiguousarray(streamed, self._kernel.DTYPE)
        self._pass(prior, streamed.reshape(marks.shape), out, None)
        return out

    def _pass(
        self, prior: Prior, marks: np.ndarray | None, out: Floats | None, counts: Floats | None
    ) -> None:
        lattice, kernel, variables = self._lattice, self._kernel, len(self._basis.columns) + 1
        # Each axis that can be halved has its chances and two flows. The last axis comes first.
        axes = 3 - next((a for a, side in enumerate(lattice.shape) if side > 1), 2)
        products = variables * (variables + 1) // 2
        summed = variables if marks is None else marks.shape[2]
        # A series has one strip, and no missing ones.
        missing = (1, 2 + variables + products + axes, lattice.width if axes > 1 else 1)
        zeros = np.zeros(missing, kernel.DTYPE)
        with self._workspace.lend(
            kernel.DTYPE,
            lattice.rectangles,
            [lattice.of_all(variables), lattice.of_all(axes)],
            [lattice.of_live(2 + variables + products, True), lattice.of_live(3, False)],
            [lattice.of_live(2 * axes, False), lattice.of_live(summed, True), (2, lattice.width)],
        ) as ((fits, chances), rising, falling):
            table = prior.for_kernel(kernel.DTYPE)
            ridges = np.array([*self._basis.ridges, 0], kernel.DTYPE)  # Never empty.
            batch = 1 + _NUMBERS_PER_CALL // (fits[0].size * variables)
            done, kept = [], fits[:1] if out is None else fits
            for rows in slices(len(fits), batch):
                kernel.ascend(
                    lattice, rows, self._cells, ridges, table, zeros, *rising, kept, chances
                )
                done.append(rows)
            for rows in reversed(done):
                check_cancelled()
                averaged = fits if marks is None else marks
                kernel.descend(
                    lattice, rows, table, chances, averaged, zeros, *falling, out, counts
                )
