# A pool of experts that tunes itself. The family, the rule and the mixer are the paper's, but
# losses are measured in units of the pool's own error, and at several rates at once.
#
# A round is vote(), then charge() or learn() or both, then store.leave().

cdef struct PoolState:
    Scale scale
    Blend blend


@cython.final
cdef class Pool(Owner):
    cdef readonly ExpertStore store
    cdef readonly object numbers  # The PoolState, as an array.
    cdef PoolState *state
    cdef PoolTuning tuning
    cdef ScaleTuning scale_tuning
    cdef Design design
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

    def __init__(
        self, ExpertStore store, const double[:, :, ::1] priors, tuple axes, Design design,
        PoolTuning tuning, ScaleTuning scale_tuning,
    ):
        """`priors` is (rectangles of a frame, leading layers, rows). The polynomial has `axes`."""
        cdef int n_given = design.n_terms - design.n_polynomial
        self.store, self.design = store, design
        self.tuning, self.scale_tuning = tuning, scale_tuning
        for k, axis in enumerate(axes):
            self.axes[k] = axis
        by_lane = np.reshape(priors, (len(priors), -1, LANES, priors.shape[2]))
        by_lane = by_lane.transpose(1, 0, 3, 2)
        aligned = aligned_zeros(by_lane.size, np.float64)
        aligned[:] = by_lane.ravel()
        self.priors = <vec *>self.keep(aligned)
        self.guesses = self.vectors(len(by_lane) * len(priors))
        self.terms, self.scratch = self.vectors(design.n_terms), self.vectors(design.n_terms + 3)
        self.coefficients = <double *>self.keep(np.zeros(n_given))
        self.given = <double *>self.keep(np.zeros(n_given))
        self.given_variance = <double *>self.keep(np.ones(n_given))
        self.numbers = np.zeros(sizeof(PoolState) // sizeof(double))
        self.state = <PoolState *>address(self.numbers)
        for k in range(N_RATES):
            self.state.blend.shares[k] = 1.0 / N_RATES

    cdef inline const vec *prior_at(self, int64_t level, int64_t column) noexcept nogil:
        cdef int64_t width = <int>N_PRIOR_ROWS + 2 * self.design.n_terms
        return self.priors + (level * self.store.active.n_columns + column) * width

    cdef inline void set_given_terms(self, double per_unit) noexcept nogil:
        cdef int a
        for a in range(self.design.n_polynomial, self.design.n_terms):
            self.terms[a] = splat(self.given[a - self.design.n_polynomial] * per_unit)

    cdef double vote(self, const Cell *cell, int64_t lead, bint learning) noexcept nogil:
        """Predict the cell, as if it lay `lead` frames later."""
        cdef Design design = self.design
        cdef ActiveSet active
        cdef int64_t level, column
        cdef int rate, a
        cdef const vec *record
        cdef vec guess
        cdef Tally tallies[N_RATES]
        self.store.enter(cell, learning)
        active = self.store.active
        for a in range(design.n_axes):
            self.point[a] = cell.index[self.axes[a]] + (lead if a == 0 else 0)
        self.set_given_terms(1)
        for rate in range(N_RATES):
            tally_open(&tallies[rate])
        for level in range(active.depth):
            for column in range(active.n_columns):
                record = record_at(&active, level, column)
                if level == 0:
                    take_hints(&active, column)
                set_polynomial(self.terms, record, design, self.point)
                guess = ridge_fit(state_of(record, design), design.n_terms, self.terms)
                self.guesses[level * active.n_columns + column] = guess
                for rate in range(N_RATES):
                    tally_vote(&tallies[rate], record[rate] * active.multiplicity[level], guess)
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
        cdef ActiveSet active = self.store.active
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
        for level in range(active.depth):
            for column in range(active.n_columns):
                fields = record = record_at(&active, level, column)
                if of_priors:
                    fields = self.prior_at(level, column)
                share = splat(0)
                for rate in range(N_RATES):
                    share += record[rate] * per_weight[rate]
                for a in range(count):
                    self.scratch[a] += share * active.multiplicity[level] * fields[first + a]
        for a in range(count):
            means[a] = lane(across(self.scratch[a]), 0)

    cdef void average_coefficients(self) noexcept nogil:
        cdef int first = N_RATES + self.design.n_axes + self.design.n_polynomial
        cdef int count = self.design.n_terms - self.design.n_polynomial
        self.average(False, first, count, self.coefficients)

    cdef void average_log_sides(self, double *means) noexcept nogil:
        """A filter that has just jumped reaches back only as far as its leverage shows."""
        cdef ActiveSet active = self.store.active
        cdef int64_t level, column
        cdef int k
        cdef double area, length
        cdef const vec *record
        cdef const vec *prior
        cdef vec leverage, share
        self.average(True, LOG_LEADING_SIDE, 3, means)
        for level in range(active.depth):
            for column in range(active.n_columns):
                record, prior = record_at(&active, level, column), self.prior_at(level, column)
                set_polynomial(self.terms, record, self.design, self.point)
                leverage = ridge_leverage(
                    state_of(record, self.design), self.design.n_terms, self.terms, self.scratch
                )
                share = splat(0)
                for k in range(N_RATES):
                    share += record[k] * (self.state.blend.shares[k] / max(self.totals[k], TINY))
                share *= active.multiplicity[level]
                for k in range(LANES):
                    if lane(prior[<int>JUMP], k) and lane(share, k) and lane(leverage, k) > 0:
                        area = lane(prior[<int>LOG_MIDDLE_SIDE] + prior[<int>LOG_LAST_SIDE], k)
                        length = max(log2(2 / lane(leverage, k)) - area, 0.0)
                        length -= lane(prior[<int>LOG_LEADING_SIDE], k)
                        means[0] += lane(share, k) * min(length, 0.0)

    cdef void charge(self, double value, double seen, bint shows_scale) noexcept nogil:
        """Move the weights by the losses of the last vote. `seen` is the weight of this value."""
        cdef double error = value - self.prediction, unit = self.state.scale.size
        cdef double errors[N_RATES]
        cdef int rate
        # An error far beyond the scale would hit the ceiling for all experts alike.
        if not (self.tuning.outlier and unit):
            unit = max(unit, fabs(error) / sqrt(self.tuning.loss_cap))
        if unit < TINY or self.totals[0] == 0:
            return
        self.charge_experts(value, 1 / unit, seen)
        for rate in range(N_RATES):
            errors[rate] = (value - self.by_rate[rate]) * (1 / unit)
        blend_learn(&self.state.blend, &self.tuning, errors, seen)
        if shows_scale:
            scale_learn(&self.state.scale, &self.scale_tuning, error)

    cdef inline void charge_experts(
        self, double value, double per_unit, double seen,
    ) noexcept nogil:
        cdef ActiveSet active = self.store.active
        cdef PoolTuning tuning = self.tuning
        cdef int64_t level, column
        cdef int rate, _
        cdef vec *record
        cdef vec error, loss, likelihood, floor
        cdef vec refunds[N_RATES]
        cdef Tally tallies[N_RATES]
        for rate in range(N_RATES):
            tally_open(&tallies[rate])
        for level in range(active.depth):
            for column in range(active.n_columns):
                record = record_at(&active, level, column)
                error = value - self.guesses[level * active.n_columns + column]
                loss = loss_of(error * per_unit, &tuning)
                likelihood = exponential(loss * (-0.5 * tuning.slowest_rate * seen))
                for rate in range(N_RATES):
                    for _ in range(tuning.squarings if rate else 0):
                        likelihood = likelihood * likelihood + 1e-100  # Zero would mean asleep.
                    record[rate] = tally_charge(&tallies[rate], record[rate], likelihood)
        for rate in range(N_RATES):
            refunds[rate] = splat(self.totals[rate] / lane(across(tallies[rate].after), 0))
        for level in range(active.depth):
            for column in range(active.n_columns):
                record = record_at(&active, level, column)
                floor = self.prior_at(level, column)[<int>WEIGHT] * tuning.floor
                for rate in range(N_RATES):
                    record[rate] = tally_settle(record[rate], refunds[rate], floor, splat(0))

    cdef void learn(self, double value, double seen, double unit) noexcept nogil:
        """Teach the experts of the last vote.

        The value and the given terms are divided by `unit`, which must be 1 with a polynomial.
        """
        cdef ActiveSet active = self.store.active
        cdef Design design = self.design
        cdef double scale = self.state.scale.size, outlier = self.tuning.outlier
        cdef double per_scale = unit / scale if scale > TINY else 0
        cdef int64_t level, column
        cdef const vec *prior
        cdef vec *record
        cdef vec *state
        cdef vec *gain = self.scratch
        cdef vec residual, leverage, jump, shrink, weight = splat(seen)
        cdef double lost = self.tuning.lost * max(scale, self.least_error(value))
        cdef vec raw = splat(value), limit = splat(lost if scale else INFINITY), kept, surprise
        value /= unit
        self.set_given_terms(1 / unit)
        for level in range(active.depth):
            for column in range(active.n_columns):
                record, prior = record_at(&active, level, column), self.prior_at(level, column)
                state = state_of(record, design)
                kept = where_above(
                    magnitude(raw - self.guesses[level * active.n_columns + column]), limit,
                    splat(0), record[0],
                )
                if any_zero(kept):
                    self.restart(record, prior, kept, value)
                if design.n_axes:
                    expert_drift(record, prior, design, self.point[0])
                set_polynomial(self.terms, record, design, self.point)
                residual = value - ridge_fit(state, design.n_terms, self.terms)
                leverage = larger(ridge_leverage(state, design.n_terms, self.terms, gain), splat(0))
                surprise = clip(residual * per_scale, self.tuning.surprise_cap)
                jump = prior[<int>JUMP]
                if not all_zero(jump):
                    leverage = expert_jump(state, design, gain, surprise, leverage, jump)
                if outlier:
                    weight = expert_influence(surprise * (1 / outlier), leverage, seen)
                shrink = weight / (1.0 + weight * leverage)
                ridge_learn(state, design.n_terms, gain, residual, shrink)

    cdef inline double least_error(self, double value) noexcept nogil:
        cdef double least = INFINITY
        cdef int rate
        for rate in range(N_RATES):
            least = min(least, fabs(value - self.by_rate[rate]))
        return least

    cdef inline void restart(
        self, vec *record, const vec *prior, vec kept, double value,
    ) noexcept nogil:
        """Where `kept` is zero, start from the prior and through this value. Sleepers wake."""
        cdef Design design = self.design
        cdef vec zero = splat(0), start, intercept = splat(value)
        cdef vec *state = state_of(record, design)
        cdef const vec *variances = prior + <int>N_PRIOR_ROWS
        cdef int a
        for a in range(N_RATES):
            record[a] = where_above(record[a], zero, record[a], prior[<int>WEIGHT])
        for a in range(design.n_axes):
            record[N_RATES + a] = where_above(kept, zero, record[N_RATES + a], splat(self.point[a]))
        for a in range(design.n_terms * (design.n_terms + 3) // 2):
            state[a] = where_above(kept, zero, state[a], zero)
        for a in range(design.n_polynomial):
            self.scratch[a] = variances[a]
        for a in range(design.n_polynomial, design.n_terms):
            self.scratch[a] = variances[a] * self.given_variance[a - design.n_polynomial]
            start = prior[<int>INHERITS] * self.coefficients[a - design.n_polynomial]
            start += variances[design.n_terms + a]
            state[a] = where_above(kept, zero, state[a], start)
            intercept -= start * self.terms[a]
        if design.n_polynomial:
            state[0] = where_above(kept, zero, state[0], intercept)
        ridge_wake(state, design.n_terms, kept, self.scratch)
