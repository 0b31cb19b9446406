"""The online algorithms, one round at a time.

A round has three parts, each written once: a family finds the experts that hold the cell, a rule
says what each predicts, and the mixer weighs them. A store keeps the experts between rounds.

The lanes of a vector hold either several experts of one run, or one expert of several runs that
share an order. The parts are the same for both, but for the sum across lanes.

The engine checks all indices and shapes, and sizes every job, before it calls in here.
"""

cimport cython
from libc.math cimport NAN, isfinite
from libc.stdint cimport int64_t, uint8_t

from omadre._kernels.vector cimport (
    LANES, across, clip, count_bits, gather_rows, highest_bit, lane, load, prefetch, scatter_rows,
    shift_offsets, splat, store, vec, where_above,
)

import numpy as np

cdef extern from *:
    """
    /* The parts take constant arguments, and fold into one tight loop only if they are inlined. */
    #undef CYTHON_INLINE
    #define CYTHON_INLINE inline __attribute__((always_inline))
    """

N_LANES = LANES

include "buffers.pxi"
include "family.pxi"
include "store.pxi"
include "table.pxi"
include "sweep.pxi"
include "rules.pxi"
include "mixer.pxi"
include "driver.pxi"
include "paper.pxi"
