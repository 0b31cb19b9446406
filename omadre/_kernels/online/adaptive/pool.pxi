# A pool of experts that tunes itself. The family, the rule and the mixer are the paper's, but
# losses are measured in units of the pool's own error, and at several rates at once.
#
# A round is vote(), then charge() or learn() or both, then store.leave().

# An expert or a term that is off by this many scales is lost, as after a huge step. Even the
# least weight on it would spoil the aggregate, so the expert starts again and the term is dropped.
cdef double LOST = 100


cdef struct PoolState:
    Scale scale
    Blend blend


@cython.final
cdef class Pool(Owner):
    cdef readonly Store store
    cdef readonly object numbers  # The PoolState, as an array.
    cdef PoolState *state
    cdef Tuning tuning
    cdef Form form
    cdef int axes[3]
    cdef const vec *priors
    # Set by the caller: the cell's own terms, and factors for their prior variances.
    cdef double *given
    cdef double *given_variance
    # Left by vote().
    cdef double point[3]
    cdef vec *guesses
    cdef double totals[N_RATES]
    cdef double by_rate[N_RATES]
    cdef double prediction
    # Left by average_coefficients(), for the given terms.
    cdef double *coefficients
    cdef vec *terms
    cdef vec *scratch

    def __init__(self, Store store, plan):
        self.store, self.tuning = store, vars(plan.tuning)
        self.form = Form(len(plan.axes), plan.degree, plan.n_terms - plan.n_given, plan.n_terms)
        for k, axis in enumerate(plan.axes):
            self.axes[k] = axis
        n_columns, _, n_fields = plan.priors.shape
        by_lane = plan.priors.reshape(n_columns, -1, LANES, n_fields).transpose(1, 0, 3, 2)
        priors = aligned_zeros(by_lane.size, np.float64)
        priors[:] = by_lane.ravel()
        self.priors = <vec *>self.keep(priors)
        self.guesses = self.vectors(len(by_lane) * n_columns)
        self.terms, self.scratch = self.vectors(plan.n_terms), self.vectors(plan.n_terms)
        self.coefficients = <double *>self.keep(np.zeros(plan.n_given))
        self.given = <double *>self.keep(np.zeros(plan.n_given))
        self.given_variance = <double *>self.keep(np.ones(plan.n_given))
        self.numbers = np.zeros(sizeof(PoolState) // sizeof(double))
        self.state = <PoolState *>address(self.numbers)
        for k in range(N_RATES):
            self.state.blend.shares[k] = 1.0 / N_RATES

    cdef inline const Prior *prior_at(self, int64_t level, int64_t column) noexcept nogil:
        cdef int64_t width = sizeof(Prior) // sizeof(vec) + 2 * self.form.n_terms
        return <Prior *>(self.priors + (level * self.store.roster.n_columns + column) * width)

    cdef inline void set_given_terms(self, double per_unit) noexcept nogil:
        cdef int a
        for a in range(self.form.n_polynomial, self.form.n_terms):
            self.terms[a] = splat(self.given[a - self.form.n_polynomial] * per_unit)

    cdef double vote(self, const Cell *cell, int64_t lead, bint learning) noexcept nogil:
        """Predict the cell, as if it lay `lead` frames later."""
        cdef Form form = self.form
        cdef Roster roster
        cdef int64_t level, column
        cdef int rate, a
        cdef const vec *record
        cdef vec guess
        cdef Tally tallies[N_RATES]
        self.store.enter(cell, learning)
        roster = self.store.roster
        for a in range(form.n_axes):
            self.point[a] = cell.index[self.axes[a]] + (lead if a == 0 else 0)
        self.set_given_terms(1)
        for rate in range(N_RATES):
            tally_open(&tallies[rate])
        for level in range(roster.depth):
            for column in range(roster.n_columns):
                record = record_at(&roster, level, column)
                if level == 0:
                    take_hints(&roster, column)
                set_polynomial(self.terms, record, form, self.point)
                guess = ridge_fit(state_of(record, form), form.n_terms, self.terms)
                self.guesses[level * roster.n_columns + column] = guess
                for rate in range(N_RATES):
                    tally_vote(&tallies[rate], record[rate] * roster.multiplicity[level], guess)
        for rate in range(N_RATES):
            tally_join_lanes(&tallies[rate])
            self.totals[rate] = lane(tallies[rate].before, 0)
            self.by_rate[rate] = lane(tallies[rate].prediction, 0)
        self.prediction = blend_of(&self.state.blend, self.by_rate)
        return self.prediction

    cdef inline void average(
        self, bint of_priors, int first, int count, double *means,
    ) noexcept nogil:
        """Average `count` fields of the experts' records or priors, by their parts in the vote."""
        cdef Roster roster = self.store.roster
        cdef int64_t level, column
        cdef int a, rate
        cdef double per_weight[N_RATES]
        cdef double total
        cdef const vec *record
        cdef const vec *fields
        cdef vec share
        for rate in range(N_RATES):
            total = self.totals[rate]
            per_weight[rate] = self.state.blend.shares[rate] / total if total > 0 else 0
        for a in range(count):
            self.scratch[a] = splat(0)
        for level in range(roster.depth):
            for column in range(roster.n_columns):
                fields = record = record_at(&roster, level, column)
                if of_priors:
                    fields = <vec *>self.prior_at(level, column)
                share = splat(0)
                for rate in range(N_RATES):
                    share += record[rate] * per_weight[rate]
                for a in range(count):
                    self.scratch[a] += share * roster.multiplicity[level] * fields[first + a]
        for a in range(count):
            means[a] = lane(across(self.scratch[a]), 0)

    cdef void average_coefficients(self) noexcept nogil:
        cdef Form form = self.form
        cdef int first = N_RATES + form.n_axes + form.n_polynomial
        self.average(False, first, form.n_terms - form.n_polynomial, self.coefficients)

    cdef void average_log_sides(self, double *means) noexcept nogil:
        cdef int axis
        for axis in range(3):
            self.average(True, sizeof(Prior) // sizeof(vec) - 3 + axis, 1, means + axis)

    cdef void charge(self, double value, double seen, bint shows_scale) noexcept nogil:
        """Move the weights by the losses of the last vote. `seen` is the weight of this value."""
        cdef double error = value - self.prediction, unit = self.state.scale.size
        cdef double errors[N_RATES]
        cdef int rate
        # An error far beyond the scale would hit the ceiling for all experts alike.
        if not (self.tuning.outlier and unit):
            unit = max(unit, fabs(error) / sqrt(LOSS_CAP))
        if unit < TINY or self.totals[0] == 0:
            return
        self.charge_experts(value, 1 / unit, seen)
        for rate in range(N_RATES):
            errors[rate] = (value - self.by_rate[rate]) * (1 / unit)
        blend_learn(&self.state.blend, &self.tuning, errors, seen)
        if shows_scale:
            scale_learn(
                &self.state.scale, error, 4 if self.tuning.outlier else 9,
                self.tuning.scale_window, self.tuning.patience,
            )

    cdef inline void charge_experts(
        self, double value, double per_unit, double seen,
    ) noexcept nogil:
        cdef Roster roster = self.store.roster
        cdef Tuning tuning = self.tuning
        cdef int64_t level, column
        cdef int rate, _
        cdef vec *record
        cdef vec loss, likelihood, floor
        cdef vec refunds[N_RATES]
        cdef Tally tallies[N_RATES]
        for rate in range(N_RATES):
            tally_open(&tallies[rate])
        for level in range(roster.depth):
            for column in range(roster.n_columns):
                record = record_at(&roster, level, column)
                loss = loss_of(
                    (value - self.guesses[level * roster.n_columns + column]) * per_unit,
                    tuning.outlier,
                )
                likelihood = exponential(loss * (-0.5 * tuning.slowest_rate * seen))
                for rate in range(N_RATES):
                    for _ in range(tuning.squarings if rate else 0):
                        likelihood = likelihood * likelihood + 1e-100  # Zero would mean asleep.
                    record[rate] = tally_charge(&tallies[rate], record[rate], likelihood)
        for rate in range(N_RATES):
            refunds[rate] = splat(self.totals[rate] / lane(across(tallies[rate].after), 0))
        for level in range(roster.depth):
            for column in range(roster.n_columns):
                record = record_at(&roster, level, column)
                floor = self.prior_at(level, column).weight * tuning.floor
                for rate in range(N_RATES):
                    record[rate] = tally_settle(record[rate], refunds[rate], floor, splat(0))

    cdef void learn(self, double value, double seen, double unit) noexcept nogil:
        """Teach the experts of the last vote.

        The value and the given terms are divided by `unit`, which must be 1 with a polynomial.
        """
        cdef Roster roster = self.store.roster
        cdef Form form = self.form
        cdef double scale = self.state.scale.size, outlier = self.tuning.outlier
        cdef double per_scale = unit / scale if scale > TINY else 0
        cdef int64_t level, column
        cdef const Prior *prior
        cdef vec *record
        cdef vec *state
        cdef vec *gain = self.scratch
        cdef vec residual, leverage, weight = splat(seen)
        cdef vec lost = splat(LOST * max(scale, self.least_error(value)) if scale else INFINITY)
        cdef vec raw = splat(value), kept, surprise
        value /= unit
        self.set_given_terms(1 / unit)
        for level in range(roster.depth):
            for column in range(roster.n_columns):
                record, prior = record_at(&roster, level, column), self.prior_at(level, column)
                state = state_of(record, form)
                kept = where_above(
                    magnitude(raw - self.guesses[level * roster.n_columns + column]), lost,
                    splat(0), record[0],
                )
                if any_zero(kept):
                    self.restart(record, prior, kept, value)
                if form.n_axes:
                    expert_drift(record, prior, form, self.point[0])
                set_polynomial(self.terms, record, form, self.point)
                residual = value - ridge_fit(state, form.n_terms, self.terms)
                leverage = larger(ridge_leverage(state, form.n_terms, self.terms, gain), splat(0))
                surprise = clip(residual * per_scale, 1e4)
                if not all_zero(prior.jump):
                    leverage = expert_jump(state, form, gain, surprise, leverage, prior.jump)
                if outlier:
                    weight = expert_influence(surprise * (1 / outlier), leverage, seen)
                ridge_learn(state, form.n_terms, gain, residual, weight / (1.0 + weight * leverage))

    cdef inline double least_error(self, double value) noexcept nogil:
        cdef double least = INFINITY
        cdef int rate
        for rate in range(N_RATES):
            least = min(least, fabs(value - self.by_rate[rate]))
        return least

    cdef inline void restart(
        self, vec *record, const Prior *prior, vec kept, double value,
    ) noexcept nogil:
        """Where `kept` is zero, start from the prior and through this value. Sleepers wake."""
        cdef Form form = self.form
        cdef vec zero = splat(0), start, intercept = splat(value)
        cdef vec *state = state_of(record, form)
        cdef const vec *variances = <vec *>(prior + 1)
        cdef int a
        for a in range(N_RATES):
            record[a] = where_above(record[a], zero, record[a], prior.weight)
        for a in range(form.n_axes):
            record[N_RATES + a] = where_above(kept, zero, record[N_RATES + a], splat(self.point[a]))
        for a in range(form.n_terms * (form.n_terms + 3) // 2):
            state[a] = where_above(kept, zero, state[a], zero)
        for a in range(form.n_polynomial):
            self.scratch[a] = variances[a]
        for a in range(form.n_polynomial, form.n_terms):
            self.scratch[a] = variances[a] * self.given_variance[a - form.n_polynomial]
            start = prior.inherits * self.coefficients[a - form.n_polynomial]
            start += variances[form.n_terms + a]
            state[a] = where_above(kept, zero, state[a], start)
            intercept -= start * self.terms[a]
        if form.n_polynomial:
            state[0] = where_above(kept, zero, state[0], intercept)
        ridge_wake(state, form.n_terms, kept, self.scratch)
