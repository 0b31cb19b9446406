"""The steps of denoising, which fields in memory, dask tiles and `scale_map` all go through.

standard form → covariates → noise model → outliers → each window → holes beyond the windows
"""

import copy
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from omadre._core.arrays import Floats, Shape
from omadre._core.estimate import Estimate
from omadre._core.grid import Grid, count_axes
from omadre._core.memory import require_memory
from omadre._core.monomials import count_monomials
from omadre._core.observations import Observations
from omadre._core.threads import run_tasks, thread_count
from omadre._denoise.features import standardise_features
from omadre._denoise.model import Denoiser
from omadre._denoise.noise.find import noise_of_field
from omadre._denoise.noise.given import check_against_data, keeping_exact_cells
from omadre._denoise.noise.model import Noise
from omadre._denoise.noise.report import Finding
from omadre._denoise.noise.stabilised import Stabilised
from omadre._denoise.partitions.sides import log_sides
from omadre._denoise.partitions.tree import MAX_REGRESSORS
from omadre._denoise.risk import denoise_observed
from omadre._denoise.robust import without_outliers
from omadre._denoise.standard_form import StandardForm
from omadre._denoise.tiling import blend_windows, window_cells
from omadre._denoise.validation import fill_field, fill_window
from omadre._denoise.window import Window

_BYTES_PER_CELL = 120
_BYTES_PER_WINDOW_CELL = 2000


@dataclass(frozen=True)
class Pipeline:
    """Each field and each window starts from the same draws of `rng`, wherever it runs."""

    model: Denoiser
    grid: Grid
    rng: np.random.Generator
    threads: int | None = None
    noise_kind: str | None = None  # As the user has named it.
    counts_cells: bool = True  # For progress bars. The cells of a pilot do not count.

    def denoise(self, seen: Observations) -> Estimate:
        """Estimate (*fields, *grid), each field from all of its own observed cells."""
        remedy = "Pass a dask array, which is denoised in tiles."
        require_memory(seen.values.nbytes, "The result", remedy)
        out = np.empty(seen.shape)

        def run(field: tuple[int, ...]) -> tuple[Finding, ...]:
            estimate = self.denoise_part(seen[field])
            out[field] = estimate.mean
            seen[field].blank_unwanted(out[field])
            return estimate.findings

        fields, threads = np.ndindex(seen.shape[: -self.grid.ndim]), thread_count(self.threads)
        found = run_tasks(
            run, fields, threads, lambda: self._bytes(self.grid.shape, seen.n_features)
        )
        return Estimate(out, findings=tuple(itertools.chain(*found)))

    def denoise_part(self, seen: Observations, noise: Noise | None = None) -> Estimate:
        """Estimate one field, or a tile of one whose `noise` may be known.

        Unobserved cells that are not wanted may hold anything.
        """
        require_memory(
            self._bytes(seen.shape, seen.n_features) if seen.values.size else 0,
            f"Denoising a grid of shape {seen.shape}",
            "Pass a dask array in chunks, which is denoised tile by tile.",
        )
        check_against_data(seen, self.noise_kind)
        form, standard = self._standardise(seen)
        if standard is None:
            return Estimate(np.full(seen.shape, form.centre))
        noise = noise and noise.rescaled(form.centre, form.scale)
        mean, finding = self._afresh()._with_any_features(standard, form, noise)
        finding = finding._replace(sigma=finding.sigma * abs(form.scale))
        return Estimate(keeping_exact_cells(form.restore(mean), seen), findings=(finding,))

    def scales(self, values: Floats) -> Floats:
        """(ndim, *grid): the posterior's geometric mean of the sides of each cell's piece."""
        form, standard = self._standardise(Observations.of(values))
        if standard is None:
            return np.array([np.full(values.shape, float(side)) for side in values.shape])
        own = self._afresh()
        stable = own._stabilised(standard, own._noise(standard, form))
        seen = stable.seen

        def measure(window: tuple[slice, ...]) -> Floats:
            return log_sides(seen.values[window], stable.noise_in(window), self.model, own.rng)

        # The three sides take as much room as three regressors.
        logs = own._by_windows(measure, seen, spare=3)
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

    def _afresh(self) -> "Pipeline":
        return replace(self, rng=copy.deepcopy(self.rng))

    def _bytes(self, shape: Shape, n_features: int) -> int:
        size, window = math.prod(shape), window_cells(shape, self.count_regressors(n_features))
        return _BYTES_PER_CELL * size + _BYTES_PER_WINDOW_CELL * min(size, window)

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
        self, seen: Observations, form: StandardForm, noise: Noise | None
    ) -> tuple[Floats, Finding]:
        """A cell that lacks a feature is estimated without any."""
        lacking = np.isnan(seen.features).any(axis=-1)
        usable = np.where(lacking, np.nan, seen.values)
        plain = replace(seen, features=seen.features[..., :0], wanted=seen.wanted & lacking)
        if np.isnan(usable).all():
            return self._with_any_features(plain, form, None)
        complete = Observations(
            usable, np.nan_to_num(seen.features), seen.wanted & ~lacking, seen.sigma
        )
        stable = self._stabilised(complete, noise or self._noise(complete, form))
        result = self._estimate(stable)
        finding = Finding.of(stable.noise.kind, stable.sigma(result), usable, result)
        if np.any(lacking & (seen.wanted | ~np.isnan(seen.values))):
            result = np.where(lacking, self._with_any_features(plain, form, None)[0], result)
        return result, finding

    def _noise(self, seen: Observations, form: StandardForm) -> Noise:
        return noise_of_field(seen, self.noise_kind, form, self.model.robust)

    def _stabilised(self, seen: Observations, noise: Noise) -> Stabilised:
        if self.model.robust:
            pilot = replace(self, counts_cells=False)
            seen = without_outliers(seen, noise, lambda *given: pilot._estimate(Stabilised(*given)))
        return Stabilised(seen, noise)

    def _estimate(self, stable: Stabilised) -> Floats:
        """In the units of the standard form."""
        seen = stable.seen
        if stable.exact and not np.any(np.isnan(seen.values) & seen.wanted):
            return stable.restore(seen.values)

        def estimate(cells: tuple[slice, ...]) -> Floats:
            part = seen[cells]
            gaps = np.isnan(part.values)
            if gaps.all():
                return np.asarray(part.values)
            window = Window(part, stable.noise_in(cells), self.model, self.rng, self.threads)
            result = part.values if stable.exact else denoise_observed(window, stable.noise)[0]
            return (
                np.where(gaps, fill_window(window), result) if part.wanted[gaps].any() else result
            )

        result = self._by_windows(estimate, seen)
        return stable.restore(fill_field(result) if np.isnan(result[seen.wanted]).any() else result)

    def _by_windows(
        self,
        estimate: Callable[[tuple[slice, ...]], Floats],
        seen: Observations,
        spare: int = 0,
    ) -> Floats:
        first_draw = self.rng.bit_generator.state

        def run(window: tuple[slice, ...]) -> Floats:
            self.rng.bit_generator.state = first_draw
            return estimate(window)

        regressors = self.count_regressors(seen.n_features) + spare
        return blend_windows(run, seen.shape, regressors, self.counts_cells)
