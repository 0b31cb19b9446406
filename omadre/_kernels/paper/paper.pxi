# The paper's aggregation algorithm. It works in units of λ about the centre, so that truncation
# is a clip to ±1 and the rate is 1/8.

cpdef enum PaperRule:
    MEAN
    RIDGE  # Vovk-Azoury-Warmuth, on the cell's terms.
    GIVEN  # The cell's terms are the experts' guesses, made in Python.


# Only ratios of weights matter. Starting high leaves room to fall by e^-1200, and the floor
# keeps clear of subnormal numbers, which are a hundred times slower.
cdef double FIRST_WEIGHT = 1e270
cdef double LEAST_WEIGHT = 1e-270

cdef enum:
    UNROLLED_TERMS = 4  # Up to here, ridge regression gets a loop of its own for each size.


cdef inline vec paper_likelihood(vec error) noexcept nogil:
    """exp(-error²/8) to 2e-13 for |error| <= 2, and exactly 1 for no error."""
    cdef vec z = error * error
    cdef vec p = z * 1.1857288821393567e-12 - 9.278245186781775e-11
    p = p * z + 5.29212103036654e-09
    p = p * z - 2.543018939923813e-07
    p = p * z + 1.0172514655253444e-05
    p = p * z - 0.0003255208276624873
    p = p * z + 0.007812499998922024
    p = p * z - 0.12499999999996633
    return p * z + 1.0


cdef inline vec vaw_round(
    vec *record, int n, const vec *terms, const vec *ones, vec *gain, vec value, vec seen,
    bint learning,
) noexcept nogil:
    """Adding the cell to the Gram matrix before predicting shrinks the fit by 1 + leverage."""
    cdef vec *state = record + 1
    cdef vec fit, shrink
    if learning:
        ridge_wake(state, n, record[0], ones)
    fit = ridge_fit(state, n, terms)
    shrink = splat(1) / (1.0 + ridge_leverage(state, n, terms, gain))
    if learning:
        ridge_learn(state, n, gain, value - fit, shrink * seen)
    return fit * shrink


@cython.final
cdef class PaperRounds(Rounds):
    cdef readonly Store store
    cdef PaperRule rule
    cdef int n_terms
    cdef vec center, truncation
    cdef vec *terms
    cdef vec *gain
    cdef vec *ones
    cdef public Trace trace

    def __init__(self, Store store, shape, PaperRule rule, int n_terms, center, truncations):
        self.store, self.rule, self.n_terms = store, rule, n_terms
        self.middle, self.last, self.n_runs = shape[1], shape[2], len(truncations)
        self.n_phases = 2
        self.center = splat(center)
        self.truncation = load(<double *>self.keep(np.resize(truncations, LANES).astype(float)))
        self.terms, self.gain = self.vectors(n_terms), self.vectors(n_terms)
        self.ones = <vec *>self.keep(np.ones(n_terms * LANES))

    cdef void expect(self, const Cell *cell) noexcept nogil:
        self.store.expect(cell)

    cdef void play(
        self, const Cell *cell, const double *values, const double *terms, double *predictions,
        bint learning,
    ) noexcept nogil:
        cdef vec raw = load(values) if self.n_runs > 1 else splat(values[0])
        cdef vec zero = splat(0), mixed = zero
        # x - x is NaN for an infinity or a NaN.
        cdef vec seen = where_above(splat(1), raw - raw, splat(1), zero)
        cdef vec value = clip((raw - self.center) / self.truncation, 1e100) * seen
        self.store.enter(cell, learning)
        if not learning or self.trace is not None:
            mixed = self.mix(self.rule, self.n_terms, terms, value, seen, False)
        if learning:
            if self.trace is not None:
                self.trace.note(cell, lane(value, 0), lane(mixed, 0))
            mixed = self.mix_and_learn(terms, value, seen)
            self.store.leave()
        store(predictions, mixed * self.truncation + self.center)

    cdef inline vec mix_and_learn(self, const double *terms, vec value, vec seen) noexcept nogil:
        if self.rule == MEAN:
            return self.mix(MEAN, 0, terms, value, seen, True)
        if self.rule == RIDGE and self.n_terms == 2:
            return self.mix(RIDGE, 2, terms, value, seen, True)
        if self.rule == RIDGE and self.n_terms == 3:
            return self.mix(RIDGE, 3, terms, value, seen, True)
        if self.rule == RIDGE and self.n_terms == UNROLLED_TERMS:
            return self.mix(RIDGE, UNROLLED_TERMS, terms, value, seen, True)
        return self.mix(self.rule, self.n_terms, terms, value, seen, True)

    cdef inline vec mix(
        self, PaperRule rule, int n, const double *cell_terms, vec value, vec seen, bint learning,
    ) noexcept nogil:
        """One round. The caller passes constants where it can, and gets a loop made for them."""
        cdef Roster roster = self.store.roster
        cdef vec few_terms[UNROLLED_TERMS]
        cdef vec few_gains[UNROLLED_TERMS]
        cdef vec *terms = &few_terms[0] if n <= UNROLLED_TERMS else self.terms
        cdef vec *gain = &few_gains[0] if n <= UNROLLED_TERMS else self.gain
        cdef vec target = clip(value, 1), guess, weight
        cdef vec *record
        cdef int64_t level, column
        cdef int a
        cdef Tally tally
        tally_open(&tally)
        for a in range(n):
            terms[a] = splat(cell_terms[a])
        for level in range(roster.depth):
            for column in range(roster.n_columns):
                record = record_at(&roster, level, column)
                weight = record[0] if learning else record[0] * roster.carry[level]
                if rule == MEAN:
                    guess = mean_guess(record + 1)
                    if learning:
                        mean_learn(record + 1, value, seen)
                elif rule == RIDGE:
                    guess = vaw_round(record, n, terms, self.ones, gain, value, seen, learning)
                else:
                    guess = load(cell_terms + column * LANES) / self.truncation
                if not learning and self.trace is not None:
                    self.trace.guesses[column] = guess
                guess = clip(guess, 1)
                tally_vote(&tally, weight, guess)
                if learning:
                    record[0] = tally_charge(
                        &tally, weight, paper_likelihood((target - guess) * seen)
                    )
        if not self.store.lanes_are_runs:
            tally_join_lanes(&tally)
        if learning:
            settle_weights(&roster, tally_refund(&tally), seen * FIRST_WEIGHT)
        return tally_prediction(&tally, splat(0))


cdef inline void settle_weights(const Roster *roster, vec refund, vec first_weight) noexcept nogil:
    cdef int64_t level, column
    cdef vec on_waking, floor = splat(LEAST_WEIGHT)
    cdef vec *record
    for level in range(roster.depth):
        on_waking = roster.multiplicity[level] * first_weight
        for column in range(roster.n_columns):
            record = record_at(roster, level, column)
            record[0] = tally_settle(record[0], refund, floor, on_waking)
