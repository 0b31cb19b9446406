# Adaptive's experts: the ridge rule in each expert's own coordinates.
#
# The terms are a polynomial about the expert's anchor, then terms that the cell brings. A record
# is one weight for each rate, the anchor's indices, and the rule's state.

cdef struct Design:
    int n_axes
    int degree
    int n_polynomial  # Zero where the experts have no polynomial.
    int n_terms


cdef inline Design planes(int n_axes) noexcept nogil:
    return Design(n_axes, 1, 1 + n_axes, 1 + n_axes)


cdef inline Design regressions(int n_terms) noexcept nogil:
    return Design(0, 0, 0, n_terms)


# The rows of an expert's prior. The terms' variances follow them, and then the terms' means.
cpdef enum PriorRow:
    WEIGHT
    INHERITS  # 1 if the given terms' coefficients start from the aggregate's.
    LEARNS  # 0 for a regression whose coefficients stay where they start.
    LEVEL_DRIFT  # The variance that a filter's level gains with each frame,
    SLOPE_DRIFT  # and its slope,
    DAMPING  # which also fades at this rate.
    JUMP  # If not zero, residuals beyond 1 / jump scales are jumps.
    LOG_LEADING_SIDE
    LOG_MIDDLE_SIDE
    LOG_LAST_SIDE
    N_PRIOR_ROWS


cdef inline vec *state_of(const vec *record, Design design) noexcept nogil:
    return <vec *>record + N_RATES + design.n_axes


cdef inline void set_polynomial(
    vec *terms, const vec *record, Design design, const double *point,
) noexcept nogil:
    cdef int a, b, k = 1 + design.n_axes
    if design.n_polynomial:
        terms[0] = splat(1)
    if design.degree >= 1:
        for a in range(design.n_axes):
            terms[1 + a] = point[a] - record[N_RATES + a]
    if design.degree == 2:
        for a in range(design.n_axes):
            for b in range(a + 1):
                terms[k] = terms[1 + a] * terms[1 + b]
                k += 1


cdef inline void expert_drift(
    vec *record, const vec *prior, Design design, double frame,
) noexcept nogil:
    """Bring the experts that are filters up to this frame."""
    cdef vec zero = splat(0)
    cdef vec step = where_above(prior[<int>LEVEL_DRIFT], zero, frame - record[N_RATES], zero)
    if not all_zero(step):
        record[N_RATES] += step
        ridge_drift(
            state_of(record, design), design.n_terms, design.degree > 0, step,
            prior[<int>LEVEL_DRIFT], prior[<int>SLOPE_DRIFT], prior[<int>DAMPING],
        )


cdef inline vec expert_jump(
    vec *state, Design design, vec *gain, vec surprise, vec leverage, vec sensitivity,
) noexcept nogil:
    """Take a large residual, `surprise` scales, for a jump in the level. Gives the new leverage."""
    cdef vec square = surprise * surprise, scaled = surprise * sensitivity
    cdef vec doubt = where_above(scaled * scaled, 1.0 + leverage, square, splat(0))
    state[design.n_terms] += doubt
    gain[0] += doubt
    return leverage + doubt


cdef inline vec expert_influence(vec excess, vec leverage, double seen) noexcept nogil:
    """The weight of a value whose residual is `excess` times what a robust pool tolerates."""
    cdef vec square = excess * excess / (1.0 + leverage * seen)
    return splat(seen) / (1.0 + square * square)
