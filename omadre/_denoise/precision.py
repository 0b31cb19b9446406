"""Single precision doubles the kernels' speed, and is enough unless the noise is very faint."""

from types import ModuleType
from typing import Any

import numpy as np

from omadre import _kernels
from omadre._core.arrays import Floats

# In units of the noise. Up to here, rounding stays far below the ridges and the probes.
LARGEST_SINGLE = 2.0**8
# On fewer cells the kernels take little of the time.
FEWEST_SINGLE = 2**13


def kernel_for(values: Floats, precision: Any, lever: float = 1.0) -> ModuleType:
    """`lever` is the factor by which the caller's sums may exceed the values, which have gaps."""
    largest = max(np.fmax.reduce(values, None), -np.fmin.reduce(values, None))
    is_single = largest * np.sqrt(np.max(precision)) < LARGEST_SINGLE / lever
    is_large = values.size >= FEWEST_SINGLE
    return _kernels.denoise_single if is_single and is_large else _kernels.denoise_double
