"""Spatially adaptive online prediction on 1D, 2D and 3D grids."""

import importlib
from typing import TYPE_CHECKING

from omadre import _startup
from omadre._version import __version__

if TYPE_CHECKING:
    from omadre._engine.families import Rectangles, Subsets
    from omadre._engine.models import OLRADRE, OMADRE, Adaptive, Aggregation, Mixture, Rule
    from omadre._labelled.diagnostics import regret, scale_map
    from omadre._labelled.functions import denoise, forecast, predict
    from omadre._labelled.learner import Learner
    from omadre._labelled.scores import dyadic_mse, local_mse
    from omadre._studies import evaluate, summarize

# Names load on first use, so that `import omadre` and `omadre --help` stay quick.
_HOMES = {
    "_engine.families": ("Rectangles", "Subsets"),
    "_engine.models": ("OLRADRE", "OMADRE", "Adaptive", "Aggregation", "Mixture", "Rule"),
    "_labelled.diagnostics": ("regret", "scale_map"),
    "_labelled.functions": ("denoise", "forecast", "predict"),
    "_labelled.learner": ("Learner",),
    "_labelled.scores": ("dyadic_mse", "local_mse"),
    "_studies": ("evaluate", "summarize"),
}
_SUBMODULES = ("plot", "signals", "yardsticks")

__all__ = [
    "OLRADRE",
    "OMADRE",
    "Adaptive",
    "Aggregation",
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
    "regret",
    "scale_map",
    "summarize",
]


def __getattr__(name: str) -> object:
    if name in _SUBMODULES:
        return importlib.import_module(f"omadre.{name}")
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f"omadre.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module 'omadre' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *_SUBMODULES})


_startup.require_built_kernels()
_startup.register_accessor_with_xarray()
