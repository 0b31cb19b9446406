"""A spline in tension through the known cells, at a cost that the size of a hole leaves alone."""

import numpy as np
from scipy.sparse import linalg

from omadre._core.arrays import Flags, Floats
from omadre._core.threads import check_cancelled

_STEPS = 16
_TENSION = 0.1


def interpolate(values: Floats) -> Floats:
    """Fill the NaN cells of `values`, which has at least one other cell.

    Each level of a pyramid starts from the level above, and takes a fixed number of conjugate
    gradient steps towards the least curvature plus a little slope.
    """
    gaps = np.isnan(values)
    if not gaps.any():
        return values
    start = _refine(interpolate(_coarsen(values, gaps)), values.shape)
    return _relax(np.where(gaps, start, values), gaps, _stiffness(values))


def _coarsen(values: Floats, gaps: Flags) -> Floats:
    sums, counts = np.where(gaps, 0, values), 1.0 - gaps
    for axis, side in enumerate(values.shape):
        sums, counts = (np.add.reduceat(x, np.arange(0, side, 2), axis) for x in (sums, counts))
    return np.divide(sums, counts, out=np.full(sums.shape, np.nan), where=counts > 0)


def _refine(coarse: Floats, shape: tuple[int, ...]) -> Floats:
    for axis, side in enumerate(shape):
        cells = np.arange(side)
        beside = np.clip(cells // 2 + 2 * (cells % 2) - 1, 0, coarse.shape[axis] - 1)
        coarse = 0.75 * coarse.take(cells // 2, axis) + 0.25 * coarse.take(beside, axis)
    return coarse


def _stiffness(values: Floats) -> Floats:
    """A weight for each axis: neighbours count for more where they differ less."""
    roughness = np.zeros(values.ndim)
    for axis in range(values.ndim):
        steps = np.diff(values, axis=axis)
        steps = steps[~np.isnan(steps)]
        roughness[axis] = np.mean(steps**2) if steps.size else np.nan
    largest = np.max(roughness, initial=0, where=~np.isnan(roughness))
    if largest == 0:
        return np.ones(values.ndim)
    stiffness = 1 / np.clip(np.nan_to_num(roughness / largest, nan=1), 0.01, 1)
    return stiffness / stiffness.max()


def _laplacian(field: Floats, stiffness: Floats) -> Floats:
    result = np.zeros_like(field)
    for axis, weight in enumerate(stiffness):
        if field.shape[axis] > 1:
            flux = np.diff(field, axis=axis)
            flux *= weight
            before = (slice(None),) * axis
            result[(*before, slice(1, None))] += flux
            result[(*before, slice(-1))] -= flux
    return result


def _relax(field: Floats, gaps: Flags, stiffness: Floats) -> Floats:
    def force(cells: Floats) -> Floats:
        check_cancelled()
        x = cells.reshape(field.shape)
        return (gaps * _laplacian(_laplacian(x, stiffness) + _TENSION * x, stiffness)).ravel()

    operator = linalg.LinearOperator((field.size, field.size), force, dtype=float)
    step, _ = linalg.cg(operator, -force(field), rtol=1e-12, maxiter=_STEPS)
    return np.asarray(field + step.reshape(field.shape))
