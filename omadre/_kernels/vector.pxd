from libc.stdint cimport int64_t


cdef extern from "vector.h" nogil:
    # Cython takes `vec` for a double and emits plain operators, which C applies to each lane.
    # Scalars mix into arithmetic, but an assignment or an argument needs splat().
    ctypedef double vec
    enum:
        LANES

    vec splat(double x)
    vec load(const double *source)
    vec load_strided(const double *source, int64_t bytes)
    void store(double *target, vec x)
    double lane(vec x, int index)
    vec where_above(vec a, vec b, vec yes, vec no)
    vec larger(vec a, vec b)
    vec smaller(vec a, vec b)
    vec clip(vec x, double bound)
    vec multiply_add(vec a, vec b, vec c)
    vec magnitude(vec x)
    vec across(vec x)
    void across_three(vec a, vec b, vec c, double *sums)
    vec lane_numbers(int period)
    vec delayed(vec x, int steps, vec fill)
    bint any_zero(vec x)
    bint all_zero(vec x)
    void exponentials(vec *x, int count)
    vec exponential(vec x)

    void gather_rows(vec *columns, const double *table, const int64_t *offsets, int width)
    void scatter_rows(const vec *columns, double *table, const int64_t *offsets, int width)
    void shift_offsets(int64_t *target, const int64_t *source, int64_t shift, int64_t count)
    void block_offsets(
        int64_t *target, int64_t index, const int64_t *levels, const int64_t *shifts,
        const int64_t *firsts, int64_t stride, int64_t count,
    )
    vec share_a_block(int64_t a, int64_t b, const int64_t *levels, const int64_t *shifts)
    void prefetch(const void *address)
    int count_bits(int64_t x)
    int highest_bit(int64_t x)
