"""Fill gaps, remove noise and forecast on 1D, 2D and 3D grids, without tuning.

`denoise` estimates each cell from all the data, `forecast` each frame from the earlier frames, and
`predict` each cell from the cells before it. A `Learner` does the last two as data arrive. Many
simple estimates are scored in every dyadic rectangle of the grid, and are mixed by those scores, an
idea from Chatterjee and Goswami, "Spatially Adaptive Online Prediction of Piecewise Regular
Functions" ("the paper").

An estimate comes in the container of its data: an array, Series, DataFrame, DataArray or Dataset.
Importing omadre gives the last four an accessor, so that ``data.omadre.denoise()`` is
``omadre.denoise(data)``. Models and families of experts are frozen values that compare, hash and
pickle.

The names in ``omadre``, `omadre.plot`, `omadre.signals` and `omadre.yardsticks` are public, and
keep working in later releases. Modules that start with an underscore are private.
``python -m omadre.bench`` is a command, and has no public names.

Notes
-----
Each error names its cause and a remedy. Its class is one of these:

- ``ValueError``, for a bad argument, shape or coordinate, or for a file's contents.
- ``TypeError``, for complex or text data, or an argument of the wrong kind.
- ``IndexError``, for a learner's cell that is out of range. It is a ``ValueError`` too.
- ``MemoryError``, for a job that cannot fit. It comes before the memory is taken, and gives the
  size that is needed.
- ``ImportError``, for a missing optional package, with the command that installs it.

The kernels use the best instruction set that the processor has. To choose another, set the
environment variable ``OMADRE_SIMD`` to ``portable``, ``avx2`` or ``avx512`` before the import.
"""

# ruff: noqa: F405

import importlib
from typing import TYPE_CHECKING

from omadre import _accessor, _kernels, _pickles  # noqa: F401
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

_MODULES = ("plot", "signals", "yardsticks")

if TYPE_CHECKING:
    from omadre import plot as plot
    from omadre import signals as signals
    from omadre import yardsticks as yardsticks
    from omadre._public import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        """Names load on first use, so that the command's help is quick and matplotlib optional."""
        if name in _MODULES:
            return importlib.import_module(f"omadre.{name}")
        if name not in __all__:
            raise AttributeError(f"module 'omadre' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module("omadre._public"), name)
        return globals()[name]

    _pickles.register(__getattr__)


def __dir__() -> list[str]:
    return sorted([*__all__, *_MODULES])
