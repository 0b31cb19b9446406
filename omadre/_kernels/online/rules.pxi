# What an expert predicts, and how it learns. `seen` weighs the value: 0 in lanes that have none.

cpdef enum:
    MEAN_WIDTH = 2  # The mean, and the count.


cdef inline vec mean_guess(const vec *state) noexcept nogil:
    return state[0]


cdef inline void mean_learn(vec *state, vec value, vec seen, double count) noexcept nogil:
    """`value` may be the mean of `count` values. `seen` is then `count` too."""
    state[0] += (value - state[0]) * (seen / (state[1] + count))
    state[1] += seen


# Ridge regression on `n` terms. The state is the coefficients, then the lower triangle of the
# inverse Gram matrix. Updating the coefficients by the residual corrects old rounding errors;
# multiplying the inverse by the sum of y·x would magnify them by the number of cells.

cdef inline void ridge_wake(vec *state, int n, vec weight, const vec *variances) noexcept nogil:
    """Give sleeping experts their prior: independent coefficients with these variances."""
    cdef int a, diagonal = n
    for a in range(n):
        state[diagonal] = where_above(weight, splat(0), state[diagonal], variances[a])
        diagonal += a + 2


cdef inline vec ridge_fit(const vec *coefficients, int n, const vec *terms) noexcept nogil:
    cdef vec fit = coefficients[0] * terms[0]
    cdef int a
    for a in range(1, n):
        fit = multiply_add(coefficients[a], terms[a], fit)
    return fit


cdef inline vec ridge_leverage(const vec *state, int n, const vec *terms, vec *gain) noexcept nogil:
    """x'Px for the inverse Gram matrix P. Leaves Px in `gain`."""
    cdef const vec *inverse = state + n
    cdef vec total
    cdef int a, b
    for a in range(n):
        total = inverse[a] * terms[a]
        for b in range(a):
            total = multiply_add(inverse[b], terms[b], total)
            gain[b] = multiply_add(inverse[b], terms[a], gain[b])
        gain[a] = total
        inverse += a + 1
    return ridge_fit(gain, n, terms)


cdef inline void ridge_learn(
    vec *state, int n, const vec *gain, vec residual, vec shrink,
) noexcept nogil:
    """The Sherman-Morrison step, where `shrink` is seen / (1 + seen · leverage)."""
    cdef vec *inverse = state + n
    cdef vec step
    cdef int a, b
    for a in range(n):
        step = gain[a] * shrink
        state[a] += step * residual
        for b in range(a + 1):
            inverse[b] -= step * gain[b]
        inverse += a + 1


cdef inline void ridge_drift(
    vec *state, int n, bint sloped, vec step, vec level_drift, vec slope_drift, vec damping,
) noexcept nogil:
    """Move the origin by `step`, and grow less sure. The first terms are 1 and, if `sloped`, x."""
    cdef vec *inverse = state + n
    cdef vec distance = magnitude(step)
    cdef vec kept = splat(1) / (1.0 + distance * damping)
    cdef int a, row = 3
    if sloped:
        state[0] += step * state[1]
        inverse[0] += step * (2.0 * inverse[1] + step * inverse[2])
        state[1] *= kept
        inverse[1] = (inverse[1] + step * inverse[2]) * kept
        inverse[2] = inverse[2] * kept * kept + distance * slope_drift
        for a in range(2, n):
            inverse[row] += step * inverse[row + 1]
            inverse[row + 1] *= kept
            row += a + 1
    inverse[0] += distance * level_drift
