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
    cdef double error_cap  # In scales.
    cdef Design design
    cdef int axes[3]
    cdef int n_plane_axes  # If the experts are planes with no given terms; else zero.
    cdef Voters voters
    cdef bint all_once  # Whether the voters' multiplicities are those of learning, which are 1.
    # Left by vote().
    cdef double totals[N_RATES]
    cdef double by_rate[N_RATES]
    cdef double prediction
    cdef vec *shares  # Left by the averages.

    def __init__(
        self, ExpertStore store, priors, tuple axes, Design design, PoolTuning tuning,
        ScaleTuning scale_tuning,
    ):
        """`priors` is (rectangles of a frame, leading layers, rows). The polynomial has `axes`."""
        cdef Voters *voters = &self.voters
        cdef int n_given = design.n_terms - design.n_polynomial
        self.store, self.design = store, design
        self.tuning, self.scale_tuning = tuning, scale_tuning
        self.error_cap = sqrt(tuning.loss_cap)
        for k, axis in enumerate(axes):
            self.axes[k] = axis
        self.n_plane_axes = design.n_axes if design.degree == 1 and not n_given else 0
        voters.n_lines = min(store.width, 24) * LANES // 8 + 1
        voters.count = priors.shape[1] // LANES * len(priors)
        by_lane = priors.reshape(len(priors), -1, LANES, priors.shape[2]).transpose(1, 0, 3, 2)
        aligned = aligned_zeros(by_lane.size, np.float64)
        aligned.reshape(by_lane.shape)[...] = by_lane
        voters.priors = <vec *>self.keep(aligned)
        sleeper = <size_t>self.vectors(store.width)
        voters.records = <vec **>self.keep(np.full(voters.count + IN_STEP, sleeper, np.uintp))
        voters.guesses = self.vectors(voters.count + IN_STEP)
        voters.multiplicity, self.shares = self.vectors(voters.count), self.vectors(voters.count)
        voters.terms, voters.gain = self.vectors(design.n_terms), self.vectors(2 * design.n_terms)
        voters.given = <double *>self.keep(np.zeros(3 * n_given))
        voters.coefficients = voters.given + n_given
        voters.given_variance = voters.coefficients + n_given
        for k in range(n_given):
            voters.given_variance[k] = 1
        self.numbers = np.zeros(sizeof(PoolState) // sizeof(double))
        self.state = <PoolState *>address(self.numbers)
        for k in range(N_RATES):
            self.state.blend.shares[k] = 1.0 / N_RATES

    cdef double vote(self, const Cell *cell, int64_t lead, bint learning) noexcept nogil:
        """Predict the cell, as if it lay `lead` frames later."""
        cdef int a
        self.store.enter(cell, learning)
        list_voters(&self.voters, &self.store.active)
        if not (learning and self.all_once):
            list_multiplicities(&self.voters, self.store.active)
            self.all_once = learning
        for a in range(self.design.n_axes):
            self.voters.point[a] = cell.index[self.axes[a]] + (lead if a == 0 else 0)
        if self.n_plane_axes == 1:
            voters_guess(&self.voters, planes(1))
        elif self.n_plane_axes == 2:
            voters_guess(&self.voters, planes(2))
        elif self.n_plane_axes == 3:
            voters_guess(&self.voters, planes(3))
        elif not self.design.n_axes:
            regressions_guess(&self.voters, regressions(self.design.n_terms))
        else:
            voters_guess(&self.voters, self.design)
        weigh_guesses(&self.voters, self.totals, self.by_rate)
        self.prediction = blend_of(&self.state.blend, self.by_rate)
        return self.prediction

    cdef void average_coefficients(self) noexcept nogil:
        share_out(&self.voters, &self.state.blend, self.totals, self.shares)
        average_coefficients(&self.voters, self.design, self.shares)

    cdef void average_log_sides(self, double *means) noexcept nogil:
        share_out(&self.voters, &self.state.blend, self.totals, self.shares)
        average_log_sides(&self.voters, self.design, self.shares, means)

    cdef void charge(self, double value, double seen, bint shows_scale) noexcept nogil:
        """Move the weights by the losses of the last vote. `seen` is the weight of this value."""
        cdef const PoolTuning *tuning = &self.tuning
        cdef double error = value - self.prediction, unit = self.state.scale.size, per_unit
        cdef double errors[N_RATES]
        cdef int64_t k
        # An error far beyond the scale would hit the ceiling for all experts alike.
        if fabs(error) > unit * self.error_cap and not (tuning.outlier and unit):
            unit = fabs(error) / self.error_cap
        if unit < TINY or self.totals[0] == 0:
            return
        per_unit = 1 / unit
        for k in range(N_RATES):
            errors[k] = (value - self.by_rate[k]) * per_unit
        blend_learn(&self.state.blend, tuning, errors, seen)
        if shows_scale:
            scale_learn(&self.state.scale, &self.scale_tuning, error)
        charge_weights(&self.voters, self.design, self.tuning, value, per_unit, seen, self.totals)

    cdef void learn(self, double value, double seen, double unit) noexcept nogil:
        """Teach the experts of the last vote. The arguments are as in a Lesson."""
        cdef double scale = self.state.scale.size
        cdef double lost = self.tuning.lost * max(scale, self.least_error(value))
        cdef Lesson lesson = Lesson(
            value, unit, seen, lost if scale else INFINITY, unit / scale if scale > TINY else 0,
            self.tuning.surprise_cap, self.tuning.outlier,
        )
        if self.n_plane_axes == 1:
            voters_learn(&self.voters, planes(1), lesson)
        elif self.n_plane_axes == 2:
            voters_learn(&self.voters, planes(2), lesson)
        elif self.n_plane_axes == 3:
            voters_learn(&self.voters, planes(3), lesson)
        elif self.design.n_axes:
            voters_learn(&self.voters, self.design, lesson)
        elif self.design.n_terms == 4:
            voters_learn(&self.voters, regressions(4), lesson)
        elif self.design.n_terms == 6:
            voters_learn(&self.voters, regressions(6), lesson)
        else:
            voters_learn(&self.voters, regressions(self.design.n_terms), lesson)

    cdef inline double least_error(self, double value) noexcept nogil:
        cdef double least = INFINITY
        cdef int rate
        for rate in range(N_RATES):
            least = min(least, fabs(value - self.by_rate[rate]))
        return least
