"""Let each dyadic rectangle move the mixture towards the candidate that does best within it."""

import math

import numpy as np

from omadre._core.arrays import Floats, Shape
from omadre._denoise import recipe
from omadre._denoise.mixing import stack_weights


def local_shares(errors: Floats, optimism: Floats, weight: Floats) -> Floats:
    """(estimates, *grid): the share of each estimate at each cell.

    Parameters
    ----------
    errors : (estimates, *grid)
        Each estimate minus the data.
    optimism : (estimates, *grid)
        The derivative of each estimate by the cell's own value, as far as a probe shows it,
        times the noise's variance and the weight.
    weight : (*grid)
        The cell's precision, and zero in gaps.
    """
    count = len(errors)
    shares = stack_weights(
        (errors * np.sqrt(weight)).reshape(count, -1), optimism.reshape(count, -1).sum(axis=1)
    ).reshape(-1, 1, 1, 1)
    for sides in _halvings(weight.shape):
        error, own = mixed(shares, errors), mixed(shares, optimism)
        # One estimate at a time, to spare the memory.
        terms = (
            _risk_terms(errors[k, None] - error, optimism[k, None] - own, error, weight, sides)
            for k in range(count)
        )
        curvature, slope, doubt = np.concatenate(list(terms), axis=1)
        surplus = np.maximum(-slope - recipe.LOCAL_CAUTION * doubt, 0)
        steps = np.minimum(surplus / curvature, 1)
        gains = steps * (2 * surplus - steps * curvature)
        steps *= recipe.LOCAL_STEP * (np.arange(count).reshape(-1, 1, 1, 1) == gains.argmax(axis=0))
        if steps.any():
            kept = 1 - _at_cells(steps.sum(axis=0, keepdims=True), sides, weight.shape)
            shares = np.multiply(shares, kept, shares if shares[:1].shape == kept.shape else None)
            for k in np.flatnonzero(steps.any(axis=(1, 2, 3))):
                shares[k, None] += _at_cells(steps[k, None], sides, weight.shape)
    return shares


def _risk_terms(
    move: Floats, change: Floats, error: Floats, weight: Floats, sides: Shape
) -> Floats:
    """In each rectangle, for one estimate: the curvature, the slope, and the slope's doubt."""
    weighted = weight * move
    # A step t towards an estimate changes the estimated risk by t² curvature + 2 t slope.
    curvature = _sums(weighted * move, sides) + 1e-9
    # The variance here may be above the window's, so more freedom is charged in excess.
    freedom = _sums(change, sides)
    slope = _sums(weighted * error, sides) + freedom + recipe.LOCAL_DOUBT * freedom.clip(0)
    # Both the noise and the probe make the slope uncertain.
    return np.stack([curvature, slope, np.sqrt(curvature + 3 * _sums(change**2, sides))])


def mixed(shares: Floats, fields: Floats) -> Floats:
    """`fields` is (..., estimates, *grid)."""
    return np.asarray(np.einsum("kxyz,...kxyz->...xyz", shares, fields))


def _halvings(shape: Shape) -> list[Shape]:
    """The sides of the blocks at each level, the largest first. A rectangle is two blocks wide."""
    side, levels = 1 << (max(shape) - 1).bit_length() >> 2, []
    step = 2 if math.prod(shape) == max(shape) else 1
    while side and math.prod(min(2 * side, n) for n in shape) >= recipe.FEWEST_MIXED_CELLS:
        levels.append(tuple(min(side, n) for n in shape))
        side >>= step
    return levels


def _sums(fields: Floats, sides: Shape) -> Floats:
    """Over the rectangle around each corner of the blocks, so that rectangles overlap by half."""
    for axis, side in enumerate(sides, start=1):
        if fields.shape[axis] > side:
            blocks = np.add.reduceat(fields, np.arange(0, fields.shape[axis], side), axis)
            edge = np.zeros_like(blocks.take([0], axis))
            fields = np.concatenate([edge, blocks], axis) + np.concatenate([blocks, edge], axis)
        elif side > 1:
            fields = fields.sum(axis, keepdims=True)
    return fields


def _at_cells(corners: Floats, sides: Shape, shape: Shape) -> Floats:
    """Linear interpolation, which leaves no seam."""
    for axis, (side, length) in enumerate(zip(sides, shape, strict=True), start=1):
        if length > side:
            block, place = np.divmod(np.arange(length), side)
            share = ((place + 0.5) / side).reshape(-1, *[1] * (3 - axis))
            corners = (1 - share) * corners.take(block, axis) + share * corners.take(
                block + 1, axis
            )
    return corners
