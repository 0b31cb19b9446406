"""Choose the model of the noise. It is white unless the evidence for another kind is strong."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from omadre._core.arrays import Floats, Shape
from omadre._core.grid import count_axes
from omadre._core.observations import Observations
from omadre._denoise import recipe
from omadre._denoise.noise.boxes import thinned
from omadre._denoise.noise.by_level import fit_by_level
from omadre._denoise.noise.by_place import VarianceMap
from omadre._denoise.noise.correlation import find_boxes, fit_correlated
from omadre._denoise.noise.counts import Steps, find_steps, fit_counts
from omadre._denoise.noise.floor import most_sigma
from omadre._denoise.noise.likelihood import Likelihood
from omadre._denoise.noise.model import ROUNDING, Noise
from omadre._denoise.noise.patches import MOST_PATCHES, Patches, find_patches
from omadre._denoise.noise.transforms import Anscombe, Logarithm
from omadre._denoise.noise.white import white_noise
from omadre._denoise.robust import without_lone_spikes
from omadre._denoise.standard_form import StandardForm

_SAMPLE = 1500  # Patches.


class Evidence(NamedTuple):
    """What a field, or one of its tiles, shows of its noise."""

    shape: Shape
    patches: Patches
    steps: Steps | None
    boxes: Floats

    @classmethod
    def of(cls, seen: Observations, share: float = 1.0) -> "Evidence":
        """`seen` is on the axes of the standard form. A tile gives its `share` of the evidence."""
        patches = find_patches(seen.values, seen.features, int(share * MOST_PATCHES))
        # What the features explain would pass for correlated noise.
        boxes = find_boxes(seen.values, share)[: 0 if seen.n_features else None]
        return cls(seen.shape, patches, find_steps(seen.values, share), boxes)


def noise_of_field(seen: Observations, kind: str | None, form: StandardForm, robust: bool) -> Noise:
    """`seen` is in the standard `form`. `kind` is what the user or the tiles have settled."""
    if seen.sigma is not None:
        return _given(seen)
    if kind == "poisson":
        return Noise(kind, transform=Anscombe(0.0, 1.0)).rescaled(form.centre, form.scale)
    if kind == "multiplicative":
        zero = -form.centre / form.scale
        largest = np.nanmax(np.sign(form.scale) * (seen.values - zero))
        return Noise(kind, transform=Logarithm(zero, np.sign(form.scale) * 1e-6 * largest))
    if robust:
        seen = Observations.of(without_lone_spikes(seen.values), seen.features)
    evidence = [Evidence.of(seen)]
    # The level is measured later where outliers are yet to be taken out.
    return _counts(evidence) or _uneven(evidence, seen.values, kind) or _even(evidence, not robust)


def shared_noise(evidence: list[Evidence]) -> Noise | None:
    """The noise of a field, from some of its tiles. None where they show none."""
    noise = _counts(evidence) or _uneven(evidence) or _even(evidence)
    return None if noise.sigma == 0 else noise


def _given(seen: Observations) -> Noise:
    gaps = np.isnan(seen.values)
    sigma = seen.sigma[~gaps]
    if sigma.min() < sigma.max():
        return Noise("given", np.where(gaps, np.median(sigma), seen.sigma))
    if sigma[0] and most_sigma(seen.values) < recipe.WHITE_SHARE * sigma[0]:
        # The fine detail is too faint for white noise of this σ, which must then be correlated.
        fit = fit_correlated(find_boxes(seen.values, 1), float(sigma[0]))
        if fit and fit.spectrum.flat[0] > recipe.LONG_RUN_VARIANCE[count_axes(seen.shape)][0]:
            return Noise("correlated", fit.sigma, spectrum=fit.spectrum)
    if sigma[0] or not seen.wanted[gaps].any():
        return Noise("given", float(sigma[0]))
    return Noise("none")  # Exact values still have a roughness, which a fill must allow for.


def _counts(evidence: list[Evidence]) -> Noise | None:
    steps = [each.steps for each in evidence if each.steps]
    transform = fit_counts(steps) if len(steps) == len(evidence) else None
    return Noise("poisson", transform=transform) if transform else None


def _uneven(
    evidence: list[Evidence], values: Floats | None = None, kind: str | None = None
) -> Noise | None:
    """Variance by level or by place, whichever explains the patches better than one variance."""
    # Tiles are laid side by side, which keeps what is near within each.
    starts = np.cumsum([0] + [each.shape[-1] for each in evidence])
    shape = (*np.max([each.shape[:-1] for each in evidence], axis=0), starts[-1])
    patches = Patches.joined(
        [
            each.patches._replace(centre=each.patches.centre + np.array([0, 0, start]))
            for each, start in zip(evidence, starts, strict=False)
        ]
    )
    if patches.terms.size < recipe.FEWEST_TERMS:
        return None
    if np.median(np.abs(patches.terms[:, -1])) <= ROUNDING * np.abs(patches.mean).max():
        return None
    if kind != "uneven" and _is_plainly_even(patches, shape):
        return None
    likelihood = Likelihood(patches)
    fits = [(likelihood.evidence_for(v), noise) for noise, v in fit_by_level(patches, likelihood)]
    gain, noise = max(fits, key=lambda fit: fit[0], default=(0.0, None))
    by_place = VarianceMap(patches, likelihood, shape)
    # A map has many more parameters than a law.
    gain_by_place = likelihood.evidence_for(by_place.of_patches)
    if kind == "uneven" or recipe.MAP_DISCOUNT * gain_by_place - by_place.cost > max(gain, 0):
        return Noise("uneven", None if values is None else by_place.sigma(values))
    return noise if gain > recipe.LEAST_GAIN else None


def _is_plainly_even(patches: Patches, shape: Shape) -> bool:
    """Whether a sample of many patches gains so little that the rest may be spared."""
    if len(patches.mean) < 4 * _SAMPLE:
        return False
    chosen = thinned(len(patches.mean), _SAMPLE)
    sample = Patches(*(each[chosen] for each in patches))
    likelihood = Likelihood(sample)
    laws = [likelihood.gain(variances) for _, variances in fit_by_level(sample, likelihood)]
    by_place = VarianceMap(sample, likelihood, shape)
    is_level = max(laws, default=0) < recipe.LEAST_GAIN / 2
    return is_level and likelihood.gain(by_place.of_patches) < by_place.cost / 3


def _even(evidence: list[Evidence], measured: bool = True) -> Noise:
    """Correlated noise, or else white."""
    cells = [each.boxes for each in evidence if each.boxes.shape[1:] == evidence[0].boxes.shape[1:]]
    fit = fit_correlated(np.concatenate(cells))
    if fit and fit.is_credible():
        return Noise("correlated", fit.sigma, spectrum=fit.spectrum)
    if not measured:
        return Noise("white")
    white = white_noise(Patches.joined([each.patches for each in evidence]))
    return replace(white, suspected=fit.sigma) if fit and fit.is_possible() else white
