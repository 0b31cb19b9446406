"""The noise level, from the finest detail in the quietest patches of a field.

Each patch is expanded in orthogonal polynomials. Half of the highest ones measure the noise,
and the others rank the patches by their texture. Under Gaussian noise the two are independent, so
choosing the quietest patches does not bias the level.
"""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from omadre._core.arrays import Flags, Floats
from omadre._core.grid import count_axes
from omadre._core.monomials import monomials

_PATCH_SIDE = {1: 12, 2: 8, 3: 4}
_SCATTERED_PATCH_CELLS = {1: 12, 2: 36, 3: 40}
MOST_PATCHES, _MOST_SCATTERED_PATCHES = 8192, 1024
_FEWEST_CELLS = 6
_FINEST_PARTS = (0.6, 0.3, 0.12)
_FLAT_RUN = 8
# For each part and half of a patch: its texture, its noise, their freedom, and a sample value.
_STATISTICS_SHAPE = (len(_FINEST_PARTS), 2, 4)


class Noise(NamedTuple):
    """σ, or 0 if none shows; σ over the field's spread; the share of the field that agrees on σ."""

    level: float
    relative: float
    support: float

    def trust(self, freedom: float, axes: int) -> float:
        """How much of the estimated noise to remove, given a fit's degrees of freedom per cell.

        Where a fit needs much freedom, the signal is nearly as rough as noise: there is little to
        gain, and much to lose if the noise was texture. That is likelier if few patches agree on
        it, or if it is strong. More axes tell the two apart better. The constants are empirical.
        """
        unsupported = (freedom * self.relative / self.support / 2.5) ** 2
        grainy = (freedom / 0.62) ** 6 * min(1, self.relative / 0.07) ** 2
        return (1 - (freedom / axes) ** 2) / (1 + unsupported + grainy)

    def unit(self, values: Floats) -> tuple[float, bool]:
        """The unit to measure `values` in, and whether they are exact but for rounding."""
        largest = float(np.nanmax(np.abs(values)))
        if self.level > 1e-10 * largest and largest > 0:
            return self.level, False
        return 0.01 * largest or 1.0, True


def estimate_noise(values: Floats, features: Floats | None = None) -> Noise:
    """The noise of a field with NaN gaps, beyond what `features` (*grid, k) explain locally."""
    return noise_level(patch_statistics(values, features))


