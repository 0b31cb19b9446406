"""Matérn covariances of unit variance, along time or in the plane of a frame."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from omadre._core.arrays import Floats, Shape
from omadre._denoise.gaps import recipe

_SHORTEST_RANGE = 0.6
# Ranges so short that cells are independent, and so long that they are equal.
_NUGGET, _CONSTANT = 0.01, 1e7
_HARMONICS = 6

#: The coefficients of i², i·j and j² in the square of a distance. The determinant is one.
Metric = tuple[float, float, float]
_ROUND: Metric = (1.0, 0.0, 1.0)


class Matern(NamedTuple):
    """Of smoothness 3/2, or 1/2 if `rough`. With `tones`, it is the envelope of those waves."""

    range: float
    rough: bool = False
    metric: Metric = _ROUND
    tones: tuple[float, ...] = (0.0,)

    @property
    def shares(self) -> Floats:
        """Of the variance, for each tone."""
        shares = 1 / np.arange(1, len(self.tones) + 1) ** 2
        return np.asarray(shares / shares.sum())


def along_time(frames: int, seasons: tuple[float, ...]) -> list[Matern]:
    family = [Matern(_NUGGET, True)]
    if frames == 1:
        return family
    family += [Matern(reach, rough) for reach in _ranges(frames) for rough in (True, False)]
    family.append(Matern(_CONSTANT * frames, True))
    for season in seasons:
        tones = tuple(
            2 * np.pi * k / season for k in range(1, min(int(season / 2), _HARMONICS) + 1)
        )
        for reach, group in itertools.product((2 * season, 20 * season), (tones[:1], tones[1:])):
            if group:
                family.append(Matern(min(reach, frames / 2), True, tones=group))
    return family


def in_plane(*shape: int) -> list[Matern]:
    if max(shape) == 1:
        return [Matern(_NUGGET)]
    metrics, r = [_ROUND], recipe.STRETCH
    if min(shape) > 1:
        mean, skew = (r + 1 / r) / 2, r - 1 / r
        metrics += [(r, 0, 1 / r), (1 / r, 0, r), (mean, skew, mean), (mean, -skew, mean)]
    family = [Matern(reach, False, metric) for reach in _ranges(max(shape)) for metric in metrics]
    return [Matern(_NUGGET), *family]


def covariances(family: list[Matern], i: Floats, j: Floats | float = 0.0) -> Floats:
    """(family, lags), at the lags `i` along time, or (`i`, `j`) in the plane."""
    a, b, c = np.array([kernel.metric for kernel in family]).T[..., None]
    r = np.sqrt(a * i * i + b * i * j + c * j * j) / [[kernel.range] for kernel in family]
    result = np.exp(-r) * (1 + r * [[not kernel.rough] for kernel in family])
    for row, kernel in zip(result, family, strict=True):
        if any(kernel.tones):
            row *= kernel.shares @ np.cos(np.outer(kernel.tones, i))
    return np.asarray(result)


def time_spectra(family: list[Matern], length: int) -> Floats:
    """(family, frequencies), on a circle of `length` frames."""
    angles = 2 * np.pi * np.fft.fftfreq(length)
    result = np.zeros((len(family), length))
    plain = 2 - 2 * np.cos(angles)
    for row, kernel in zip(result, family, strict=True):
        # The transforms of ρ^|h| and of |h|·ρ^|h|, in a form that long ranges do not cancel.
        rho, rest = math.exp(-1 / kernel.range), -math.expm1(-1 / kernel.range)
        for tone, share in zip(kernel.tones, kernel.shares, strict=True):
            for shift in {tone, -tone}:
                square = 2 - 2 * np.cos(angles - shift) if shift else plain
                below = rest**2 + rho * square
                density = rest * (1 + rho) / below
                if not kernel.rough:
                    density += rho * (2 * rest**2 - (1 + rho**2) * square) / below**2 / kernel.range
                row += share / (2 if tone else 1) * density
    # No wave holds more than the whole variance.
    return np.clip(result, 0, length)


def plane_spectra(family: list[Matern], shape: Shape) -> Iterator[Floats]:
    """The spectrum of each on a torus of `shape`, laid out as by `rfft2`."""
    axes = sum(side > 1 for side in shape)
    power = 1.5 + axes / 2
    squares = {metric: _aliased(metric, shape, power) for metric in {k.metric for k in family}}
    for kernel in family:
        base = 1 + np.float32(kernel.range**2) * squares[kernel.metric]
        if kernel.range == _NUGGET:
            yield np.ones_like(base)
        else:
            height = 4 * kernel.range if axes == 1 else 6 * np.pi * kernel.range**2
            density = np.float32(height) / (base * base * (1 if axes == 1 else np.sqrt(base)))
            yield np.minimum(density, math.prod(shape))


def _aliased(metric: Metric, shape: Shape, power: float) -> Floats:
    """The squared frequency at which a power law has as much as its nearest aliases together."""
    u = 2 * np.pi * np.fft.fftfreq(shape[0]).astype(np.float32)[:, None]
    v = 2 * np.pi * np.fft.rfftfreq(shape[1]).astype(np.float32)
    a, b, c = metric
    rows = [u, u - np.copysign(2 * np.pi, u)][: 1 + (shape[0] > 1)]
    columns = [v, v - 2 * np.pi][: 1 + (shape[1] > 1)]
    own, *others = (c * i * i - b * i * j + a * j * j for i in rows for j in columns)
    return np.asarray(own * sum(((own / x) ** power for x in others), 1.0) ** (-1 / power))


def _ranges(side: int) -> list[float]:
    longest = max(1, recipe.LONGEST_RANGE * side / _SHORTEST_RANGE)
    count = 1 + int(math.log(longest, recipe.RANGE_RATIO))
    return [_SHORTEST_RANGE * recipe.RANGE_RATIO**k for k in range(count)]
