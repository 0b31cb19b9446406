# The kernels that are built in both precisions.

from libc.stdint cimport int32_t


cdef extern from *:
    """
    /* Parts with constant arguments become special loops only if they are inlined. */
    #undef CYTHON_INLINE
    #define CYTHON_INLINE inline __attribute__((always_inline))
    """


cdef extern from "denoise/real.h" nogil:
    # Cython takes both types for doubles and emits plain operators, which C applies to each lane.
    # Integers and `real` mix into arithmetic, but an assignment or an argument needs splat().
    ctypedef double real
    ctypedef double vec
    enum:
        LANES
    const real ROUNDING

    vec splat(real x)
    vec load(const real *source)
    vec load_some(const real *source, Py_ssize_t count)
    vec pick(const real *source, const int32_t *columns)
    void store(real *target, vec x)
    real lane(vec x, int index)
    vec across(vec x)
    vec where_above(vec a, vec b, vec yes, vec no)
    int lanes_above(vec a, vec b)
    void fetch_early(const real *start, int vectors)
    int lowest_bit(int bits)
    vec larger(vec a, vec b)
    vec smaller(vec a, vec b)
    vec packed(vec first, vec second, vec first_mark, vec second_mark)
    vec unpacked(vec pair, int which)
    vec unless_flagged(vec pair, int which, vec x)
    vec square_root(vec x)
    vec odds_of(vec x)
    vec logarithm(vec x)


cdef enum:
    WIDEST = 8  # Arrays are padded to so many lanes on every processor.

DTYPE, VECTOR = f"f{sizeof(real)}", LANES

include "partitions/strips.pxi"
include "partitions/fits.pxi"
include "partitions/weights.pxi"
include "partitions/passes.pxi"
include "cosine_blocks.pxi"
include "candidates/similar_patches.pxi"
