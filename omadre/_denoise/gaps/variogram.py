"""Learn a stationary covariance from the mean squares of differences at many lags.

The covariance is a sum of products of a Matérn along time and one in the plane, so it can hold each
cell's own mean and season beside weather at several scales. Second differences tell how smooth the
field is, and differences in time of differences in space tell how long each scale lasts.
"""

import math
from typing import NamedTuple

import numpy as np

from omadre._core.arrays import Floats, Shape
from omadre._denoise.gaps import matern, recipe

# The cells at which differences are taken.
_SAMPLE, _PICTURE_SAMPLE = 3000, 12000
_STENCILS = ([1], [1, -1], [1, -2, 1])
# The autocorrelation of each stencil, with both signs of a lag together.
_ECHOES = np.array([[1, 0, 0], [2, -2, 0], [6, -8, 2]])
_DIRECTIONS = ((0, 1), (1, 0), (1, 1), (1, -1))
# Single precision resolves no more than this range of power.
_DEEPEST = 1e-12


class _Difference(NamedTuple):
    """Of `order` 0, 1 or 2, over the lag `i` along time, or (`i`, `j`) in the plane."""

    order: int
    i: int = 0
    j: int = 0


class Covariance:
    """That of `values`, up to a factor."""

    def __init__(self, values: Floats, seasons: tuple[float, ...]) -> None:
        frames, *plane = values.shape
        self._timed, self._planar = matern.along_time(frames, seasons), matern.in_plane(*plane)
        steps, offsets = _along_time(frames, seasons), _in_plane(*plane)
        squares, counts = _mean_squares(values, steps, offsets)
        # Long lags overlap, and so hold less evidence than their number suggests.
        durations = [max(1, step.i) for step in steps]
        areas = [max(1, math.hypot(*offset[1:])) ** (1 + (min(plane) > 1)) for offset in offsets]
        overlap = recipe.LAG_OVERLAP * np.outer(durations, areas) / np.sum(~np.isnan(values))
        trust = counts / (1 + counts * (overlap + 1 / recipe.VARIOGRAM_TRUST))
        # The variance depends on the trend. It serves only where no difference was seen.
        trust[0, 0] *= not trust.ravel()[1:].any()
        expected = _expected(self._timed, steps), _expected(self._planar, offsets)
        self._variances = _fit(squares, trust, *expected)

    def along_time(self, lags: int) -> Floats:
        """Of a cell with itself, from lag zero on."""
        return self._variances.sum(axis=1) @ matern.covariances(self._timed, np.arange(1.0 * lags))

    def spectrum(self, torus: Shape) -> Floats:
        """In single precision, and laid out as by `rfftn`."""
        profiles = self._variances.T @ matern.time_spectra(self._timed, torus[0])
        densities = matern.plane_spectra(self._planar, torus[1:])
        total = np.zeros((torus[0], torus[1], torus[2] // 2 + 1), np.float32)
        for profile, density in zip(profiles.astype(np.float32), densities, strict=True):
            total += profile[:, None, None] * density
        return np.asarray(np.maximum(total / total.max(), _DEEPEST))


def _lags(side: int) -> list[int]:
    return [2**k for k in range(max(1, side // 2).bit_length())]


def _along_time(frames: int, seasons: tuple[float, ...]) -> list[_Difference]:
    lags = {*_lags(frames), *(round(k * season) for season in seasons for k in (0.5, 1, 2, 4))}
    steps = [_Difference(1, lag) for lag in sorted(lags)] + [_Difference(2, k) for k in (1, 2, 4)]
    return [_Difference(0), *(step for step in steps if step.order * step.i < frames)]


def _in_plane(rows: int, columns: int) -> list[_Difference]:
    return [_Difference(0)] + [
        _Difference(order, lag * i, lag * j)
        for lag in _lags(max(rows, columns))
        for i, j in _DIRECTIONS
        for order in (1, 2)
        if order * lag * i < 0.7 * rows and order * lag * abs(j) < 0.7 * columns
    ]


def _expected(family: list[matern.Matern], differences: list[_Difference]) -> Floats:
    """(differences, family): the mean square of each under each covariance."""
    order, i, j = np.array(differences).T
    total = sum(_ECHOES[order, k] * matern.covariances(family, k * i, k * j) for k in range(3))
    return np.maximum(total, 0).T


def _mean_squares(
    values: Floats, steps: list[_Difference], offsets: list[_Difference]
) -> tuple[Floats, Floats]:
    """(steps, offsets): of each step's difference of each offset's, and how many were seen."""
    frames, rows, columns = values.shape
    cells = np.flatnonzero(~np.isnan(values))
    most = _SAMPLE if frames > 1 else _PICTURE_SAMPLE
    if len(cells) > most:
        cells = np.sort(np.random.default_rng(0).choice(cells, most, replace=False))
    t, i, j = np.unravel_index(cells, values.shape)
    # Every index beyond the grid is clipped to one last NaN.
    flat = np.append(values.ravel().astype(np.float32), np.float32("nan"))
    delays = sorted({k * step.i for step in steps for k in range(step.order + 1)})
    starts = (t + np.array(delays)[:, None]) * (rows * columns)
    # (steps, 3): the rows of `delays` that each step takes, and their coefficients.
    taken = [[delays.index(min(k, step.order) * step.i) for k in range(3)] for step in steps]
    signs = np.array([[*_STENCILS[step.order], 0, 0][:3] for step in steps], np.float32)

    def moved(down: int, across: int) -> Floats:
        inside = (i + down < rows) & (j + across >= 0) & (j + across < columns)
        places = np.where(inside, (i + down) * columns + j + across, values.size)
        return np.asarray(flat.take(starts + places, mode="clip"))

    sums, counts = np.zeros((2, len(steps), len(offsets)))
    own = moved(0, 0)
    for column, (order, down, across) in enumerate(offsets):
        others = (_STENCILS[order][k] * moved(k * down, k * across) for k in range(1, order + 1))
        differences = np.einsum("sk,skn->sn", signs, sum(others, own)[taken])
        counts[:, column] = len(cells) - np.isnan(differences).sum(axis=1)
        sums[:, column] = np.fmax(differences * differences, 0).sum(axis=1)
    return sums / np.maximum(counts, 1), counts


def _fit(squares: Floats, trust: Floats, timed: Floats, planar: Floats) -> Floats:
    """Variances, (along time, in the plane), with the least Itakura-Saito divergence.

    Multiplicative updates from an even start leave many scales alive where the data cannot choose.
    """
    squares = squares / (squares.max() or 1) + _DEEPEST
    tiny = 1e-100
    # Each starts as large as the lag that limits it most allows.
    variances = np.minimum(trust.sum() / (timed.T @ (trust / squares) @ planar + tiny), 1)
    variances /= variances.size
    for _ in range(recipe.VARIOGRAM_ROUNDS):
        model = timed @ variances @ planar.T + _DEEPEST
        weights = trust / model
        wanted, given = timed.T @ (weights * squares / model) @ planar, timed.T @ weights @ planar
        variances *= ((wanted + tiny) / (given + tiny)) ** recipe.OVERRELAXATION
    return np.asarray(np.maximum((variances + tiny) / (variances.max() + tiny), 1e-20))
