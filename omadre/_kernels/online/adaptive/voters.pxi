# The experts that hold the current cell: what they guess, and how they learn its value.
#
# These loops are inlined with a constant `design` for the usual ones, and the terms then live in
# registers. They copy their structs first, since a store to a record might change any other memory.

cdef enum:
    FEW_TERMS = 6  # The most that are kept in registers.
    IN_STEP = 4  # Vectors that are worked on side by side. Sleepers follow the last, to fill up.


cdef struct Voters:
    int64_t count  # Of vectors.
    int64_t n_lines  # Of the cache, that are worth fetching ahead for a record.
    vec **records
    const vec *priors
    vec *multiplicity
    vec *guesses
    double point[3]  # The cell, on the axes of the polynomial.
    double *given  # The cell's own terms,
    double *given_variance  # factors for their prior variances,
    double *coefficients  # and the aggregate's coefficients for them.
    vec *terms
    vec *gain  # Room for two.


# A value to learn. It and the given terms are divided by `unit`, which is 1 with a polynomial.
cdef struct Lesson:
    double value
    double unit
    double seen  # Its weight.
    double lost  # An expert that guessed further from it than this starts again.
    double per_scale  # Takes a residual to scales.
    double surprise_cap
    double outlier


cdef inline const vec *prior_of(const Voters *voters, Design design, int64_t k) noexcept nogil:
    return voters.priors + k * (<int>N_PRIOR_ROWS + 2 * design.n_terms)


cdef inline void set_given_terms(
    vec *terms, Design design, const double *given, double per_unit,
) noexcept nogil:
    cdef int64_t a
    for a in range(design.n_polynomial, design.n_terms):
        terms[a] = splat(given[a - design.n_polynomial] * per_unit)


cdef inline void list_voters(const Voters *voters, const ActiveSet *active) noexcept nogil:
    """A sweep moves through records by even steps, so this also asks for the next ones."""
    cdef int64_t level, column, line, k
    cdef vec *record
    cdef size_t coming
    for column in range(active.n_columns if active.hints_per_column else 0):
        take_hints(active, column)
    for column in range(active.n_columns):
        if record_at(active, 0, column) == voters.records[column]:
            continue
        for level in range(active.depth):
            record, k = record_at(active, level, column), level * active.n_columns + column
            coming = 2 * <size_t>record - <size_t>voters.records[k]
            voters.records[k] = record
            for line in range(voters.n_lines):
                prefetch(<void *>(coming + 64 * line))


cdef inline void list_multiplicities(const Voters *voters, ActiveSet active) noexcept nogil:
    cdef int64_t level, column
    for level in range(active.depth):
        for column in range(active.n_columns):
            voters.multiplicity[level * active.n_columns + column] = active.multiplicity[level]


cdef inline void voters_guess(const Voters *shared, Design design) noexcept nogil:
    cdef Voters voters = shared[0]
    cdef vec few[FEW_TERMS]
    cdef vec *terms = &few[0] if design.n_terms <= FEW_TERMS else voters.terms
    cdef const vec *record
    cdef int64_t k
    set_given_terms(terms, design, voters.given, 1)
    for k in range(voters.count):
        record = voters.records[k]
        set_polynomial(terms, record, design, voters.point)
        voters.guesses[k] = ridge_fit(state_of(record, design), design.n_terms, terms)


cdef inline void regressions_guess(const Voters *voters, Design design) noexcept nogil:
    """voters_guess where all have the same terms, of which there may be many."""
    cdef vec fits[IN_STEP]
    cdef int64_t first = 0, k, a
    while first < voters.count:
        for k in range(IN_STEP):
            fits[k] = splat(0)
        for a in range(design.n_terms):
            for k in range(IN_STEP):
                fits[k] += state_of(voters.records[first + k], design)[a] * voters.given[a]
        for k in range(IN_STEP):
            voters.guesses[first + k] = fits[k]
        first += IN_STEP


