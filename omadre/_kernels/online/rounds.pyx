"""The online algorithms, one round at a time.

A round has three parts, each written once: a family finds the experts that hold the cell, a rule
says what each predicts, and the mixer weighs them. A store keeps the experts between rounds.

The lanes of a vector hold either several experts of one run, or one expert of several runs that
share an order. The parts are the same for both, but for the sum across lanes.

`omadre._online` checks all indices and shapes, and sizes every job, before it calls in here. It
gives each struct as a dict of its fields, and every tuned number comes from there.
"""

cimport cython
from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from cpython.long cimport PyLong_AsLongLongAndOverflow
from libc.math cimport INFINITY, NAN, fabs, isfinite, isnan, log2, sqrt
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

from omadre._kernels.vector cimport (
    LANES, across, across_three, all_zero, any_zero, block_offsets, clip, count_bits, delayed,
    exponential, exponentials, gather_rows, highest_bit, lane, lane_numbers, larger, load,
    load_strided, magnitude, multiply_add, prefetch, scatter_rows, share_a_block, shift_offsets,
    smaller, splat, store, vec, where_above,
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
include "layout.pxi"
include "stores/store.pxi"
include "stores/table.pxi"
include "stores/sweep.pxi"
include "stores/dyadic_sweep.pxi"
include "rules.pxi"
include "mixer.pxi"
include "driver.pxi"
include "learning/shortcut.pxi"

include "paper/round.pxi"
include "paper/trace.pxi"
include "paper/series.pxi"
include "paper/shared_means.pxi"
include "paper/paper.pxi"
include "paper/mix.pxi"

include "pile.pxi"
include "adaptive/bounds.pxi"
include "adaptive/scale.pxi"
include "adaptive/rates.pxi"
include "adaptive/expert.pxi"
include "adaptive/kalman.pxi"
include "adaptive/voters.pxi"
include "adaptive/weights.pxi"
include "adaptive/pool.pxi"
include "adaptive/covariate.pxi"
include "adaptive/history.pxi"
include "adaptive/season.pxi"
include "adaptive/adaptive.pxi"
include "adaptive/fields.pxi"
