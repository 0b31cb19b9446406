"""Estimates where nothing was observed, mixed by their error on cells that are held out."""

import numpy as np
from scipy import ndimage

from omadre._core.arrays import Flags, Floats
from omadre._core.grid import count_axes
from omadre._core.threads import run_tasks
from omadre._denoise.candidates import candidates_for
from omadre._denoise.candidates.base import Replicate
from omadre._denoise.mixing import stack_weights
from omadre._denoise.spline import interpolate
from omadre._denoise.window import Window

_SCATTERED_SHARE, _HOLE_SHARE = 0.12, 0.06
_HOLE_SIDE = {1: 16, 2: 10, 3: 5}
_FEWEST_HELD = 8


def fill_window(window: Window) -> Floats:
    """Estimates for the unobserved cells. Cells beside data and cells deep in holes mix apart."""
    data = window.data
    held = data.observed & _trial_gaps(data.values.shape, window.rng)
    kept = data.observed & ~held
    if held.sum() < _FEWEST_HELD or not kept.any():
        return interpolate(np.where(data.observed, data.pilot, np.nan))
    thinned = np.where(kept, data.values, np.nan)
    offers = run_tasks(
        lambda each: [candidate.fill(each) for candidate in window.candidates],
        [data, Replicate(thinned, window.ensemble.cheap_partitions(thinned))],
        window.threads,
    )
    estimates, trials = (np.array([x for own in offer for x in own]) for offer in offers)
    crossing = np.repeat([c.crosses_holes for c in window.candidates], list(map(len, offers[0])))
    errors, beside = trials - data.values, _beside(kept)
    near, deep = (
        errors[:, cells if cells.sum() >= _FEWEST_HELD else held]
        for cells in (held & beside, held & ~beside)
    )
    # A few trial holes are weak evidence.
    weights = (stack_weights(near[crossing]) + stack_weights(deep[crossing])) / 2
    return np.where(
        _beside(data.observed),
        np.einsum("k,k...", stack_weights(near), estimates),
        np.einsum("k,k...", weights, estimates[crossing]),
    )


def fill_field(values: Floats) -> Floats:
    """Fill what the windows have left open. Nothing is known near it, so no weights are learned."""
    data = Replicate(values, values[None])
    return np.mean([x for kind in candidates_for("field") for x in kind(data).fill(data)], axis=0)


def _trial_gaps(shape: tuple[int, ...], rng: np.random.Generator) -> Flags:
    """Scattered cells and a few holes."""
    sides = [max(1, min(_HOLE_SIDE[count_axes(shape)], n // 4)) for n in shape]
    holes = rng.random([-(-n // side) for n, side in zip(shape, sides, strict=True)]) < _HOLE_SHARE
    cells = np.ix_(*(np.arange(n) // side for n, side in zip(shape, sides, strict=True)))
    return holes[cells] | (rng.random(shape) < _SCATTERED_SHARE)


def _beside(cells: Flags) -> Flags:
    """`cells` and their neighbours, diagonal ones included."""
    return np.asarray(ndimage.maximum_filter(cells, 3))
