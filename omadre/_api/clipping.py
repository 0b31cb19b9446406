"""Notice a truncation that misses the data, as it does when `center` is forgotten."""

from typing import Any

import numpy as np

from omadre._core.checks import as_values
from omadre._core.warn import warn
from omadre._online.paper.models import PaperModel

_SAMPLE = 1000


def warn_of_clipping(model: PaperModel, values: Any) -> None:
    """Lazy `values` are left unread."""
    if model.truncation is None or not isinstance(values, np.ndarray):
        return
    sample = as_values(values.flat[:: 1 + values.size // _SAMPLE])
    sample = sample[np.isfinite(sample)]
    beyond = abs(sample - model.center) > model.truncation
    # No figure of the data is named, so that a study's many runs give the warning only once.
    if 2 * beyond.sum() > sample.size:
        warn(
            f"{type(model).__name__} clips its predictions to {model.center:g} ± "
            f"{model.truncation:g}, and most of the data lie beyond that. Give their middle as "
            "center= (--center), or a larger truncation."
        )
