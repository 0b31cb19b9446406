"""Kriging on a regular grid, in O(n log n) time.

The grid lies on a larger torus, where a stationary covariance and its inverse are products in the
Fourier domain. The gaps take the values that make the field likeliest, by conjugate gradients that
start from the same problem on every second cell.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import fft

from omadre._core.arrays import Flags, Floats, Shape
from omadre._core.threads import check_cancelled
from omadre._denoise.gaps import recipe
from omadre._denoise.gaps.trend import plane
from omadre._denoise.gaps.variogram import Covariance

# So few unknown cells are solved for at once.
_MOST_DIRECT = 200
# Larger levels are solved in single precision, which is quicker.
_MOST_DOUBLES = 2**14

Operator = Callable[[Floats], Floats]


class Kriging:
    """Fills the gaps of any field like `values`, whose covariance it learns, around a plane."""

    def __init__(self, values: Floats, seasons: tuple[float, ...] = ()) -> None:
        padding = recipe.PICTURE_PADDING if len(values) == 1 else recipe.STACK_PADDING
        self._torus = tuple(_padded(side, padding) for side in values.shape)
        self._spectrum = Covariance(values - plane(values), seasons).spectrum(self._torus)

    def __call__(self, values: Floats, steps: int) -> Floats:
        trend, gaps, inside = plane(values), np.isnan(values), tuple(map(slice, values.shape))
        rest = np.where(gaps, 0, values - trend)
        size = np.abs(rest).max()
        if not size:
            return trend
        field, unknown = np.zeros(self._torus), np.ones(self._torus, bool)
        field[inside], unknown[inside] = rest / size, gaps
        solved = _solve(field, unknown, self._spectrum, steps)
        return np.where(gaps, trend + size * solved[inside], values)


def _padded(side: int, padding: float) -> int:
    """A length that transforms quickly, and can be halved a few times."""
    if side == 1:
        return 1
    unit = min(max(2, 1 << (side // 24).bit_length()), 16)
    least = side + max(4, int(padding * side))
    return unit * int(fft.next_fast_len(-(-least // unit), real=True))


def _forward(field: Floats) -> Floats:
    return np.asarray(fft.rfftn(field, axes=_axes(field.shape)))


def _backward(waves: Floats, shape: Shape) -> Floats:
    axes = _axes(shape)
    return np.asarray(fft.irfftn(waves, [shape[axis] for axis in axes], axes, overwrite_x=True))


def _axes(shape: Shape) -> list[int]:
    return [axis for axis in (0, 1) if shape[axis] > 1] + [2]


def _solve(field: Floats, unknown: Flags, spectrum: Floats, steps: int) -> Floats:
    """`field` is zero where `unknown`."""
    shape = field.shape
    if np.count_nonzero(unknown) <= _MOST_DIRECT:
        return _solve_directly(field.astype(float), unknown, spectrum.astype(float))
    kind: Any = np.float64 if field.size <= _MOST_DOUBLES else np.float32
    field, mask, spectrum = field.astype(kind), unknown.astype(kind), spectrum.astype(kind)

    def product(factor: Floats, x: Floats) -> Floats:
        waves = _forward(x)
        waves *= factor
        result = _backward(waves, shape)
        result *= mask
        return result

    covariance = _backward(spectrum.astype(float), shape)
    coarse = _every_second(covariance)
    if field[coarse].size < field.size and not unknown[coarse].all():
        aliased = np.maximum(_forward(covariance[coarse]).real, spectrum.min() / 8)
        more = min(recipe.MOST_STEPS, round(recipe.STEP_GROWTH * steps))
        start = _solve(field[coarse], unknown[coarse], aliased, more)
        # Krige from the coarse cells, now that all of them are known.
        sources = np.zeros_like(field)
        sources[coarse] = _backward(_forward(start) / aliased, start.shape)
        field += product(spectrum, sources)

    # The covariance alone overrates the long waves, which the data hold in place. The circulant
    # nearest to the system (T. Chan's) tells by how much.
    precision, overlap = 1 / spectrum, _backward(np.abs(_forward(mask)) ** 2, shape)
    held = _forward(_backward(precision, shape) * (overlap / overlap.flat[0])).real.clip(0)
    # Deep holes need the long waves, and the cells beside the data then need the short ones.
    last = round(recipe.FINISHING_SHARE * steps)
    first, final = (partial(product, 1 / (precision + a * held)) for a in recipe.ANCHORINGS)
    _descend(field, partial(product, precision), [first] * (steps - last) + [final] * last)
    return field


def _descend(field: Floats, force: Operator, preconditioners: Sequence[Operator]) -> None:
    """Flexible conjugate gradients, in place: a step for each of the `preconditioners`."""
    # Rounding makes the directions drift, unless each is made conjugate to all before it.
    memory = len(preconditioners) if field.size <= _MOST_DOUBLES else 1
    directions, pushes = np.zeros((2, memory, field.size), field.dtype)
    residual, gained = -force(field), 0.0
    for step, precondition in enumerate(preconditioners):
        check_cancelled()
        direction = precondition(residual)
        direction -= np.dot(pushes[:step] @ direction.ravel(), directions[:step]).reshape(
            field.shape
        )
        push = force(direction)
        slope, curvature = np.vdot(direction, residual), np.vdot(direction, push)
        if curvature <= 0 or slope / curvature * slope <= 1e-14 * gained:
            break
        field += slope / curvature * direction
        residual -= slope / curvature * push
        gained += slope / curvature * slope
        directions[step % memory], pushes[step % memory] = (
            direction.ravel(),
            push.ravel() / curvature,
        )


def _solve_directly(field: Floats, unknown: Flags, spectrum: Floats) -> Floats:
    kernel = _backward(1 / spectrum, field.shape)
    system = kernel[tuple(np.subtract.outer(x, x) for x in np.nonzero(unknown))]
    system[np.diag_indices_from(system)] *= 1 + 1e-12
    force = _backward(_forward(field) / spectrum, field.shape)[unknown]
    field[unknown] = -np.linalg.solve(system, force)
    return field


def _every_second(covariance: Floats) -> tuple[slice, ...]:
    """Every second cell, along the axis where neighbours are most alike."""
    axes = [axis for axis, side in enumerate(covariance.shape) if side % 2 == 0 and side >= 8]
    best = max(axes, key=lambda axis: np.moveaxis(covariance, axis, 0)[1, 0, 0], default=None)
    return tuple(slice(None, None, 1 + (axis == best)) for axis in range(3))
