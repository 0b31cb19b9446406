# Adaptive's experts: the ridge rule in each expert's own coordinates.
#
# The terms are a polynomial about the expert's anchor, then terms that the cell brings. A record
# is one weight for each rate, the anchor's indices, and the rule's state.

cdef struct Form:
    int n_axes
    int degree
    int n_polynomial  # Zero where the experts have no polynomial.
    int n_terms


# What the engine says of each expert of a roster; its `Prior` explains them. The terms' prior
# variances follow, and then their prior means.
cdef struct Prior:
    vec weight
    vec inherits
    vec level_drift
    vec slope_drift
    vec damping
    vec jump
    vec log_sides[3]


cdef inline vec *state_of(const vec *record, Form form) noexcept nogil:
    return <vec *>record + N_RATES + form.n_axes


cdef inline void set_polynomial(
    vec *terms, const vec *record, Form form, const double *point,
) noexcept nogil:
    cdef int a, b, k = 1 + form.n_axes
    if form.n_polynomial:
        terms[0] = splat(1)
    if form.degree >= 1:
        for a in range(form.n_axes):
            terms[1 + a] = point[a] - record[N_RATES + a]
    if form.degree == 2:
        for a in range(form.n_axes):
            for b in range(a + 1):
                terms[k] = terms[1 + a] * terms[1 + b]
                k += 1


cdef inline void expert_drift(
    vec *record, const Prior *prior, Form form, double frame,
) noexcept nogil:
    """Bring the experts that are filters up to this frame."""
    cdef vec zero = splat(0)
    cdef vec step = where_above(prior.level_drift, zero, frame - record[N_RATES], zero)
    if not all_zero(step):
        record[N_RATES] += step
        ridge_drift(
            state_of(record, form), form.n_terms, form.degree > 0, step, prior.level_drift,
            prior.slope_drift, prior.damping,
        )


cdef inline vec expert_jump(
    vec *state, Form form, vec *gain, vec surprise, vec leverage, vec sensitivity,
) noexcept nogil:
    """Take a large residual, `surprise` scales, for a jump in the level. Gives the new leverage."""
    cdef vec square = surprise * surprise, scaled = surprise * sensitivity
    cdef vec doubt = where_above(scaled * scaled, 1.0 + leverage, square, splat(0))
    state[form.n_terms] += doubt
    gain[0] += doubt
    return leverage + doubt


cdef inline vec expert_influence(vec excess, vec leverage, double seen) noexcept nogil:
    """The weight of a value whose residual is `excess` times what a robust pool tolerates."""
    cdef vec square = excess * excess / (1.0 + leverage * seen)
    return splat(seen) / (1.0 + square * square)
