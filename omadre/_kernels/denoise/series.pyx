"""Exact smoothers of short series. Each lane of a vector has a series and a model of its own.

Series are rows with NaN in their gaps. No lane's result depends on its neighbours.
"""

from libc.math cimport cos, exp, log, pow, sin
from libc.stdint cimport int64_t
from libc.string cimport memset

from omadre._kernels.vector cimport (
    LANES, exponential, lane, larger, magnitude, splat, vec, where_above
)


cdef extern from "denoise/real.h" nogil:
    vec square_root(vec x)


cdef inline void put(vec *target, int index, double x) noexcept nogil:
    (<double *>target)[index] = x


cdef inline vec picked(const double **rows, Py_ssize_t column) noexcept nogil:
    cdef vec result
    cdef int i
    for i in range(LANES):
        put(&result, i, rows[i][column])
    return result


cdef inline void *aligned(double *scratch) noexcept nogil:
    """No vector then straddles two cache lines. This uses up to eight numbers."""
    return <void *>((<size_t>scratch + 63) // 64 * 64)


include "short/system.pxi"
include "short/kalman.pxi"
include "short/segments.pxi"
