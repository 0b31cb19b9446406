"""Axes whose ends meet. The grid is carried on past each end, and the two overlaps are blended.

Arrays are NumPy's or dask's, with the grid's axes last but for the features' own.
"""

from dataclasses import replace
from typing import Any

from omadre._core.duck_arrays import namespace
from omadre._core.estimate import Estimate
from omadre._core.grid import Grid
from omadre._core.observations import Observations
from omadre._denoise.tiling import Span

_LEAST_MARGIN, _MARGIN_SHARE = 32, 1 / 12


def unrolled(seen: Observations, grid: Grid) -> tuple[Observations, Grid]:
    """On a longer grid that does not wrap."""
    shape, fields = list(grid.shape), len(seen.shape) - grid.ndim
    for axis, margin in _margins(grid).items():
        shape[axis] += 2 * margin
        seen = Observations(*(_extended(array, fields + axis, margin) for array in seen.arrays))
    return seen, replace(grid, shape=tuple(shape), wraps=())


def rolled_up(estimate: Estimate, seen: Observations, grid: Grid) -> Estimate:
    """The estimate of `seen` on `grid`, from that on the longer one."""
    if not (margins := _margins(grid)):
        return estimate
    stacked = estimate.stacked()
    for axis, margin in margins.items():
        swap = list(range(stacked.ndim))
        swap[axis - grid.ndim], swap[-1] = swap[-1], swap[axis - grid.ndim]
        lines, side, half = stacked.transpose(swap), grid.shape[axis], margin // 2
        first, second = (lines[..., at - half : at + half] for at in (margin, margin + side))
        seam = second + (first - second) * Span(0, 2 * half, before=2 * half).weights
        middle = lines[..., margin + half : margin + side - half]
        joined = namespace(lines).concatenate([seam[..., half:], middle, seam[..., :half]], axis=-1)
        stacked = joined.transpose(swap)
    if hasattr(stacked, "chunks"):
        stacked = stacked.rechunk((-1, *seen.values.chunks))
    return replace(Estimate.unstacked(stacked, estimate.levels), findings=estimate.findings)


def _margins(grid: Grid) -> dict[int, int]:
    """At most a third of the side, or the copies would pass for a season."""
    sides = {axis: grid.shape[axis] for axis in grid.wraps if grid.shape[axis] >= 3}
    return {a: min(n // 3, max(_LEAST_MARGIN, int(_MARGIN_SHARE * n))) for a, n in sides.items()}


def _extended(array: Any, axis: int, margin: int) -> Any:
    before = (slice(None),) * axis
    parts = array[*before, -margin:], array, array[*before, :margin]
    result: Any = namespace(array).concatenate(parts, axis=axis)
    if not hasattr(array, "chunks"):
        return result
    lengths = list(array.chunks[axis])
    lengths[0] += margin
    lengths[-1] += margin
    return result.rechunk({axis: tuple(lengths)})
