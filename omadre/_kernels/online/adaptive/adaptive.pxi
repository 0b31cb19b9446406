# `Adaptive`, online. Two pools work in turn: local polynomials, with any covariates, find the
# level; then local regressions on the cell's neighbours correct it.

cdef struct SoFar:
    double started
    double origin  # The first value. All others are taken relative to it.
    double lowest
    double highest
    double latest
    double repeats  # How many times in a row that value has come again.


cdef struct Guards:
    double reach  # In scales: a neighbour that lies further from the level is of no use.
    double margin  # In ranges of the data: how far beyond them a forecast may feed the next.
    double stuck  # After this many repeats of a value, the sensor counts as stuck.
    double trusted  # A cell that counts for less than this says nothing of the scale.
    double least_variance  # Of a covariate, where it sets the prior of its coefficient.
    double largest_error  # The correction learns in a unit that bounds its error by this,
    double largest_term  # and its terms by this.


cdef enum:
    CHARGE = 1
    LEARN = 2


@cython.final
cdef class AdaptiveRounds(Rounds):
    cdef readonly Pool level, correction
    cdef readonly History history
    cdef readonly Season season
    cdef readonly object numbers  # The SoFar and the Covariates, as one array.
    cdef public double[:, ::1] log_sides  # If set, (cells, 3) for the level's chosen scales.
    # If set, for the covariates' part of the forecast of each cell from `first_effect` on.
    cdef public double[::1] effects
    cdef public int64_t first_effect
    cdef readonly double[::1] piles  # The Piles, which bound the predictions of a run by cells.
    cdef public PileRule pile_rule
    cdef Guards guards
    cdef SoFar *so_far
    cdef Covariate *covariates
    cdef int n_covariates, n_neighbours
    cdef double *recalled  # In a run by frames, each cell has a row here, which serves all phases.
    # Left by vote().
    cdef const double *neighbours
    cdef double base
    # In a run by frames: for each cell of the frame under way, its channels, forecast or observed,
    # and the level that was issued. A look ahead has gone `lead` frames past the experts' own.
    cdef double *frame
    cdef public int64_t lead

    def __init__(
        self, Pool level, Pool correction, History history, Season season, Guards guards,
        bint by_frames,
    ):
        self.level, self.correction, self.history, self.season = level, correction, history, season
        self.middle, self.last, self.n_runs, self.n_phases = history.middle, history.last, 1, 3
        self.n_covariates, self.guards, self.log_sides = history.n_channels - 1, guards, None
        self.piles = np.zeros(sizeof(Piles) // sizeof(double))
        self.effects, self.pile_rule.count = None, INFINITY
        self.n_neighbours = history.n_neighbourhoods + history.n_rates
        n_terms = self.n_neighbours * (history.frame_size if by_frames else 1)
        self.recalled = <double *>self.keep(np.zeros((n_terms, history.n_channels)))
        self.numbers = np.zeros((sizeof(SoFar) + self.n_covariates * sizeof(Covariate)) // 8)
        self.so_far = <SoFar *>address(self.numbers)
        self.covariates = <Covariate *>(self.so_far + 1)
        if by_frames:
            self.frame = <double *>self.keep(np.zeros((history.frame_size, history.n_channels + 1)))

    cdef void expect(self, const Cell *cell) noexcept nogil:
        self.level.store.expect(cell)
        self.correction.store.expect(cell)
        self.history.expect(cell)

    cdef void play(
        self, const Cell *cell, const double *values, const double *terms, double *predictions,
        bint learning,
    ) noexcept nogil:
        cdef int64_t period = <int64_t>self.season.state.period
        self.history.recall(cell, self.lead, period, self.recalled_for(cell))
        cdef double prediction = self.vote(cell, terms, learning, NAN)
        if self.frame:
            prediction = self.issue(cell, prediction)
        predictions[0] = prediction + self.so_far.origin if self.so_far.started else NAN
        if not self.frame:
            predictions[0] = piles_play(
                <Piles *>&self.piles[0], &self.pile_rule, predictions[0],
                values[0] if learning else NAN,
            )
        if self.log_sides is not None and self.so_far.started:
            self.level.average_log_sides(&self.log_sides[cell.flat, 0])
        if learning:
            self.update(
                values[0], terms, CHARGE | LEARN,
                self.history.slot(cell.index[0], self.history.place_of(cell)),
            )

    cdef void revisit(
        self, const Cell *cell, double value, const double *terms, int phase,
    ) noexcept nogil:
        """Weights are charged for the whole frame before any expert learns from it, so that the
        losses are those of the forecasts that were issued."""
        cdef double *channels = self.pending(self.history.place_of(cell))
        self.vote(cell, terms, True, channels[1 + self.n_covariates])
        self.update(value, terms, CHARGE if phase == 1 else LEARN, channels)

    cdef inline double *pending(self, int64_t place) noexcept nogil:
        return self.frame + place * (self.n_covariates + 2)

    cdef inline double *recalled_for(self, const Cell *cell) noexcept nogil:
        cdef int64_t row = self.history.place_of(cell) if self.frame else 0
        return self.recalled + row * self.n_neighbours * self.history.n_channels

    cdef double vote(
        self, const Cell *cell, const double *raw, bint learning, double issued_level,
    ) noexcept nogil:
        cdef int k, n = self.n_covariates
        cdef double value
        cdef double *given = self.level.voters.given
        self.neighbours = self.recalled_for(cell)
        for k in range(n):
            value = covariate_value(&self.covariates[k], raw[k])
            given[k] = self.covariate_guess(k) if isnan(value) else value
        self.base = self.level.vote(cell, self.lead, learning)
        if n:
            self.level.average_coefficients()
        if not isnan(issued_level):
            self.base = issued_level
        self.set_differences(self.reach())
        return self.base + self.correction.vote(cell, 0, learning)

    cdef inline void set_differences(self, double reach) noexcept nogil:
        """The correction's terms: how far each neighbour lies from the level."""
        cdef int64_t term, k, n = self.n_covariates, n_terms = self.n_neighbours
        cdef const double *channels = self.neighbours
        cdef const double *given = self.level.voters.given
        cdef const double *effects = self.level.voters.coefficients
        cdef double *terms = self.correction.voters.given
        cdef double value, base = NAN if isnan(channels[0]) else self.base
        for term in range(n_terms):
            value = channels[0] - base
            # A neighbour stands for this cell once the covariates' difference is allowed for.
            for k in range(n):
                value += effects[k] * (given[k] - channels[1 + k])
            terms[term] = value if fabs(value) <= reach else 0
            channels += n + 1

    cdef inline double reach(self) noexcept nogil:
        return self.guards.reach * self.level.state.scale.size

    cdef inline double covariate_guess(self, int k) noexcept nogil:
        return self.covariates[k].mean if isnan(self.neighbours[0]) else self.neighbours[1 + k]

    cdef double issue(self, const Cell *cell, double forecast) noexcept nogil:
        """Note a forecast, which stands in for the value if that never comes."""
        cdef int64_t place = self.history.place_of(cell)
        cdef double *channels = self.pending(place)
        cdef double lowest = self.so_far.lowest, highest = self.so_far.highest
        cdef double margin = self.guards.margin * (highest - lowest), effect = 0
        cdef int k
        if self.history.known_at(cell.index[0] + self.lead - 1, place):
            # Forecasts that feed on forecasts must not run away.
            channels[0] = min(max(forecast, lowest - margin), highest + margin)
        else:
            channels[0] = forecast = NAN
        for k in range(self.n_covariates):
            channels[1 + k] = self.level.voters.given[k]
            effect += self.level.voters.coefficients[k] * self.level.voters.given[k]
        if self.effects is not None:
            self.effects[cell.flat - self.first_effect] = effect
        channels[1 + self.n_covariates] = self.base
        return forecast

    cdef void update(
        self, double value, const double *raw, int steps, double *channels,
    ) noexcept nogil:
        cdef double trust = trust_in(self.covariates, self.n_covariates, raw, self.level)
        cdef double error, least = self.guards.least_variance
        cdef bint stuck, trusted = trust > self.guards.trusted
        cdef int k
        if not self.so_far.started:
            self.so_far.started, self.so_far.origin = True, value
        value -= self.so_far.origin
        self.so_far.repeats = self.so_far.repeats + 1 if value == self.so_far.latest else 0
        self.so_far.latest = value
        # A stuck sensor says nothing of the noise, or of how neighbours go together. Errors there
        # would shrink until the pools learned from rounding.
        stuck = self.so_far.repeats >= self.guards.stuck
        if steps & LEARN:
            self.correction.average_coefficients()
        if steps & CHARGE:
            self.level.charge(value, trust, trusted and not stuck)
            if not stuck:
                self.correction.charge(value - self.base, trust, trusted)
        if steps & LEARN:
            for k in range(self.n_covariates):
                covariate_learn(&self.covariates[k], raw[k], self.covariate_guess(k))
                self.level.voters.given_variance[k] = 1 / max(self.covariates[k].variance, least)
            if trust < 1:
                error = value - self.base - self.correction.prediction
                infer_covariates(self.covariates, self.n_covariates, raw, self.level, trust, error)
            self.level.learn(value, trust, 1)
            if not stuck:
                self.learn_correction(value - self.base, trust)
            self.remember(value, trust, channels)
        self.level.store.leave()
        self.correction.store.leave()

    cdef inline void learn_correction(self, double residual, double trust) noexcept nogil:
        """The regression is the same in any unit. One that bounds the error and the terms keeps a
        jump from swamping all that the experts have learned."""
        cdef double error = fabs(residual - self.correction.prediction)
        cdef double unit = max(self.correction.state.scale.size, error / self.guards.largest_error)
        cdef double per_term = 1 / self.guards.largest_term
        cdef int k
        for k in range(self.n_neighbours):
            unit = max(unit, fabs(self.correction.voters.given[k]) * per_term)
        if unit > TINY:
            self.correction.learn(residual, trust, unit)

    cdef inline void remember(self, double value, double trust, double *channels) noexcept nogil:
        """A robust run keeps outliers out of its neighbours' terms."""
        cdef double reach = self.correction.tuning.outlier * self.correction.state.scale.size
        cdef double prediction = self.base + self.correction.prediction
        cdef int k
        reach /= sqrt(trust)
        channels[0] = min(max(value, prediction - reach), prediction + reach) if reach else value
        for k in range(self.n_covariates):
            channels[1 + k] = self.level.voters.given[k]
        self.so_far.lowest = min(self.so_far.lowest, value)
        self.so_far.highest = max(self.so_far.highest, value)

    cdef void close_frame(self) noexcept nogil:
        self.history.add_frame(self.frames_done, self.frame, self.reach())
        self.season.observe(self.history, self.frames_done)

    def take_forecasts_as_seen(self):
        """One step of a look ahead. The caller restores the history and `lead` afterwards."""
        self.history.add_frame(self.frames_done + self.lead, self.frame, self.reach())
        self.lead += 1
