"""Small patches of a field, expanded in orthogonal polynomials: the evidence on its noise."""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from omadre._core.arrays import Flags, Floats
from omadre._core.monomials import monomials
from omadre._core.threads import slices
from omadre._denoise.noise.boxes import boxes, thinned
from omadre._denoise.noise.floor import most_sigma

_PATCH_SIDE = {1: 12, 2: 8, 3: 4}
_SCATTERED_PATCH_CELLS = {1: 12, 2: 36, 3: 40}
MOST_PATCHES, _MOST_SCATTERED_PATCHES = 8192, 1024
_FEWEST_CELLS = 6
_FLAT_RUN = 8
_AT_ONCE = 48


class Patches(NamedTuple):
    """One row for each patch.

    Attributes
    ----------
    terms
        The coefficients, the smoothest first, less those that the features explain.
    first, mean
        Of the patch's values.
    centre
        Its place on the three axes.
    overlap
        How many patches hold one cell.
    ceiling
        The most that the root mean square of white noise can be, over the patch's field.
    """

    terms: Floats
    first: Floats
    mean: Floats
    centre: Floats
    overlap: Floats
    ceiling: Floats

    @classmethod
    def joined(cls, parts: "list[Patches]") -> "Patches":
        """Patches of different sizes do not compare, so those of the commonest size are kept."""
        sizes = [part.terms.shape[1] for part in parts]
        size = np.bincount(sizes, [len(part.mean) for part in parts]).argmax()
        alike = (part for part in parts if part.terms.shape[1] == size)
        return cls(*map(np.concatenate, zip(*alike, strict=True)))


def find_patches(values: Floats, features: Floats, most: int = MOST_PATCHES) -> Patches:
    """The patches that show noise, in 3D `values` with NaN gaps."""
    values = np.where(_in_flat_run(values), np.nan, values)
    found = None if features.shape[-1] else _whole_patches(values, most)
    cells, centres, basis, overlap = found or _scattered_patches(values, features, most)
    size = cells.shape[1]
    # Noise leaves few ties. A patch with many lies on the edges of noise-free flat pieces.
    noisy = 2 * np.sum(cells[:, 1:] == cells[:, :-1], axis=1) <= size
    if size < _FEWEST_CELLS or noisy.sum() <= 0.1 * len(noisy):
        none = np.empty(0)
        return Patches(np.empty((0, 0)), none, none, np.empty((0, 3)), none, none)
    first = cells[:, 0]
    rises = cells - first[:, None]
    # Products this small take no threads of the linear algebra library.
    if basis.ndim == 2:
        terms = np.concatenate([rises[part] @ basis for part in slices(len(rises), _AT_ONCE)])
    else:
        terms = (rises[:, None] @ basis)[:, 0]
    mean = first + rises.mean(axis=1)
    terms = terms[:, min(features.shape[-1], size - 4) :]
    shared = (np.full(len(mean), each) for each in (overlap, most_sigma(values)))
    return Patches(*(x[noisy] for x in (terms, first, mean, centres, *shared)))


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


def _whole_patches(values: Floats, most: int) -> tuple[Floats, Floats, Floats, float] | None:
    """Boxes without a gap, their centres, their basis and their overlap; None if they are rare."""
    patches, centres = boxes(values, _PATCH_SIDE, most)
    sides, patches = patches.shape[1:], patches.reshape(len(patches), -1)
    known = ~np.isnan(patches)
    whole = known.all(axis=1)
    if 4 * whole.sum() * known.shape[1] <= known.sum():
        return None
    bases = [np.linalg.qr(np.vander(np.linspace(-1, 1, n), increasing=True))[0] for n in sides]
    by_degree = np.argsort(np.indices(sides).sum(axis=0).ravel(), kind="stable")
    basis = functools.reduce(np.kron, bases)[:, by_degree]
    return patches[whole], centres[whole], basis, max(1, patches.size / values.size)


def _scattered_patches(
    values: Floats, features: Floats, most: int
) -> tuple[Floats, Floats, Floats, float]:
    """Groups of nearby observed cells, with a basis for each that starts with the features."""
    values = values.squeeze() if values.size > 1 else values.ravel()
    cells = np.argwhere(~np.isnan(values))
    size = _SCATTERED_PATCH_CELLS[values.ndim] + features.shape[-1]
    size = min(size, len(cells))
    if size < _FEWEST_CELLS:
        return np.empty((0, 0)), np.empty((0, 3)), np.empty((0, 0)), 1
    side = math.ceil((size * values.size / len(cells)) ** (1 / values.ndim))
    side = min(side, 2 * _PATCH_SIDE[values.ndim])
    # Cut the grid into strips along the last axis, and walk along each.
    cells = cells[np.lexsort([cells[:, -1], *(cells[:, :-1] // side).T])]
    starts = np.arange(0, len(cells) - size + 1, size // 2)
    starts = starts[thinned(len(starts), min(most, _MOST_SCATTERED_PATCHES))]
    groups = cells[starts[:, None] + np.arange(size)]
    where = tuple(np.moveaxis(groups, -1, 0))
    offsets = groups - groups.mean(axis=1, keepdims=True)
    offsets /= np.maximum(1, np.abs(offsets).max(axis=1, keepdims=True))
    columns = [np.ones(groups.shape[:2])]
    if features.shape[-1]:
        columns += list(np.moveaxis(features.reshape(*values.shape, -1)[where], -1, 0))
    terms = (term for _, term in monomials(list(np.moveaxis(offsets, -1, 0)), size))
    design = np.stack(list(itertools.islice(itertools.chain(columns, terms), size)), axis=-1)
    # Monomials may coincide on so few cells. A fixed jitter keeps rounding from picking the basis.
    design += 1e-7 * np.random.default_rng(0).standard_normal((size, size)) * (np.arange(size) > 0)
    centres = np.pad(groups.mean(axis=1), [(0, 0), (3 - values.ndim, 0)])
    return values[where], centres, np.linalg.qr(design)[0], max(1, starts.size * size / len(cells))
