"""Exact Bayesian averaging over recursive dyadic partitions, one level at a time.

A level holds all rectangles of one shape, as an array (planes, rows, channels, columns). The
number of columns is a multiple of 8, and the last column is empty. All channels of an empty
rectangle are zero. `omadre._denoise.partitions.tree` allocates the levels and orders the calls.
"""

from libc.stdint cimport int32_t

from omadre._kernels.vector cimport (
    LANES, across, lane, larger, load, smaller, splat, store, vec, where_above
)


cdef extern from "denoise/partition.h" nogil:
    vec pick(const double *source, const int32_t *columns)
    void add_at(double *target, const int32_t *columns, vec x)
    vec odds_of(vec x)
    vec logarithm(vec x)


ctypedef double[:, :, :, ::1] Level
ctypedef const int32_t[:, ::1] Table

include "partitions/halves.pxi"
include "partitions/fits.pxi"
include "partitions/weights.pxi"
include "cosine_blocks.pxi"
include "candidates/change_points.pxi"
include "candidates/similar_patches.pxi"
