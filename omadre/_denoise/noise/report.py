"""What to tell the user of the noise."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from omadre._core.arrays import Floats
from omadre._denoise.noise.model import Noise

# A field is almost unchanged if it moved by less than this share of a typical step between cells.
_UNCHANGED = 0.1
# What may be noise is kept if the field moved by less than this share of it.
_KEPT = 0.3
_STEPS_SAMPLED = 2**16


class Finding(NamedTuple):
    """Of one field: the kind of noise, its root mean square, and whether next to none went.

    `suspected` is as in `Noise`.
    """

    kind: str
    sigma: float
    unchanged: bool
    suspected: float

    @classmethod
    def of(cls, noise: Noise, sigma: Floats, values: Floats, estimate: Floats) -> "Finding":
        observed = ~np.isnan(values)
        rms, change = (
            float(np.sqrt(np.mean(x**2, where=observed))) for x in (sigma, estimate - values)
        )
        known = values[observed]
        firsts = np.arange(0, len(known) - 1, 1 | len(known) // _STEPS_SAMPLED)
        steps = np.abs(known[firsts + 1] - known[firsts])
        step = np.median(steps[steps > 0]) if steps.any() else 0
        return cls.judged(noise.kind, rms * (noise.kind != "none"), change, step, noise.suspected)

    @classmethod
    def judged(
        cls, kind: str, sigma: float, change: float, step: float, suspected: float
    ) -> "Finding":
        """By the root mean square of the `change`, and the typical `step` between cells."""
        is_unchanged, is_kept = bool(change < _UNCHANGED * step), change < _KEPT * suspected
        return cls(kind if sigma else "none", sigma, is_unchanged, suspected * is_kept)

    def scaled(self, factor: float) -> "Finding":
        return self._replace(sigma=factor * self.sigma, suspected=factor * self.suspected)


def attributes(findings: list[Finding]) -> dict[str, Any]:
    """Over several fields: the commonest kind, and the median σ."""
    if not findings:
        return {}
    [(kind, _)] = Counter(finding.kind for finding in findings).most_common(1)
    return {"noise_kind": kind, "noise_sigma": float(np.median([f.sigma for f in findings]))}
