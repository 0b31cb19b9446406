# The pieces of the paper's round. It works in units of λ about the centre, so that
# truncation is a clip to ±1 and the rate is 1/8.

cpdef enum PaperRule:
    MEAN
    RIDGE  # Vovk-Azoury-Warmuth, on the cell's terms.
    GIVEN  # The cell's terms are the experts' guesses, made in Python.


# Only ratios of weights matter. Starting high leaves room to fall by e^-1200, and the floor
# keeps clear of subnormal numbers, which are a hundred times slower.
cdef extern from *:
    const double FIRST_WEIGHT "1e270"
    const double LEAST_WEIGHT "1e-270"
    const double LARGEST_VALUE "1e100"  # Sums of such values cannot overflow.


cdef struct Example:
    const double *terms
    vec value
    vec seen
    bint lanes_are_runs
    bint learning


cdef enum:
    UNROLLED_TERMS = 4  # Up to here, ridge regression gets a loop of its own for each size.


cdef inline vec paper_likelihood(vec error) noexcept nogil:
    """exp(-error²/8) to 2e-13 for |error| <= 2, and exactly 1 for no error."""
    # In pairs, since the processor runs out of other work while it waits for one long chain.
    cdef vec z = error * error, z2 = z * z
    cdef vec low = (z * -0.0003255208276624873 + 0.007812499998922024) * z2 + (
        z * -0.12499999999996633 + 1.0
    )
    cdef vec high = (z * 1.1857288821393567e-12 - 9.278245186781775e-11) * z + 5.29212103036654e-09
    return (high * z2 + (z * -2.543018939923813e-07 + 1.0172514655253444e-05)) * (z2 * z2) + low


cdef inline vec vaw_round(
    vec *record, int n, const vec *terms, const vec *ones, vec *gain, Example example,
) noexcept nogil:
    """Adding the cell to the Gram matrix before predicting shrinks the fit by 1 + leverage."""
    cdef vec *state = record + 1
    cdef vec fit, shrink
    if example.learning:
        ridge_wake(state, n, record[0], ones)
    fit = ridge_fit(state, n, terms)
    shrink = splat(1) / (1.0 + ridge_leverage(state, n, terms, gain))
    if example.learning:
        ridge_learn(state, n, gain, example.value - fit, shrink * example.seen)
    return fit * shrink


cdef inline void settle_weights(const ActiveSet *active, vec refund, vec on_waking) noexcept nogil:
    cdef int64_t level, column
    cdef vec *record
    for level in range(active.depth):
        for column in range(active.n_columns):
            record = record_at(active, level, column)
            record[0] = tally_settle(record[0], refund, splat(LEAST_WEIGHT), on_waking)
