"""The steps of denoising, which fields in memory, dask tiles and `scale_map` all go through.

standard form → covariates → noise model → outliers → each window → holes beyond the windows
"""

import copy
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from omadre._core.arrays import Floats, Shape
from omadre._core.bounds import Bounds
from omadre._core.estimate import Estimate
from omadre._core.grid import Grid, count_axes
from omadre._core.memory import keep_freed_pages, require_memory
from omadre._core.monomials import count_monomials
from omadre._core.observations import Observations
from omadre._core.threads import run_tasks, thread_count
from omadre._denoise.features import standardise_features
from omadre._denoise.gaps.record import Frames
from omadre._denoise.gaps.timeline import Timeline
from omadre._denoise.model import Denoiser
from omadre._denoise.noise.find import noise_of_field
from omadre._denoise.noise.given import check_against_data, keeping_exact_cells
from omadre._denoise.noise.model import Noise
from omadre._denoise.noise.report import Finding
from omadre._denoise.noise.stabilised import Stabilised
from omadre._denoise.partitions.sides import log_sides
from omadre._denoise.partitions.tree import MAX_REGRESSORS
from omadre._denoise.piles import Extremes, piled_bounds
from omadre._denoise.robust import without_outliers
from omadre._denoise.short.route import ShortRoute, is_short
from omadre._denoise.standard_form import StandardForm
from omadre._denoise.tiling import blend_windows, window_bytes
from omadre._denoise.windowed import Windowed

_BYTES_PER_CELL = 120
_LARGE_FIELD = 2**16


class Shared(NamedTuple):
    """What a tile is told: its field's noise, the archive of its cells, and its first step."""

    noise: Noise | None = None
    archive: Frames | None = None
    start: int = 0

    def rescaled(self, form: StandardForm) -> "Shared":
        noise, archive, start = self
        archive = archive and archive._replace(values=(archive.values - form.centre) / form.scale)
        return Shared(noise and noise.rescaled(form.centre, form.scale), archive, start)


