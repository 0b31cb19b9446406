"""Which fields take the route for short series, and their way through it in batches."""

import math
from dataclasses import dataclass, replace

import numpy as np

from omadre._core.arrays import Flags, Floats
from omadre._core.bounds import Bounds
from omadre._core.grid import Grid, count_axes
from omadre._core.memory import keep_freed_pages
from omadre._core.observations import Observations
from omadre._core.progress import cells_done
from omadre._core.threads import run_tasks, slices
from omadre._denoise.gaps.timeline import Timeline
from omadre._denoise.model import Denoiser
from omadre._denoise.noise.given import keeping_exact_cells
from omadre._denoise.noise.report import Finding
from omadre._denoise.piles import Extremes, piled_bounds
from omadre._denoise.short import recipe
from omadre._denoise.short.batch import denoise_batch
from omadre._denoise.short.seasons import Seasons

_BATCH_CELLS, _BYTES_PER_CELL = 2**16, 1500


def is_short(model: Denoiser, grid: Grid) -> bool:
    """The options of the partitions, and `robust`, ask for the general pipeline."""
    is_plain = replace(model, period=None) == Denoiser()
    is_series = count_axes(grid.shape) == 1
    return is_plain and is_series and recipe.FEWEST_VALUES <= grid.size <= recipe.LONGEST


@dataclass(frozen=True)
class ShortRoute:
    grid: Grid
    timeline: Timeline
    levels: tuple[float, ...]
    bounds: Bounds | None

    def denoise(
        self, seen: Observations, out: Floats, threads: int | None
    ) -> tuple[dict[int, Finding], Flags]:
        """Write into `out`, (1 + levels, *fields, *grid). Fields are counted in C order.

        Returns the findings, and which fields are left to the general pipeline.
        """
        fields = seen.shape[: -self.grid.ndim]
        left, rows = np.ones(math.prod(fields), bool), out.reshape(len(out), -1, self.grid.size)

        def run(part: slice) -> dict[int, Finding]:
            index = np.unravel_index(np.arange(part.start, part.stop), (1, *fields))
            own = seen[None][index].map(lambda x: x.reshape(len(x), x.size // len(x)))
            findings = self._batch(own, rows[:, part], left[part])
            cells_done(int(np.sum(~left[part])) * self.grid.size)
            return {part.start + row: each for row, each in findings.items()}

        keep_freed_pages()
        parts = slices(left.size, _BATCH_CELLS // self.grid.size)
        found = run_tasks(run, parts, threads, lambda: _BATCH_CELLS * _BYTES_PER_CELL)
        return {row: finding for each in found for row, finding in each.items()}, left

    def _batch(self, seen: Observations, out: Floats, left: Flags) -> dict[int, Finding]:
        # Sums round alike for a series alone and in a batch only if its steps are contiguous.
        values = np.ascontiguousarray(np.where(np.isfinite(seen.values), seen.values, np.nan))
        gaps, sigma, rows = np.isnan(values), None, np.arange(len(values))
        if seen.sigma is not None:
            sigma = np.max(seen.sigma, axis=1, keepdims=True, where=~gaps, initial=0)
            is_even = np.all((seen.sigma == sigma) | gaps, axis=1)
            # Exact values with nothing to fill cost the general pipeline next to nothing.
            rows = rows[is_even & ((sigma[:, 0] > 0) | np.any(gaps & seen.wanted, axis=1))]
            seen, values, sigma = seen[rows], values[rows], sigma[rows]
        seasons = Seasons(self.timeline.seasons, self.timeline.is_open)
        stacked, findings, left[rows] = denoise_batch(values, sigma, seasons, self.levels)
        low, high = np.reshape(self.bounds or piled_bounds([Extremes.of(values, 1)]), (2, -1, 1))
        stacked = np.clip(keeping_exact_cells(stacked, seen), low, high)
        seen.blank_unwanted(stacked)
        out[:, rows] = stacked
        return {int(rows[row]): each for row, each in findings.items() if not left[rows[row]]}