cdef inline void voters_learn(const Voters *shared, Design design, Lesson lesson) noexcept nogil:
    """Each vector's update comes after the next one's gain, which hides the wait for a division."""
    cdef Voters voters = shared[0]
    cdef vec few[FEW_TERMS]
    cdef vec *terms = &few[0] if design.n_terms <= FEW_TERMS else voters.terms
    cdef vec *gain = voters.gain
    cdef vec *last_gain = voters.gain + design.n_terms
    cdef const vec *prior
    cdef vec *record
    cdef vec *state
    cdef vec *last_state = NULL
    cdef vec kept, fit, leverage, surprise, weight = splat(lesson.seen)
    cdef vec residual = weight, shrink = weight, last_residual = weight, last_shrink = weight
    cdef double value = lesson.value / lesson.unit, per_unit = 1 / lesson.unit
    cdef int64_t k
    set_given_terms(terms, design, voters.given, per_unit)
    for k in range(voters.count):
        kept = kept_weight(&voters, k, lesson.value, lesson.lost)
        if any_zero(kept):
            restart(&voters, design, k, kept, terms, value)
            if not design.n_axes:
                fit = ridge_fit(state_of(voters.records[k], design), design.n_terms, terms)
                voters.guesses[k] = fit * lesson.unit
        if design.n_axes:
            expert_drift(voters.records[k], prior_of(&voters, design, k), design, voters.point[0])
    for k in range(voters.count + 1):
        state, prior = NULL, prior_of(&voters, design, k)
        if k < voters.count and (design.n_axes or not all_zero(prior[<int>LEARNS])):
            record = voters.records[k]
            state = state_of(record, design)
            set_polynomial(terms, record, design, voters.point)
            if design.n_axes:
                residual = value - ridge_fit(state, design.n_terms, terms)
            else:
                residual = (lesson.value - voters.guesses[k]) * per_unit
            leverage = larger(kalman_leverage(state, design.n_terms, terms, gain), splat(0))
            surprise = clip(residual * lesson.per_scale, lesson.surprise_cap)
            if design.n_axes and not all_zero(prior[<int>JUMP]):
                leverage = expert_jump(state, design, gain, surprise, leverage, prior[<int>JUMP])
            if lesson.outlier:
                weight = expert_influence(surprise * (1 / lesson.outlier), leverage, lesson.seen)
            shrink = weight / (1.0 + weight * leverage)
        if last_state:
            kalman_learn(last_state, design.n_terms, last_gain, last_residual, last_shrink)
        last_state, last_residual, last_shrink = state, residual, shrink
        gain, last_gain = last_gain, gain


cdef inline vec kept_weight(
    const Voters *voters, int64_t k, double value, double lost,
) noexcept nogil:
    """Zero for the experts that sleep or are lost."""
    cdef vec error = magnitude(value - voters.guesses[k])
    return where_above(error, splat(lost), splat(0), voters.records[k][0])


cdef inline void restart(
    const Voters *voters, Design design, int64_t k, vec kept, const vec *terms, double value,
) noexcept nogil:
    """Where `kept` is zero, start from the prior and through this value. Sleepers wake."""
    cdef vec zero = splat(0), start, variance, intercept = splat(value)
    cdef vec *record = voters.records[k]
    cdef vec *state = state_of(record, design)
    cdef vec *row = state + design.n_terms
    cdef const vec *prior = prior_of(voters, design, k)
    cdef const vec *variances = prior + <int>N_PRIOR_ROWS
    cdef int64_t a, b
    for a in range(N_RATES):
        record[a] = where_above(record[a], zero, record[a], prior[<int>WEIGHT])
    for a in range(design.n_axes):
        record[N_RATES + a] = where_above(kept, zero, record[N_RATES + a], splat(voters.point[a]))
    for a in range(design.n_terms):
        start, variance, b = zero, variances[a], a - design.n_polynomial
        if b >= 0:
            variance *= voters.given_variance[b]
            start = prior[<int>INHERITS] * voters.coefficients[b] + variances[design.n_terms + a]
            intercept -= start * terms[a]
        state[a] = where_above(kept, zero, state[a], start)
        for b in range(a):
            row[b] = where_above(kept, zero, row[b], zero)
        row[a] = where_above(kept, zero, row[a], variance)
        row += a + 1
    if design.n_polynomial:
        state[0] = where_above(kept, zero, state[0], intercept)
