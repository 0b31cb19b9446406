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

import importlib
from typing import TYPE_CHECKING

from omadre import _accessor, _pickles  # noqa: F401
from omadre import signals as signals
from omadre import yardsticks as yardsticks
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


if TYPE_CHECKING:
    from omadre import plot as plot
else:

    def __getattr__(name: str) -> object:
        """`omadre.plot` loads on first use, since matplotlib is optional."""
        if name == "plot":
            return importlib.import_module("omadre.plot")
        raise AttributeError(f"module 'omadre' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, "plot", "signals", "yardsticks"])
