"""The kinds of noise that a study adds to the truth: those that `denoise` knows."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from omadre._core.arrays import Floats
from omadre._core.checks import as_list
from omadre._core.warn import warn
from omadre._labels.alignment import is_labelled
from omadre._studies.arguments import check_distinct, check_names, checked_levels
from omadre._studies.descriptions import Named
from omadre._studies.fields import Fields, Loaded
from omadre._studies.labelling import Splitter

_MULTIPLICATIVE = re.compile(r"multiplicative\s*(?:\(\s*(\d+\.?\d*|\.\d+)\s*\))?")
_USUAL_SHARE = 0.2  # Of the signal, for "multiplicative" with no number.
_MANY_LEVELS = 16  # More than a sweep usually has.


@dataclass(frozen=True, eq=False)
class Noise:
    """`sigma` is in the data's units or, for multiplicative noise, a share of the signal."""

    sigma: float | Fields = 0.0
    kind: str | None = None

    def told(self, field: int, loaded: Loaded) -> Any:
        """As the argument `noise` of `denoise`."""
        if isinstance(self.sigma, Fields):
            return np.nan_to_num(self.sigma.take(field, loaded), nan=np.inf)
        return self.kind or self.sigma

    def added_to(
        self, truth: Floats, told: Any, unit: Callable[[], Floats], rng: Callable[[], Any]
    ) -> Floats:
        """`unit` and `rng` give the run's draws, and are called only if they are needed."""
        if self.kind == "poisson":
            return np.where(np.isnan(truth), np.nan, rng().poisson(np.nan_to_num(truth)))
        if self.kind:
            return truth * (1 + self.sigma * unit())  # type: ignore[operator]
        noisy = unit() * (np.where(told < np.inf, told, np.nan) if np.ndim(told) else told)
        noisy += truth
        return noisy

    def greatest_sigma(self, largest_value: float) -> float:
        if isinstance(self.sigma, Fields):
            return float(np.nan_to_num(self.sigma.ranges).max())
        if self.kind == "poisson":
            return math.sqrt(largest_value)
        return self.sigma * (largest_value if self.kind else 1)


def checked_noise(given: Any, splitter: Splitter) -> dict[Any, Named]:
    """By label: a number or a kind is its own, and anything may be named in a dict."""
    if isinstance(given, Mapping):
        check_names(given, "noise")
        labels, noises = (
            list(map(noise_label, given)),
            [_noise(x, splitter) for x in given.values()],
        )
    elif getattr(given, "ndim", 0) > 1 or _lies_along(given, splitter.data):
        labels, noises = ["given"], [_noise(given, splitter)]
    else:
        listed = as_list(given)
        if any(map(np.ndim, listed)):
            raise TypeError("A σ for each cell needs a name: pass noise={'name': array}.")
        if len(listed) > _MANY_LEVELS and (len(listed),) == tuple(splitter.labelling.grid.values()):
            warn(
                f"noise is taken as {len(listed)} levels, each with its own runs. For a σ in each "
                "cell, pass noise={'name': array}."
            )
        noises = list(map(resolve_noise, listed))
        labels = [noise_label(each.description) for each in noises]
    check_distinct(labels, "noise")
    return dict(zip(labels, noises, strict=True))


def _lies_along(given: Any, data: xr.DataArray) -> bool:
    """Whether the labels of a 1D array show that it holds a σ for each cell, and not levels."""
    if isinstance(given, pd.Series):
        return any(given.index.equals(index) for index in data.indexes.values())
    return (
        isinstance(given, xr.DataArray)
        and is_labelled(given)
        and given.ndim == 1
        and given.dims[0] in data.dims
    )


def noise_label(text: Any) -> float | str:
    """Beside kinds, levels are stored as text."""
    try:
        return float(text) if math.isfinite(float(text)) else str(text)
    except ValueError:
        return str(text)


def resolve_noise(given: Any) -> Named:
    """From a level or a kind."""
    if not isinstance(given, str):
        (sigma,) = checked_levels(np.asarray(given).item(), "noise", allow_zero=True)
        return Named(Noise(sigma), repr(sigma))
    if (name := given.strip().lower()) == "poisson":
        return Named(Noise(kind=name), name)
    if match := _MULTIPLICATIVE.fullmatch(name):
        share = float(match[1] or _USUAL_SHARE)
        return Named(
            Noise(share, "multiplicative"), f"multiplicative({share:.15g})" if match[1] else name
        )
    raise TypeError(
        "noise must be a number, a list of numbers, 'poisson' or 'multiplicative(0.1)' with any "
        f"share of the signal, not {given!r}. The shape of the noise is its `distribution`."
    )


def _noise(given: Any, splitter: Splitter) -> Named:
    if not np.ndim(given):
        return resolve_noise(given)
    aligned = splitter.align(given, "noise")
    sigma = splitter.fields(aligned)
    if aligned.dtype.kind == "b" or (sigma.ranges < 0).any():
        raise ValueError("An array of noise holds standard deviations, of zero or more.")
    return Named(Noise(sigma), f"array#{sigma.digest}")
