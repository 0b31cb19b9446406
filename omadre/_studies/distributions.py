"""The distributions of a study's noise, at unit scale."""

import math
import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from scipy import ndimage

from omadre._studies.arguments import check_distinct, check_names
from omadre._studies.descriptions import Named, describe

Distribution = Callable[[np.random.Generator, tuple[int, ...]], np.ndarray]

_STUDENT_T = re.compile(r"(?:student[-_ ]?)?t\s*\(\s*(\d+\.?\d*|\.\d+)\s*\)")
_CORRELATED = re.compile(r"correlated\s*\(\s*(\d+\.?\d*|\.\d+)\s*\)")
# The label of a distribution that was given alone, and so makes no dimension.
ONLY = ""


def checked_distributions(given: Any) -> dict[str, Named]:
    """By label, from one distribution, a list of named ones, or a dict."""
    if isinstance(given, Mapping):
        check_names(given, "distribution")
        return {name: resolve_distribution(each) for name, each in given.items()}
    if not isinstance(given, list | tuple):
        return {ONLY: resolve_distribution(given)}
    if any(map(callable, given)):
        raise TypeError("A function among several distributions needs a name: pass a dict.")
    resolved = list(map(resolve_distribution, given))
    check_distinct([each.description for each in resolved], "distribution")
    return {each.description: each for each in resolved}


def resolve_distribution(distribution: str | Distribution) -> Named:
    """The sampler, described by its standard name if it has one."""
    if callable(distribution):
        return Named(distribution, describe(distribution))
    name = str(distribution).strip().lower()
    name = {"normal": "gaussian"}.get(name, name)
    if sampler := {"gaussian": _gaussian, "laplace": _laplace, "uniform": _uniform}.get(name):
        return Named(sampler, name)
    if (match := _STUDENT_T.fullmatch(name)) and (freedom := float(match[1])) > 0:
        return Named(partial(_student_t, freedom), f"student-t({freedom:.15g})")
    if (match := _CORRELATED.fullmatch(name)) and (width := float(match[1])) > 0:
        return Named(partial(_correlated, width), f"correlated({width:.15g})")
    raise ValueError(
        f"Unknown distribution {distribution!r}: use 'gaussian', 'laplace', 'uniform', "
        "'student-t(3)' with any positive degrees of freedom, 'correlated(2)' with any width in "
        "cells, or a function of (rng, shape). Counts and speckle are kinds of `noise`."
    )


def draw(distribution: Distribution, rng: np.random.Generator, shape: tuple) -> np.ndarray:
    """Draw one field of unit noise, which must not broadcast silently."""
    noise = np.asarray(distribution(rng, shape))
    if noise.shape != shape or noise.dtype.kind not in "biuf":
        raise ValueError(
            f"distribution(rng, shape) must return real numbers of shape {shape}, "
            f"not {noise.dtype} values of shape {noise.shape}."
        )
    return noise


def _gaussian(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    return rng.standard_normal(shape)


def _laplace(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    return rng.laplace(scale=math.sqrt(0.5), size=shape)


def _uniform(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    return rng.uniform(-math.sqrt(3), math.sqrt(3), shape)


def _correlated(width: float, rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """White Gaussian noise, blurred round the grid's ends, so that all cells are alike."""
    noise = rng.standard_normal(shape)
    for axis, side in enumerate(shape):
        blur = partial(ndimage.gaussian_filter1d, sigma=width, mode="wrap")
        noise = blur(noise, axis=axis) / np.linalg.norm(blur(np.eye(1, side)[0]))
    return noise


def _student_t(freedom: float, rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    # Up to two degrees of freedom there is no variance to standardise.
    scale = math.sqrt((freedom - 2) / freedom) if freedom > 2 else 1.0
    return scale * rng.standard_t(freedom, shape)
