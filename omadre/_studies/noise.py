"""The distributions of a study's noise, at unit scale."""

import math
import re
from collections.abc import Callable
from functools import partial

import numpy as np

Distribution = Callable[[np.random.Generator, tuple[int, ...]], np.ndarray]

_STUDENT_T = re.compile(r"(?:student[-_ ]?)?t\s*\(\s*(\d+\.?\d*|\.\d+)\s*\)")


def resolve_distribution(distribution: str | Distribution) -> tuple[str | None, Distribution]:
    """Return the distribution's standard name (None for a callable) and its sampler."""
    if callable(distribution):
        return None, distribution
    name = str(distribution).strip().lower()
    if name in ("gaussian", "normal"):
        return "gaussian", _gaussian
    if name == "laplace":
        return name, _laplace
    if (match := _STUDENT_T.fullmatch(name)) and (freedom := float(match[1])) > 0:
        return f"student-t({freedom:.15g})", partial(_student_t, freedom)
    raise ValueError(
        f"Unknown distribution {distribution!r}: use 'gaussian', 'laplace', 'student-t(3)' with "
        "any positive degrees of freedom, or a function of (rng, shape)."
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


def _student_t(freedom: float, rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    # Up to two degrees of freedom there is no variance to standardise.
    scale = math.sqrt((freedom - 2) / freedom) if freedom > 2 else 1.0
    return scale * rng.standard_t(freedom, shape)
