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
    const double ERROR_SCALE "0.17941821476281775"


cdef struct Example:
    const double *terms
    vec value
    vec seen
    bint lanes_are_runs
    bint learning
    bint gathering  # Whether the records are still in their table.
    bint primed     # Whether sleeping regressions have their prior already.


cdef enum:
    UNROLLED_TERMS = 4  # Up to here, ridge regression gets a loop of its own for each size.


cdef inline int record_width(PaperRule rule, int n_terms) noexcept nogil:
    return 1 + (MEAN_WIDTH if rule == MEAN else n_terms * (n_terms + 3) // 2)


cdef inline vec paper_likelihood(vec scaled) noexcept nogil:
    """exp(-error²/8) to 1e-13 for |error| <= 2, given the error times ERROR_SCALE.

    A polynomial of degree 8 in the square, which that scale makes monic. Knuth's adaptation of
    its coefficients saves a third of the multiplications, and shortens their chain.
    """
    cdef vec y = scaled * scaled - 0.8287080704772483, square = y * y
    cdef vec p = (y + 4.053588242613642) * y + 6.325936857361742
    p = p * (square + 2.2093671964813373) - 8.63613938702089
    p = p * (square + 0.4599754818574713) - 0.860213939964987
    return p * (square + 0.043248675573944746)


cdef inline vec vaw_round(
    vec *record, int n, const vec *terms, const vec *ones, vec *gain, Example example,
) noexcept nogil:
    """Adding the cell to the Gram matrix before predicting shrinks the fit by 1 + leverage."""
    cdef vec *state = record + 1
    cdef vec fit, shrink
    if example.learning and not example.primed:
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


cdef inline void settle_and_scatter(const ActiveSet *active, int width, vec refund) noexcept nogil:
    cdef int64_t column
    cdef vec *record
    for column in range(active.n_columns):
        record = <vec *>active.base + column * width
        record[0] = tally_settle(record[0], refund, splat(LEAST_WEIGHT), splat(FIRST_WEIGHT))
        scatter_rows(record, active.table, active.found + column * LANES, width)
