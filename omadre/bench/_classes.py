"""One signal from each class that the paper gives a rate for."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from omadre import signals


@dataclass(frozen=True)
class SignalClass:
    """With polynomials of `degree`, the bound on the MSE grows as N^exponent · (ln N)^log_power.

    The power of the logarithm counts the λ² ∝ ln N that the theorems require.
    """

    name: str
    signal: Callable[[int], np.ndarray]
    n_dims: int
    degree: int
    exponent: float
    log_power: float


def _axes(n: int, n_dims: int) -> list[np.ndarray]:
    return [(index + 1) / n for index in np.indices((n,) * n_dims, sparse=True)]


def ball(n: int) -> np.ndarray:
    return np.less_equal(sum((x - 0.5) ** 2 for x in _axes(n, 3)), 0.35**2).astype(float)


def square_root(n: int) -> np.ndarray:
    return 2 * np.sqrt(*_axes(n, 1))


def diagonal_step(n: int) -> np.ndarray:
    return np.greater(sum(_axes(n, 2)), 1).astype(float)


def parabola(n: int) -> np.ndarray:
    return 8 * (_axes(n, 1)[0] - 0.5) ** 2


def rough_then_flat(n: int) -> np.ndarray:
    """A chirp on the first half, and the constant 1 on the second."""
    (x,) = _axes(n, 1)
    return np.where(x <= 0.5, 1 + np.sin(48 * np.pi * x**2), 1.0)


CLASSES = (
    SignalClass("piecewise constant", signals.piecewise_constant, 1, 0, -1.0, 3),
    SignalClass("piecewise constant", signals.box, 2, 0, -1.0, 4),
    SignalClass("piecewise linear", signals.piecewise_linear, 1, 1, -1.0, 3),
    SignalClass("piecewise quadratic", signals.piecewise_quadratic, 1, 2, -1.0, 3),
    SignalClass("bounded variation", signals.sinusoid, 1, 0, -2 / 3, 2),
    SignalClass("bounded variation", signals.circle, 2, 0, -1 / 2, 2),
    SignalClass("bounded variation", ball, 3, 0, -1 / 3, 2),
    SignalClass("bounded variation, order 2", signals.sinusoid, 1, 1, -4 / 5, 9 / 5),
    SignalClass("bounded variation, order 3", signals.sinusoid, 1, 2, -6 / 7, 13 / 7),
    SignalClass("monotone", square_root, 1, 0, -2 / 3, 2),
    SignalClass("monotone", diagonal_step, 2, 0, -1 / 2, 2),
    SignalClass("convex", parabola, 1, 1, -4 / 5, 9 / 5),
)