def patch_statistics(
    values: Floats, features: Floats | None = None, most: int = MOST_PATCHES
) -> Floats:
    """One entry a patch. Those of several tiles of a field may be concatenated."""
    values = np.where(_in_flat_run(values), np.nan, values)
    found = _whole_patches(values, most) if features is None else None
    patches, basis, overlap = found or _scattered_patches(values, features, most)
    cells = patches.shape[1]
    # Noise leaves few ties. A patch with many lies on the edges of noise-free flat pieces.
    noisy = 2 * np.sum(np.diff(patches) == 0, axis=1) <= cells
    if cells < _FEWEST_CELLS or noisy.sum() <= 0.1 * len(noisy):
        return np.empty((0, *_STATISTICS_SHAPE))
    result = np.empty((len(patches), *_STATISTICS_SHAPE))
    result[..., 3] = patches[:, :1, None]
    patches = patches - patches[:, :1]
    scale = np.abs(patches).max(axis=1, keepdims=True) + np.finfo(float).tiny
    energy = ((patches / scale)[:, None] @ basis)[:, 0] ** 2
    explained = 0 if features is None else min(features.shape[-1], cells - 4)
    first = explained + max(2, (cells - explained) // 5)
    for (index, part), half in itertools.product(enumerate(_FINEST_PARTS), range(2)):
        count = max(1, int((cells - explained) * part) // 2)
        measured = np.arange(cells - 2 * count + half, cells, 2)
        ranked = np.setdiff1d(np.arange(first, cells), measured)
        for column, chosen in enumerate((ranked, measured)):
            result[:, index, half, column] = scale[:, 0] * np.sqrt(energy[:, chosen].mean(axis=1))
        result[:, index, half, 2] = count / overlap**0.6
    return result[noisy]


def noise_level(patches: Floats) -> Noise:
    """The best-founded level that no quieter or finer part of the patches contradicts."""
    unit = np.median(patches[..., 1]) if len(patches) else 0
    if unit == 0:
        return Noise(0.0, 0.0, 1.0)
    order = np.argsort(patches[..., 0], axis=0, kind="stable")
    amplitude, freedom = (np.take_along_axis(patches[..., i], order, 0) for i in (1, 2))
    sizes = np.unique(np.ceil(len(patches) * 0.6 ** np.arange(12)).astype(int)) - 1
    energy = np.minimum(amplitude / unit, 1e100) ** 2
    total = np.cumsum(freedom, axis=0).sum(axis=-1)[sizes]
    variance = np.cumsum(energy * freedom, axis=0).sum(axis=-1)[sizes] / total
    texture = np.mean(np.minimum(patches[:, 0, :, 0] / unit, 1e100) ** 2)
    credible = variance <= _ceiling(variance, total, (sizes + 1) / len(patches), texture)[:, None]
    founded = np.argmax(np.where(credible, total, 0))
    level = np.sqrt(variance.flat[founded])
    spread = max(
        level, np.std(np.clip((patches[..., 3] - patches[0, 0, 0, 3]) / unit, -1e99, 1e99))
    )
    support = total.flat[founded] / total.max()
    return Noise(float(unit * level), float(level / spread), float(support))


def _ceiling(variance: Floats, freedom: Floats, shares: Floats, texture: float) -> Floats:
    """The highest credible `variance` (share, part), for each share of the quietest patches.

    It is the lowest upper confidence bound of any. But noise with long tails, or whose level
    varies, has quiet patches too: unlike texture it has a flat spectrum, which lifts the ceiling.
    """
    error = np.sqrt(2 / freedom)
    ceiling = np.full(len(shares), np.min(variance * np.exp(2.5 * error + 3 * error**2)))
    slope, doubt = variance[:, 0] / np.maximum(variance[:, -1], 1e-100), error[:, -1]
    white = (slope < 1 + 1.5 * doubt) & (doubt < 0.12) & (shares > 1 / 3)
    ceiling[white] *= 1.7
    # Rare spikes are white too, but they leave most patches far quieter than the mean.
    ceiling[(slope < 1.05) & (doubt < 0.04) & (shares > 1 / 3) & (shares < 1)] = np.inf
    if white[-1] and texture < min(1.15 * variance[-1, 0], 6 * variance[-2, 0]):
        ceiling[-1] = np.inf
    return ceiling


def _in_flat_run(values: Floats) -> Flags:
    """Cells in long runs of one value: padding, saturation or a sensor at rest, and no noise."""
    flat = np.zeros(values.shape, bool)
    for axis, side in enumerate(values.shape):
        if side < _FLAT_RUN:
            continue
        lines, marks = np.moveaxis(values, axis, 0), np.moveaxis(flat, axis, 0)
        same, count = lines[1:] == lines[:-1], side - _FLAT_RUN + 1
        starts = functools.reduce(np.logical_and, (same[i:][:count] for i in range(_FLAT_RUN - 1)))
        for i in range(_FLAT_RUN):
            marks[i : i + count] |= starts
    return flat


def _whole_patches(values: Floats, most: int) -> tuple[Floats, Floats, float] | None:
    """Boxes without a gap, their shared basis and their overlap; None if they are rare."""
    longest = _PATCH_SIDE[count_axes(values.shape)]
    sides = [min(longest, side) for side in values.shape]
    steps = [max(1, side // 2) for side in sides]
    windows = sliding_window_view(values, sides)[tuple(slice(None, None, s) for s in steps)]
    grid = windows.shape[: values.ndim]
    chosen = _thinned(math.prod(grid), most)
    patches = windows[np.unravel_index(chosen, grid)].reshape(len(chosen), -1)
    known = ~np.isnan(patches)
    whole = known.all(axis=1)
    if 4 * whole.sum() * known.shape[1] <= known.sum():
        return None
    bases = [np.linalg.qr(np.vander(np.linspace(-1, 1, n), increasing=True))[0] for n in sides]
    by_degree = np.argsort(np.indices(sides).sum(axis=0).ravel(), kind="stable")
    basis = functools.reduce(np.kron, bases)[:, by_degree]
    return patches[whole], basis, max(1, patches.size / values.size)


def _scattered_patches(
    values: Floats, features: Floats | None, most: int
) -> tuple[Floats, Floats, float]:
    """Groups of nearby observed cells, with a basis for each that starts with the features."""
    values = values.squeeze() if values.size > 1 else values.ravel()
    cells = np.argwhere(~np.isnan(values))
    size = _SCATTERED_PATCH_CELLS[values.ndim] + (0 if features is None else features.shape[-1])
    size = min(size, len(cells))
    if size < _FEWEST_CELLS:
        return np.empty((0, 0)), np.empty((0, 0)), 1
    side = math.ceil((size * values.size / len(cells)) ** (1 / values.ndim))
    side = min(side, 2 * _PATCH_SIDE[values.ndim])
    # Cut the grid into strips along the last axis, and walk along each.
    cells = cells[np.lexsort([cells[:, -1], *(cells[:, :-1] // side).T])]
    starts = np.arange(0, len(cells) - size + 1, size // 2)
    starts = starts[_thinned(len(starts), min(most, _MOST_SCATTERED_PATCHES))]
    groups = cells[starts[:, None] + np.arange(size)]
    where = tuple(np.moveaxis(groups, -1, 0))
    offsets = groups - groups.mean(axis=1, keepdims=True)
    offsets /= np.maximum(1, np.abs(offsets).max(axis=1, keepdims=True))
    columns = [np.ones(groups.shape[:2])]
    if features is not None:
        columns += list(np.moveaxis(features.reshape(*values.shape, -1)[where], -1, 0))
    terms = (term for _, term in monomials(list(np.moveaxis(offsets, -1, 0)), size))
    design = np.stack(list(itertools.islice(itertools.chain(columns, terms), size)), axis=-1)
    # Monomials may coincide on so few cells. A fixed jitter keeps rounding from picking the basis.
    design += 1e-7 * np.random.default_rng(0).standard_normal((size, size)) * (np.arange(size) > 0)
    return values[where], np.linalg.qr(design)[0], max(1, starts.size * size / len(cells))


def _thinned(count: int, most: int) -> np.ndarray:
    """At most `most` indices below `count`, in no pattern that a grid could echo."""
    if count <= most:
        return np.arange(count)
    return np.sort(np.random.default_rng(0).choice(count, most, replace=False))
