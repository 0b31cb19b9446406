"""The steps of denoising, which fields in memory, dask tiles and `scale_map` all go through.

standard form → covariates → outliers → noise level → each window → holes beyond the windows
"""

import copy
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
from omadre._denoise.features import shared_effect, standardise_features
from omadre._denoise.model import Denoiser
from omadre._denoise.noise import Noise, estimate_noise
from omadre._denoise.partitions.sides import log_sides
from omadre._denoise.partitions.tree import MAX_REGRESSORS
from omadre._denoise.risk import denoise_observed
from omadre._denoise.robust import pseudo_data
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
    counts_cells: bool = True  # For progress bars. The cells of a pilot do not count.

    def denoise(self, seen: Observations) -> Estimate:
        """Estimate (*fields, *grid), each field from all of its own observed cells."""
        remedy = "Pass a dask array, which is denoised in tiles."
        require_memory(seen.values.nbytes, "The result", remedy)
        out = np.empty(seen.shape)

        def run(field: tuple[int, ...]) -> None:
            out[field] = self.denoise_part(seen[field]).mean
            seen[field].blank_unwanted(out[field])

        fields, threads = np.ndindex(seen.shape[: -self.grid.ndim]), thread_count(self.threads)
        run_tasks(run, fields, threads, lambda: self._bytes(self.grid.shape, seen.n_features))
        return Estimate(out)

    def denoise_part(self, seen: Observations, noise: Noise | None = None) -> Estimate:
        """Estimate one field, or a tile of one whose `noise` may be known.

        Unobserved cells that are not wanted may hold anything.
        """
        require_memory(
            self._bytes(seen.shape, seen.n_features) if seen.values.size else 0,
            f"Denoising a grid of shape {seen.shape}",
            "Pass a dask array in chunks, which is denoised tile by tile.",
        )
        form, standard = self._standardise(seen)
        if standard is None:
            return Estimate(np.full(seen.shape, form.centre))
        if noise is not None:
            noise = noise._replace(level=noise.level / abs(form.scale))
        return Estimate(form.restore(self._afresh()._with_any_features(standard, noise)))

    def scales(self, values: Floats) -> Floats:
        """(ndim, *grid): the posterior's geometric mean of the sides of each cell's piece."""
        form, standard = self._standardise(Observations.of(values))
        if standard is None:
            return np.array([np.full(values.shape, float(side)) for side in values.shape])
        own = self._afresh()
        seen = own._without_outliers(standard)
        unit, _ = estimate_noise(seen.values).unit(seen.values)
        # The three sides take as much room as three regressors.
        logs = own._by_windows(
            lambda part, rng: log_sides(part.values / unit, self.model, rng), seen, spare=3
        )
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
        return form, Observations(form.standardise(values), features, form.arrange(seen.wanted))

    def _with_any_features(self, seen: Observations, noise: Noise | None) -> Floats:
        """A cell that lacks a feature is estimated without any."""
        if not seen.n_features:
            return self._estimate(self._without_outliers(seen), noise)
        lacking = np.isnan(seen.features[..., 0])
        usable = np.where(lacking, np.nan, seen.values)
        if np.isnan(usable).all():
            return self._with_any_features(Observations.of(seen.values, None, seen.wanted), None)
        complete = Observations(usable, np.nan_to_num(seen.features), seen.wanted & ~lacking)
        result = self._estimate(self._without_outliers(complete), None)
        if np.any(lacking & (seen.wanted | ~np.isnan(seen.values))):
            plain = Observations.of(seen.values, None, seen.wanted & lacking)
            result = np.where(lacking, self._with_any_features(plain, None), result)
        return result

    def _without_outliers(self, seen: Observations) -> Observations:
        if not self.model.robust:
            return seen
        pilot = replace(self, counts_cells=False)
        values = pseudo_data(
            seen.values, lambda y: pilot._estimate(Observations.of(y, seen.features), None)
        )
        return replace(seen, values=values)

    def _estimate(self, seen: Observations, noise: Noise | None) -> Floats:
        effect = shared_effect(seen.values, seen.features) if seen.n_features else 0
        noise = noise or estimate_noise(seen.values, seen.features if seen.n_features else None)
        values = seen.values - effect
        unit, exact = noise.unit(values)
        if exact and not np.any(np.isnan(values) & seen.wanted):
            return values + effect

        def estimate(part: Observations, rng: np.random.Generator) -> Floats:
            gaps = np.isnan(part.values)
            if gaps.all():
                return np.asarray(part.values)
            window = Window(part, self.model, rng, self.threads)
            result = part.values if exact else denoise_observed(window, noise)
            return (
                np.where(gaps, fill_window(window), result) if part.wanted[gaps].any() else result
            )

        result = unit * self._by_windows(estimate, replace(seen, values=values / unit))
        return effect + (fill_field(result) if np.isnan(result[seen.wanted]).any() else result)

    def _by_windows(
        self,
        estimate: Callable[[Observations, np.random.Generator], Floats],
        seen: Observations,
        spare: int = 0,
    ) -> Floats:
        first_draw = self.rng.bit_generator.state

        def run(window: tuple[slice, ...]) -> Floats:
            self.rng.bit_generator.state = first_draw
            return estimate(seen[window], self.rng)

        regressors = self.count_regressors(seen.n_features) + spare
        return blend_windows(run, seen.shape, regressors, self.counts_cells)
