"""The denoiser's kernels in single precision, for values within a few hundred σ of zero."""

cdef extern from *:
    """
    #define SINGLE_PRECISION
    """

include "kernels.pxi"
include "local_mixing.pxi"