@dataclass(frozen=True)
class Pipeline:
    """Each field and each window starts from the same draws of `rng`, wherever it runs."""

    model: Denoiser
    grid: Grid
    rng: np.random.Generator
    threads: int | None = None
    noise_kind: str | None = None  # As the user has named it.
    counts_cells: bool = True  # For progress bars. The cells of a pilot do not count.
    levels: tuple[float, ...] = ()  # Of the quantiles.
    bounds: Bounds | None = None  # None finds them.
    fills: bool = True  # False promises that no gap is wanted.

    @property
    def timeline(self) -> Timeline:
        return Timeline.of(self.grid, self.model.periods)

    def denoise(self, seen: Observations) -> Estimate:
        """Estimate (*fields, *grid), each field from all of its own observed cells."""
        remedy = "Pass a dask array, which is denoised in tiles."
        require_memory((1 + len(self.levels)) * seen.values.nbytes, "The result", remedy)
        out = np.empty((1 + len(self.levels), *seen.shape))

        def run(number: int) -> list[tuple[int, Finding]]:
            field = np.unravel_index(number, fields)
            estimate = self.denoise_part(seen[field])
            bounds = self.bounds or piled_bounds([Extremes.of(seen[field].values)])
            own = np.moveaxis(out, 0, len(field))[field]
            own[:] = estimate.within(bounds).stacked()
            seen[field].blank_unwanted(own)
            return [(number, finding) for finding in estimate.findings]

        fields, threads = seen.shape[: -self.grid.ndim], thread_count(self.threads)
        found: dict[int, Finding] = {}
        left = np.ones(math.prod(fields), bool)
        if is_short(self.model, self.grid) and not (seen.n_features or self.noise_kind):
            # The user is told that `period` has no effect without a fill.
            timeline = Timeline.of(self.grid, self.model.periods if self.fills else ())
            route = ShortRoute(self.grid, timeline, self.levels, self.bounds)
            found, left = route.denoise(seen, out, threads)
        numbers = np.flatnonzero(left).tolist()
        for each in run_tasks(
            run, numbers, threads, lambda: self._bytes(self.grid.shape, seen.n_features)
        ):
            found.update(each)
        findings = tuple(found[number] for number in sorted(found))
        return replace(Estimate.unstacked(out, self.levels), findings=findings)

    def denoise_part(self, seen: Observations, shared: Shared | None = None) -> Estimate:
        """Estimate one field, or a tile of one, without regard to bounds.

        Unobserved cells that are not wanted may hold anything.
        """
        require_memory(
            self._bytes(seen.shape, seen.n_features) if seen.values.size else 0,
            f"Denoising a grid of shape {seen.shape}",
            "Pass a dask array in chunks, which is denoised tile by tile.",
        )
        if seen.values.size >= _LARGE_FIELD:
            keep_freed_pages()
        check_against_data(seen, self.noise_kind)
        form, standard = self._standardise(seen)
        if standard is None:
            constant = np.full((1 + len(self.levels), *seen.shape), form.centre)
            return Estimate.unstacked(constant, self.levels)
        shared = (shared or Shared()).rescaled(form)
        stacked, finding = self._with_any_features(standard, form, shared)
        stacked = keeping_exact_cells(np.array([form.restore(each) for each in stacked]), seen)
        # The way back from a transform is monotone only up to its tables' precision.
        stacked[1 + np.argsort(self.levels)] = np.sort(stacked[1:], axis=0)
        finding = finding.scaled(abs(form.scale))
        return replace(Estimate.unstacked(stacked, self.levels), findings=(finding,))

    def scales(self, values: Floats) -> Floats:
        """(ndim, *grid): the posterior's geometric mean of the sides of each cell's piece."""
        form, standard = self._standardise(Observations.of(values))
        if standard is None:
            return np.array([np.full(values.shape, float(side)) for side in values.shape])
        stable = self._stabilised(standard, self._noise(standard, form))
        seen = stable.seen

        def measure(window: tuple[slice, ...]) -> Floats:
            return log_sides(
                seen.values[window], stable.noise_in(window), self.model, copy.deepcopy(self.rng)
            )

        # The three sides take as much room as three regressors.
        logs = blend_windows(measure, seen.shape, self.count_regressors(0) + 3, True, self.threads)
        axes = np.argsort(form.order)[-values.ndim :]
        return np.array([form.unarrange(np.exp(logs[a]).clip(1, seen.shape[a])) for a in axes])

    def count_regressors(self, n_features: int) -> int:
        """Besides the intercept."""
        monomials = count_monomials(count_axes(self.grid.shape), self.model.degree)
        if monomials + n_features > MAX_REGRESSORS:
            raise ValueError(
                f"denoise takes at most {MAX_REGRESSORS - monomials} features at degree "
                f"{self.model.degree} on this grid, not {n_features}. Keep their leading "
                "principal components."
            )
        return monomials + n_features

    def _bytes(self, shape: Shape, n_features: int) -> int:
        window = window_bytes(shape, self.count_regressors(n_features))
        return _BYTES_PER_CELL * math.prod(shape) + window

    def _standardise(self, seen: Observations) -> tuple[StandardForm, Observations | None]:
        """None for a field that is constant, or has no data."""
        values = np.where(np.isfinite(seen.values), seen.values, np.nan)
        form = StandardForm.of(values, self.grid.shape)
        if not form.scale:
            return form, None
        features = standardise_features(seen.features, form)
        sigma = None if seen.sigma is None else form.arrange(seen.sigma) / abs(form.scale)
        wanted = form.arrange(seen.wanted)
        return form, Observations(form.standardise(values), features, wanted, sigma)

    def _with_any_features(
        self, seen: Observations, form: StandardForm, shared: Shared
    ) -> tuple[Floats, Finding]:
        """A cell that lacks a feature is estimated without any."""
        lacking = np.isnan(seen.features).any(axis=-1)
        usable = np.where(lacking, np.nan, seen.values) if lacking.any() else seen.values
        plain = replace(seen, features=seen.features[..., :0], wanted=seen.wanted & lacking)
        if np.isnan(usable).all():
            return self._with_any_features(plain, form, Shared())
        complete = Observations(
            usable, np.nan_to_num(seen.features), seen.wanted & ~lacking, seen.sigma
        )
        stable = self._stabilised(complete, shared.noise or self._noise(complete, form))
        # The standard form may have turned the values over. A transform turns them back.
        is_upright = form.scale > 0 or stable.noise.transform is not None
        levels = self.levels if is_upright else tuple(1 - level for level in self.levels)
        result = self._estimate(stable, levels, shared.archive, shared.start)
        finding = Finding.of(stable.noise, stable.sigma(result[0]), usable, result[0])
        if np.any(lacking & (seen.wanted | ~np.isnan(seen.values))):
            result = np.where(lacking, self._with_any_features(plain, form, Shared())[0], result)
        return result, finding

    def _noise(self, seen: Observations, form: StandardForm) -> Noise:
        return noise_of_field(seen, self.noise_kind, form, self.model.robust)

    def _stabilised(self, seen: Observations, noise: Noise) -> Stabilised:
        if self.model.robust:
            pilot = replace(self, counts_cells=False)
            seen = without_outliers(
                seen, noise, lambda *given: pilot._estimate(Stabilised(*given))[0]
            )
        return Stabilised(seen, noise)

    def _estimate(
        self,
        stable: Stabilised,
        levels: tuple[float, ...] = (),
        lent: Frames | None = None,
        start: int = 0,
    ) -> Floats:
        """The mean stacked on its quantiles, in the units of the standard form."""
        seen = stable.seen
        is_exact = stable.exact or stable.noise.kind == "none"
        if is_exact and not np.any(np.isnan(seen.values) & seen.wanted):
            return np.tile(stable.restore(seen.values), (1 + len(levels), 1, 1, 1))
        lent = lent and lent._replace(values=stable.convert(lent.values))
        job = Windowed(
            stable, self.model, self.timeline, self.rng, self.threads, levels, start, lent
        )
        result = job.estimate(self.count_regressors(seen.n_features), self.counts_cells)
        mean = stable.restore(result[0])
        return np.array([mean, *(mean + stable.offsets(result[0], each) for each in result[1:])])
