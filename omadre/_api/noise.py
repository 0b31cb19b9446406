"""The `noise` argument of `denoise`, and what is said of the noise afterwards."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from omadre._api.inputs import Inputs
from omadre._core.duck_arrays import elementwise
from omadre._core.estimate import Estimate
from omadre._core.observations import Observations
from omadre._core.warn import warn
from omadre._denoise.noise.given import KINDS
from omadre._denoise.noise.report import Finding
from omadre._labels.containers import as_dataarray
from omadre._labels.stacks import Stack


def noise_kind(noise: Any) -> str | None:
    if isinstance(noise, str) and noise not in KINDS:
        raise ValueError(
            f"Unknown noise {noise!r}. Give {' or '.join(map(repr, KINDS))}, a standard deviation, "
            "or None to have it found."
        )
    return noise if isinstance(noise, str) else None


def with_sigma(seen: Observations, inputs: Inputs, noise: Any) -> Observations:
    """`seen`, with the σ that `noise` gives, if it does. Infinity makes a cell unobserved."""
    if noise is None or isinstance(noise, str):
        return seen
    sigma = inputs.by_field(partial(_sigma, inputs), noise)
    values = elementwise(np.where, sigma == np.inf, np.nan, seen.values)
    return replace(seen, values=values, sigma=sigma)


def _sigma(inputs: Inputs, noise: Any) -> Any:
    if isinstance(noise, bool | np.bool_) or getattr(noise, "dtype", None) == np.bool_:
        raise TypeError("noise is a standard deviation, not True or False. For gaps, use `fill`.")
    given = noise if isinstance(noise, pd.Series) else as_dataarray(noise)
    sigma: xr.DataArray = inputs.aligned(given, "noise").astype(float)
    if not sigma.ndim and not sigma >= 0:
        raise ValueError(f"noise is a standard deviation, so it cannot be {float(sigma)}.")
    ours, theirs = inputs.source.attrs.get("units"), sigma.attrs.get("units")
    if ours and theirs and ours != theirs:
        warn(f"The data are in {ours!r} and noise in {theirs!r}.")
    return inputs.spread(sigma)


def warn_of_noise_left(estimate: Estimate, inputs: Inputs, seen: Observations, noise: Any) -> None:
    """A user who asks for a fill may well expect the observed cells to stay."""
    found = estimate.findings
    if noise is not None or not found:
        return
    if np.isfinite(estimate.mean[~np.isfinite(seen.values)]).any():
        return
    # The columns of a table need not be of one kind, as the fields of an array are.
    for findings in zip(found) if isinstance(inputs.given, Stack) else [found]:
        _warn_of(findings)


def _warn_of(found: tuple[Finding, ...]) -> None:
    if suspected := np.median([finding.suspected for finding in found]):
        warn(
            "The fine detail may be correlated noise, but it cannot be told from texture, and most "
            f"of it is kept. If it is noise, pass noise={suspected:.2g} (--noise)."
        )
    elif all(finding.unchanged for finding in found):
        warn(
            "Little or no noise was found, so the data come back almost unchanged. If they are "
            "noisy, give the noise's standard deviation or its kind with noise= (--noise)."
        )
