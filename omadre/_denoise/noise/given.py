"""Noise that the user has described."""

import numpy as np

from omadre._core.arrays import Floats
from omadre._core.observations import Observations

KINDS = ("poisson", "multiplicative")


def check_against_data(seen: Observations, kind: str | None) -> None:
    """The checks that need the values, and so wait for a lazy result to be computed."""
    observed = np.isfinite(seen.values)
    if seen.sigma is not None and not (sigma := seen.sigma[observed]).min(initial=0) >= 0:
        if np.isnan(sigma).any():
            raise ValueError(
                f"noise is NaN at {np.isnan(sigma).sum():,} observed cells. Give them a σ, or "
                "infinity to leave them out."
            )
        raise ValueError(f"noise is a standard deviation, so it cannot be {sigma.min()}.")
    if kind not in KINDS:
        return
    known = seen.values[observed]
    if kind == "poisson" and (least := known.min(initial=0)) < 0:
        raise ValueError(
            f'noise="poisson" needs counts, which cannot be {least}. Mark gaps with NaN, and for '
            "counts with an offset or with read noise, leave `noise` out."
        )
    if kind == "poisson" and 0 < (most := known.max(initial=0)) < 1:
        raise ValueError(
            f'noise="poisson" needs counts, but the largest value is {most:.3g}. For counts that '
            "have been scaled, leave `noise` out: the gain is then found."
        )
    if kind == "multiplicative" and 4 * np.sum(known < 0) > np.count_nonzero(known):
        raise ValueError(
            'noise="multiplicative" needs a positive signal, but over a quarter of the values '
            "other than zero are negative. If they are logarithms, such as decibels, leave `noise` "
            "out."
        )


def keeping_exact_cells(estimate: Floats, seen: Observations) -> Floats:
    if seen.sigma is None:
        return estimate
    return np.where((seen.sigma == 0) & np.isfinite(seen.values), seen.values, estimate)
