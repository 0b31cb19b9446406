"""The test signals of Chatterjee and Goswami, free of noise.

Each function takes the side length ``n`` and samples its formula at 1/n, 2/n, ..., 1.

>>> from omadre import signals
>>> signals.piecewise_constant(10)
array([0., 2., 2., 1., 1., 2., 2., 2., 0., 0.])
>>> signals.circle(64).shape
(64, 64)
"""

import numpy as np

from omadre._core.checks import as_count

__all__ = [
    "box",
    "bump",
    "circle",
    "piecewise_constant",
    "piecewise_linear",
    "piecewise_quadratic",
    "sinusoid",
]


def piecewise_constant(n: int) -> np.ndarray:
    """A series of five equal pieces, at heights 0, 2, 1, 2 and 0.

    The paper's closed intervals overlap at 2/5 and 3/5. Here a shared point belongs to the piece
    that it starts.

    Parameters
    ----------
    n : int
        The number of cells.

    Returns
    -------
    ndarray of shape (n,)
        The signal at x = 1/n, 2/n, ..., 1.
    """
    fifths = 5 * _cells(n)
    return np.select([fifths < n, fifths < 2 * n, fifths < 3 * n, fifths <= 4 * n], [0.0, 2, 1, 2])


def piecewise_linear(n: int) -> np.ndarray:
    """A continuous series of three lines, through 0, 2, -2 and -5/3.

    Parameters
    ----------
    n : int
        The number of cells.

    Returns
    -------
    ndarray of shape (n,)
        The signal at x = 1/n, 2/n, ..., 1.
    """
    return np.interp(_cells(n) / n, [0, 1 / 3, 2 / 3, 1], [0, 2, -2, -5 / 3])


def piecewise_quadratic(n: int) -> np.ndarray:
    """A smooth hill of three parabolas, 3 high.

    The middle one has its roots at 1/2 ± 1/√12. The paper misprints one of them, which would tear
    the curve apart.

    Parameters
    ----------
    n : int
        The number of cells.

    Returns
    -------
    ndarray of shape (n,)
        The signal at x = 1/n, 2/n, ..., 1.
    """
    x = _cells(n) / n
    from_middle = np.abs(x - 1 / 2)
    return np.where(from_middle < 1 / 6, 3 - 36 * from_middle**2, 18 * (from_middle - 1 / 2) ** 2)


def sinusoid(n: int) -> np.ndarray:
    """The series sin 2πx + cos 5πx of the paper's three 1D tables.

    Parameters
    ----------
    n : int
        The number of cells.

    Returns
    -------
    ndarray of shape (n,)
        The signal at x = 1/n, 2/n, ..., 1.
    """
    x = _cells(n) / n
    return np.sin(2 * np.pi * x) + np.cos(5 * np.pi * x)


def box(n: int) -> np.ndarray:
    """An image that is 1 on the middle third of both axes, and 0 elsewhere.

    Parameters
    ----------
    n : int
        The number of cells along each side.

    Returns
    -------
    ndarray of shape (n, n)
        The signal at x, y = 1/n, 2/n, ..., 1.
    """
    thirds = 3 * _cells(n)
    inside = (n <= thirds) & (thirds <= 2 * n)
    return np.outer(inside, inside).astype(float)


def circle(n: int) -> np.ndarray:
    """An image that is 1 on the central disc of radius n/4, and 0 elsewhere.

    Parameters
    ----------
    n : int
        The number of cells along each side.

    Returns
    -------
    ndarray of shape (n, n)
        The signal at x, y = 1/n, 2/n, ..., 1.
    """
    squares = (_cells(n) - n / 2) ** 2
    return (np.add.outer(squares, squares) <= (n / 4) ** 2).astype(float)


def bump(n: int) -> np.ndarray:
    """An image of the smooth hill sin πx · sin πy.

    Parameters
    ----------
    n : int
        The number of cells along each side.

    Returns
    -------
    ndarray of shape (n, n)
        The signal at x, y = 1/n, 2/n, ..., 1.
    """
    profile = np.sin(np.pi * _cells(n) / n)
    return np.outer(profile, profile)


def _cells(n: int) -> np.ndarray:
    return np.arange(1, as_count(n, "The side length n", minimum=1) + 1)
