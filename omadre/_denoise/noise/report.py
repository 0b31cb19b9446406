"""What to tell the user of the noise."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from omadre._core.arrays import Floats

# A field is almost unchanged if it moved by less than this share of a typical step between cells.
_UNCHANGED = 0.1


class Finding(NamedTuple):
    """Of one field: the kind of noise, its root mean square, and whether next to none went."""

    kind: str
    sigma: float
    unchanged: bool

    @classmethod
    def of(cls, kind: str, sigma: Floats, values: Floats, estimate: Floats) -> "Finding":
        observed = ~np.isnan(values)
        rms, change = (
            float(np.sqrt(np.mean(x[observed] ** 2))) for x in (sigma, estimate - values)
        )
        steps = np.abs(np.diff(values[observed]))
        step = np.median(steps[steps > 0]) if steps.any() else 0
        rms *= kind != "none"
        return cls(kind if rms else "none", rms, bool(change < _UNCHANGED * step))


def attributes(findings: list[Finding]) -> dict[str, Any]:
    """Over several fields: the commonest kind, and the median σ."""
    if not findings:
        return {}
    [(kind, _)] = Counter(finding.kind for finding in findings).most_common(1)
    return {"noise_kind": kind, "noise_sigma": float(np.median([f.sigma for f in findings]))}
