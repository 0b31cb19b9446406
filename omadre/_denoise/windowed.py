"""Estimate a stabilised field window by window, and fill what lies beyond all windows' reach."""

import copy
import functools
from dataclasses import dataclass

import numpy as np
from scipy import special

from omadre._core.arrays import Floats
from omadre._denoise.gaps.archive import archive, excerpt, lenders
from omadre._denoise.gaps.record import Frames, Record
from omadre._denoise.gaps.runs import nearest_values
from omadre._denoise.gaps.timeline import Timeline
from omadre._denoise.model import Denoiser
from omadre._denoise.noise.stabilised import Stabilised
from omadre._denoise.risk import denoise_observed
from omadre._denoise.tiling import blend_windows, window_spans
from omadre._denoise.validation import fill_field, fill_window, marginal_offsets
from omadre._denoise.window import Window

Cells = tuple[slice, ...]


@dataclass(frozen=True)
class Windowed:
    """Results are stacked: the mean, and how far above it the quantile at each level lies.

    Attributes
    ----------
    start, lent
        For a tile: the step at which it starts, and the archive of its cells.
    """

    stable: Stabilised
    model: Denoiser
    timeline: Timeline
    rng: np.random.Generator
    threads: int | None
    levels: tuple[float, ...]
    start: int = 0
    lent: Frames | None = None

    def estimate(self, regressors: int, counts_cells: bool) -> Floats:
        seen = self.stable.seen
        spans = window_spans(seen.shape, regressors)[self.timeline.axis]
        stretches = [spans[k].cells for k in lenders(len(spans))]
        # Windows over the same cells share one archive.
        shared = functools.cache(functools.partial(self._archive, stretches))

        def run(cells: Cells) -> Floats:
            part = seen[cells]
            if not np.any(np.isnan(part.values) & part.wanted):
                return self._window(cells, None)
            frames = self.timeline.frames(part.values)
            record = self.timeline.record(frames, self.start + cells[self.timeline.axis].start)
            across = (each for axis, each in enumerate(cells) if axis != self.timeline.axis)
            found = shared(*((each.start, each.stop) for each in across))
            return self._window(cells, record.lent(found, len(frames)))

        result = blend_windows(run, seen.shape, regressors, counts_cells, self.threads)
        if np.any((left := np.isnan(result[0])) & seen.wanted):
            result[0] = fill_field(result[0])
            result[1:, left] = marginal_offsets(seen.values, self.levels)[:, None]
        return result

    def _archive(self, stretches: list[slice], *across: tuple[int, int]) -> Frames | None:
        cells = [slice(*ends) for ends in across]
        if self.lent is not None:
            return self.lent._replace(values=self.lent.values[:, *cells])
        record = np.moveaxis(self.stable.seen.values, self.timeline.axis, 0)[:, *cells]
        if record[0].size == 1:
            return None
        records = ((record[each], Record(self.timeline.seasons, each.start)) for each in stretches)
        return archive([excerpt(*each, len(stretches)) for each in records])

    def _window(self, cells: Cells, record: Record | None) -> Floats:
        """Gaps are filled if there is a `record`."""
        stable, part = self.stable, self.stable.seen[cells]
        gaps, channels = np.isnan(part.values), 1 + len(self.levels)
        if gaps.all():
            usual = record and record.usual(part.shape[self.timeline.axis], self.levels)
            shape = (channels, *part.shape)
            return np.full(shape, np.nan) if usual is None else self.timeline.unframe(usual)
        rng = copy.deepcopy(self.rng)  # The same draws as in a task of its own.
        window = Window(part, stable.noise_in(cells), self.model, rng, self.threads)
        mean, result = (
            np.where(gaps, window.data.pilot, part.values),
            np.zeros((channels, *part.shape)),
        )
        if not stable.exact and stable.noise.kind != "none":
            mean, errors = denoise_observed(window, stable.noise, bool(self.levels))
            if errors is not None:
                result[1:] = np.multiply.outer(
                    special.ndtri(self.levels), nearest_values(errors, gaps)
                )
        result[0] = mean
        if record is not None:
            filled = fill_window(window, mean, self.timeline, record, self.levels)
            # A fill is judged against the denoised values, which are in some doubt themselves.
            sides = np.sign(np.subtract(self.levels, 0.5))[:, None]
            result[0, gaps] = filled[0]
            result[1:, gaps] = sides * np.hypot(filled[1:], result[1:, gaps])
        return result
