# The ridge rule's step, on the state that rules.pxi describes, for any number of terms.
#
# It takes the triangle a few rows at a time. Their sums then stay in registers and run side by
# side, even where the number of terms is known only at run time.

cdef enum:
    ROWS_AT_ONCE = 4


cdef inline int64_t triangle(int64_t n) noexcept nogil:
    return n * (n + 1) >> 1


cdef inline void gain_of_rows(
    const vec *inverse, int64_t first, int count, const vec *terms, vec *gain,
) noexcept nogil:
    cdef const vec *rows[ROWS_AT_ONCE]
    cdef vec own[ROWS_AT_ONCE]
    cdef vec totals[ROWS_AT_ONCE]
    cdef vec column
    cdef int64_t a, b
    for a in range(count):
        rows[a], own[a] = inverse + triangle(first + a), terms[first + a]
        totals[a] = rows[a][first + a] * own[a]
        for b in range(a):
            totals[a] += rows[a][first + b] * own[b]
            totals[b] += rows[a][first + b] * own[a]
    for b in range(first):
        column = gain[b]
        for a in range(count):
            totals[a] += rows[a][b] * terms[b]
            column += rows[a][b] * own[a]
        gain[b] = column
    for a in range(count):
        gain[first + a] = totals[a]


cdef inline vec kalman_leverage(
    const vec *state, int64_t n, const vec *terms, vec *gain,
) noexcept nogil:
    """x'Px for the inverse Gram matrix P. Leaves Px in `gain`."""
    cdef int64_t block, first, odd = n % ROWS_AT_ONCE
    cdef vec leverage = splat(-0.0)  # Adding to -0 folds away.
    if odd == 1:
        gain_of_rows(state + n, 0, 1, terms, gain)
    elif odd == 2:
        gain_of_rows(state + n, 0, 2, terms, gain)
    elif odd == 3:
        gain_of_rows(state + n, 0, 3, terms, gain)
    for block in range(n // ROWS_AT_ONCE):
        first = odd + ROWS_AT_ONCE * block
        gain_of_rows(state + n, first, ROWS_AT_ONCE, terms, gain)
    if odd:
        leverage = ridge_fit(gain, odd, terms)
    for block in range(n // ROWS_AT_ONCE):
        first = odd + ROWS_AT_ONCE * block
        leverage += ridge_fit(gain + first, ROWS_AT_ONCE, terms + first)
    return leverage


cdef inline void learn_rows(
    vec *state, int64_t n, int64_t first, int count, const vec *gain, vec residual, vec shrink,
) noexcept nogil:
    cdef vec *rows[ROWS_AT_ONCE]
    cdef vec own[ROWS_AT_ONCE]
    cdef vec steps[ROWS_AT_ONCE]
    cdef vec column
    cdef int64_t a, b
    for a in range(count):
        rows[a], own[a] = state + n + triangle(first + a), gain[first + a]
        steps[a] = own[a] * shrink
        state[first + a] += steps[a] * residual
        for b in range(a + 1):
            rows[a][first + b] -= steps[a] * own[b]
    for b in range(first):
        column = gain[b]
        for a in range(count):
            rows[a][b] -= steps[a] * column


cdef inline void kalman_learn(
    vec *state, int64_t n, const vec *gain, vec residual, vec shrink,
) noexcept nogil:
    """The Sherman-Morrison step, where `shrink` is seen / (1 + seen · leverage)."""
    cdef int64_t block, first, odd = n % ROWS_AT_ONCE
    if odd == 1:
        learn_rows(state, n, 0, 1, gain, residual, shrink)
    elif odd == 2:
        learn_rows(state, n, 0, 2, gain, residual, shrink)
    elif odd == 3:
        learn_rows(state, n, 0, 3, gain, residual, shrink)
    for block in range(n // ROWS_AT_ONCE):
        first = odd + ROWS_AT_ONCE * block
        learn_rows(state, n, first, ROWS_AT_ONCE, gain, residual, shrink)
