"""The kinds of array that the algorithms pass around."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]
Shape = tuple[int, ...]

# The doubles in an AVX-512 vector. Arrays for the kernels are padded to it on every processor.
WIDEST_VECTOR = 8
