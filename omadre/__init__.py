"""Spatially adaptive online prediction on 1D, 2D and 3D grids."""

import importlib

from omadre import _accessor, _pickles, signals, yardsticks  # noqa: F401
from omadre._api.denoise import denoise
from omadre._api.diagnostics import regret, scale_map
from omadre._api.forecast import forecast
from omadre._api.learner import Learner
from omadre._api.predict import predict
from omadre._denoise.model import Denoiser
from omadre._online.adaptive.model import Adaptive
from omadre._online.families import Rectangles, Subsets
from omadre._online.mixture.model import Mixture
from omadre._online.paper.models import OLRADRE, OMADRE, Aggregation
from omadre._online.paper.python_rule import Rule
from omadre._scores.local import dyadic_mse, local_mse
from omadre._scores.quantiles import quantile_scores
from omadre._studies import Labelled, evaluate, summarize
from omadre._version import __version__

__all__ = [
    "OLRADRE",
    "OMADRE",
    "Adaptive",
    "Aggregation",
    "Denoiser",
    "Labelled",
    "Learner",
    "Mixture",
    "Rectangles",
    "Rule",
    "Subsets",
    "__version__",
    "denoise",
    "dyadic_mse",
    "evaluate",
    "forecast",
    "local_mse",
    "predict",
    "quantile_scores",
    "regret",
    "scale_map",
    "summarize",
]

_pickles.register({name: globals()[name] for name in __all__})


def __getattr__(name: str) -> object:
    """`omadre.plot` loads on first use, since matplotlib is optional."""
    if name == "plot":
        return importlib.import_module("omadre.plot")
    raise AttributeError(f"module 'omadre' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, "plot", "signals", "yardsticks"])
