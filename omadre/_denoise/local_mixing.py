"""Let each dyadic rectangle move the mixture towards the candidate that does best within it."""

import math
from collections.abc import Sequence

import numpy as np

from omadre import _kernels
from omadre._core.arrays import Floats, Shape
from omadre._denoise import recipe
from omadre._denoise.mixing import stack_weights


def local_mixture(estimates: Sequence[np.ndarray], weight: Floats) -> np.ndarray:
    """(quantities, *grid): the mixture of each quantity, with shares that vary from cell to cell.

    Parameters
    ----------
    estimates : each (quantities, *grid), in single precision
        The first quantity is the error: the estimate minus the data. The second is the optimism:
        the derivative by the cell's own value, as far as a probe shows it, times the noise's
        variance and the weight. Any others have no say in the shares.
    weight : (*grid)
        The cell's precision, and zero in gaps.
    """
    weight = weight.astype(np.float32)
    totals = np.array([each[1].sum(axis=-1).sum(dtype=float) for each in estimates])
    shares = stack_weights([each[0].ravel() for each in estimates], totals, weight.ravel())
    mixture = np.zeros_like(estimates[0])
    for k in np.flatnonzero(shares).tolist():
        mixture += np.float32(shares[k]) * estimates[k]
    for sides in _halvings(weight.shape):
        sums = np.zeros((len(estimates), 4, *-(-np.array(weight.shape) // sides)))
        for estimate, own in zip(estimates, sums, strict=True):
            _kernels.denoise_single.sum_risk_terms(estimate, mixture, weight, sides, own)
        steps = _steps(*_around_corners(sums).swapaxes(0, 1)).astype(np.float32)
        moves = []
        for k in np.flatnonzero(steps.any(axis=(1, 2, 3))).tolist():
            cells, step = _at_cells(steps[k], sides, weight.shape)
            move = estimates[k][:, *cells] - mixture[:, *cells]
            moves.append((cells, np.multiply(move, step, move)))
        for cells, move in moves:
            mixture[:, *cells] += move
    return mixture


def _steps(curvature: Floats, slope: Floats, freedom: Floats, scatter: Floats) -> Floats:
    """(estimates, *rectangles): how far to go towards the one that gains most.

    A step t changes the estimated risk by t² curvature + 2 t (slope + freedom).
    """
    curvature = curvature + 1e-9
    # The variance here may be above the window's, so more freedom is charged in excess.
    slope = slope + freedom + recipe.LOCAL_DOUBT * freedom.clip(0)
    # Both the noise and the probe make the slope uncertain.
    surplus = np.maximum(-slope - recipe.LOCAL_CAUTION * np.sqrt(curvature + 3 * scatter), 0)
    steps = np.minimum(surplus / curvature, 1)
    best = np.argmax(steps * (2 * surplus - steps * curvature), axis=0)
    return np.where(
        np.arange(len(steps)).reshape(-1, 1, 1, 1) == best, recipe.LOCAL_STEP * steps, 0
    )


def _halvings(shape: Shape) -> list[Shape]:
    """The sides of the blocks at each level, the largest first. A rectangle is two blocks wide."""
    side, levels = 1 << (max(shape) - 1).bit_length() >> 2, []
    step = 2 if math.prod(shape) == max(shape) else 1
    while side and math.prod(min(2 * side, n) for n in shape) >= recipe.FEWEST_MIXED_CELLS:
        levels.append(tuple(min(side, n) for n in shape))
        side >>= step
    return levels


def _around_corners(blocks: Floats) -> Floats:
    """Sums over the rectangle around each corner of the blocks. Rectangles overlap by half."""
    for axis in (-3, -2, -1):
        if blocks.shape[axis] > 1:
            edge = np.zeros_like(blocks.take([0], axis))
            blocks = np.concatenate([edge, blocks], axis) + np.concatenate([blocks, edge], axis)
    return blocks


def _at_cells(
    corners: np.ndarray, sides: Shape, shape: Shape
) -> tuple[tuple[slice, ...], np.ndarray]:
    """The box of cells that any step reaches, and in it their linear interpolation."""
    cells, stepped = [slice(None)] * 3, np.nonzero(corners)
    for axis in (2, 1, 0):
        if shape[axis] > (side := sides[axis]):
            first, last = max(stepped[axis].min() - 1, 0), stepped[axis].max() + 1
            cells[axis] = slice(first * side, min(last * side, shape[axis]))
            lines = np.moveaxis(corners, axis, 0)[first : last + 1, None]
            ramp = (np.arange(side, dtype=corners.dtype) + 0.5) / side
            values = np.diff(lines, axis=0) * ramp[:, None, None]
            values += lines[:-1]
            values = values.reshape(-1, *values.shape[2:])[: shape[axis] - first * side]
            corners = np.moveaxis(values, 0, axis)
    return tuple(cells), corners
