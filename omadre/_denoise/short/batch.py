"""Estimate a batch of short series, or decline those that need more than white noise."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from omadre._core.arrays import Flags, Floats
from omadre._denoise.noise.report import Finding
from omadre._denoise.short import recipe, screens
from omadre._denoise.short.posterior import Posterior, averaged, mixed
from omadre._denoise.short.seasons import Seasons, have_clear_seasons
from omadre._denoise.short.segments import fit_segments
from omadre._denoise.short.signal import estimate_signal
from omadre._denoise.short.structures import fit_structures

# As shares of a series' variance. With less noise than these, the kernels would run out of digits.
_LEAST_ROUGHNESS, _LEAST_NOISE = 1e-8, 1e-9
_CHI_SQUARED_MEDIAN = 0.455


class Outcome(NamedTuple):
    """`stacked` is (1 + levels, series, steps). It holds anything where a series is `declined`."""

    stacked: Floats
    findings: dict[int, Finding]
    declined: Flags


def denoise_batch(
    values: Floats, sigma: Floats | None, seasons: Seasons, levels: tuple[float, ...]
) -> Outcome:
    """`values` is (series, steps), with NaN gaps. `sigma` is (series, 1), if it is given."""
    low, high = (each.reduce(values, axis=1, keepdims=True) for each in (np.fmin, np.fmax))
    stacked = np.tile(low, (1 + len(levels), 1, values.shape[1]))
    # Halves cannot overflow.
    declined = (low / 2 < high / 2)[:, 0]
    rows = np.flatnonzero(declined & (np.sum(~np.isnan(values), axis=1) >= recipe.FEWEST_VALUES))
    if not rows.size:
        return Outcome(stacked, {}, declined)
    batch = _Batch.of(values[rows], None if sigma is None else sigma[rows])
    rows, batch = rows[suits := batch.suits()], batch[suits]
    if not rows.size:
        return Outcome(stacked, {}, declined)
    posterior, is_uneven = batch.posterior(seasons)
    stacked[:, rows], findings = batch.estimate(posterior, levels)
    declined[rows] = is_uneven
    return Outcome(stacked, dict(zip(rows.tolist(), findings, strict=True)), declined)


@dataclass(frozen=True)
class _Batch:
    """Series with mean zero and unit variance. `given` is their noise's variance, or else NaN."""

    values: Floats
    rough: Floats
    centre: Floats
    scale: Floats
    given: Floats
    suspected: Floats

    @classmethod
    def of(cls, values: Floats, sigma: Floats | None) -> "_Batch":
        first = screens.packed(values)[:, :1]
        values = values / 2 - first / 2
        reach = np.nanmax(abs(values), axis=1, keepdims=True)
        values /= reach
        mean, spread = (each(values, axis=1, keepdims=True) for each in (np.nanmean, np.nanstd))
        # A series and its mirror image become the same, so that ties fall alike in both.
        spread = np.copysign(spread, mean)
        values, scale = (values - mean) / spread, reach * spread * 2
        given = np.nan * scale if sigma is None else np.minimum(sigma / abs(scale), 1e9) ** 2
        centre = 2 * (first / 2 + reach * mean)
        suspected = screens.suspected_sigma(values) if sigma is None else np.zeros(len(values))
        return cls(values, screens.roughness(values), centre, scale, given, suspected)

    def __getitem__(self, chosen: Flags) -> "_Batch":
        return _Batch(*(each[chosen] for each in vars(self).values()))

    def suits(self) -> Flags:
        suits = screens.quantile(self.rough, 0.5)[:, 0] > _LEAST_ROUGHNESS
        if np.isnan(self.given).all():
            suits &= ~screens.are_counts(self.values) & ~screens.are_piled(self.values)
            return np.asarray(suits & (self.suspected < np.inf))
        return np.asarray(suits & ~screens.are_too_smooth(self.rough, self.given))

    def posterior(self, seasons: Seasons) -> tuple[Posterior, Flags]:
        """And whether the noise is too uneven for it to hold."""
        values, floors = self.values, np.fmax(self.given, _LEAST_NOISE)
        fits = fit_structures(values, floors[:, 0], seasons)
        result, rows = averaged(fits), np.flatnonzero(~have_clear_seasons(fits))
        smooth = Posterior(*(each[rows] for each in result))
        typical = screens.quantile(self.rough[rows], 0.5) / _CHI_SQUARED_MEDIAN
        guess = np.clip(smooth.noise, *np.multiply.outer(recipe.NOISE_GUESS, typical))
        broken = fit_segments(values[rows], guess, floors[rows], smooth.evidence)
        noise = result.noise.copy()
        noise[rows] = np.minimum(smooth.noise, 2 * broken.noise)
        is_uneven = screens.are_uneven(values, self.rough, result, noise)
        for whole, part in zip(result, mixed(smooth, broken, np.isnan(values[rows])), strict=True):
            whole[rows] = part
        return result, is_uneven

    def estimate(self, fit: Posterior, levels: tuple[float, ...]) -> tuple[Floats, list[Finding]]:
        """The mean stacked on its quantiles, in the data's units."""
        mean, offsets = estimate_signal(self.values, fit, self.given, levels)
        centre = self.centre + self.scale * mean
        findings = self._findings(mean, np.where(np.isnan(self.given), fit.noise, self.given))
        return np.concatenate([centre[None], centre + abs(self.scale) * offsets]), findings

    def _findings(self, mean: Floats, noise: Floats) -> list[Finding]:
        steps = abs(np.diff(screens.packed(self.values)))
        step = screens.quantile(np.where(steps > 0, steps, np.nan), 0.5)[:, 0]
        change = np.sqrt(np.nanmean((mean - self.values) ** 2, axis=1))
        kind = "white" if np.isnan(self.given).all() else "given"
        table = np.transpose([np.sqrt(noise[:, 0]), change, step, self.suspected])
        return [Finding.judged(kind, *row) for row in (abs(self.scale) * table).tolist()]
