"""Estimates where nothing was observed, mixed by their error on cells that are held out."""

import numpy as np

from omadre._engine.checks import Flags, Floats
from omadre._engine.denoise.ensemble import Ensemble
from omadre._engine.denoise.members import count_axes
from omadre._engine.denoise.spline import interpolate
from omadre._engine.denoise.stack import stack_weights
from omadre._engine.threads import run_tasks

_SCATTERED_SHARE, _HOLE_SHARE = 0.12, 0.06
_HOLE_SIDE = {1: 16, 2: 10, 3: 5}
_FEWEST_HELD = 8


def fill_gaps(ensemble: Ensemble, rng: np.random.Generator) -> Floats:
    """Estimates for the unobserved cells. Cells beside data and cells deep in holes mix apart."""
    values, observed = ensemble.values, ensemble.observed
    held = observed & _trial_gaps(values.shape, rng)
    kept = observed & ~held
    if held.sum() < _FEWEST_HELD or not kept.any():
        return interpolate(np.where(observed, ensemble.partitions.mean(axis=0), np.nan))
    thinned = np.where(kept, values, np.nan)
    rivals, trials = run_tasks(
        lambda pair: _rivals(ensemble, *pair),
        [(values, ensemble.partitions), (thinned, ensemble.sketch(thinned))],
        ensemble.threads,
    )
    errors, beside = trials - values, _beside(kept)
    near, deep = (
        errors[:, cells if cells.sum() >= _FEWEST_HELD else held]
        for cells in (held & beside, held & ~beside)
    )
    # Partitions carry edges across a hole. In a series there are none to carry, only false jumps.
    first = len(ensemble.partitions) if count_axes(values.shape) == 1 else 0
    # A few trial holes are weak evidence.
    weights = (stack_weights(near[first:]) + stack_weights(deep[first:])) / 2
    return np.where(
        _beside(observed),
        np.einsum("k,k...", stack_weights(near), rivals),
        np.einsum("k,k...", weights, rivals[first:]),
    )


def _rivals(ensemble: Ensemble, values: Floats, partitions: Floats) -> Floats:
    gaps = np.isnan(values)
    low, high = np.nanmin(values), np.nanmax(values)
    # A polynomial fitted to a few cells can run wild beyond them.
    partitions = np.clip(partitions, low - (high - low) / 2, high + (high - low) / 2)
    pilot = partitions.mean(axis=0)
    spline = interpolate(np.where(gaps, np.nan, pilot))
    # Lowering the threshold step by step lets strong edges and waves cross the gaps first.
    doubt = max(1.0, np.mean((spline - pilot)[gaps] ** 2))
    waves = (spline + pilot) / 2
    for index, level in enumerate((8, 4, 2, 2, 1, 1)):
        blocks = ensemble.small if index % 2 else ensemble.large
        waves = blocks.shrink(np.where(gaps, waves, values), waves, level * doubt)
    return np.array([*partitions, spline, waves])


def _trial_gaps(shape: tuple[int, ...], rng: np.random.Generator) -> Flags:
    """Scattered cells and a few holes."""
    sides = [max(1, min(_HOLE_SIDE[count_axes(shape)], n // 4)) for n in shape]
    holes = rng.random([-(-n // side) for n, side in zip(shape, sides, strict=True)]) < _HOLE_SHARE
    cells = np.ix_(*(np.arange(n) // side for n, side in zip(shape, sides, strict=True)))
    return holes[cells] | (rng.random(shape) < _SCATTERED_SHARE)


def _beside(cells: Flags) -> Flags:
    """`cells` and their neighbours, diagonal ones included."""
    for axis in range(cells.ndim):
        lines = np.moveaxis(cells, axis, 0)
        grown = lines.copy()
        grown[1:] |= lines[:-1]
        grown[:-1] |= lines[1:]
        cells = np.moveaxis(grown, 0, axis)
    return cells
