# The paper's aggregation algorithm.

@cython.final
cdef class PaperRounds(Rounds):
    cdef ExpertStore store
    cdef public Trace trace
    cdef DyadicSweep series  # The store, if this is one run along a series.
    cdef ExpertTable table   # The store, if this is one run and it is a table.
    cdef SharedMeans means   # If the table's records have no counts.
    cdef PaperRule rule
    cdef int n_terms
    cdef vec center, truncation
    cdef vec *terms
    cdef vec *gain
    cdef vec *ones

    def __init__(
        self, ExpertStore store, PaperRule rule, int n_terms, double center, list truncations,
    ):
        cdef int k
        cdef bint shared = store.lanes_are_runs
        self.store, self.rule, self.n_terms = store, rule, n_terms
        self.middle = store.index.axes[1].counts.length
        self.last = store.index.axes[2].counts.length
        self.n_runs, self.n_phases, self.center = len(truncations), 2, splat(center)
        for k in range(LANES):
            (<double *>&self.truncation)[k] = truncations[k % self.n_runs]
        self.terms = self.vectors(3 * n_terms)
        self.gain, self.ones = self.terms + n_terms, self.terms + 2 * n_terms
        for k in range(n_terms):
            self.ones[k] = splat(1)
        if isinstance(store, DyadicSweep) and self.middle * self.last == 1 and not shared:
            self.series = store
        if isinstance(store, ExpertTable) and not shared:
            self.table = store
        if rule == MEAN and store.width == UNCOUNTED_WIDTH:
            self.means = SharedMeans(store, self.n_runs)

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
        cdef vec value = clip((raw - self.center) / self.truncation, LARGEST_VALUE) * seen
        cdef Example example = Example(
            terms, value, seen, self.store.lanes_are_runs, False, False, False
        )
        if learning and self.trace is None and self.table is not None:
            self.table.find(cell)
            mixed = self.learn_in_table(terms, value)
        elif learning and self.means is not None:
            mixed = self.means.learn(cell, value, seen)
        else:
            self.store.enter(cell, learning)
            if not learning or self.trace is not None:
                mixed = self.mix_any(self.store.active, example)
            if learning:
                if self.trace is not None:
                    self.trace.note(cell, lane(value, 0), lane(mixed, 0))
                mixed = self.learn_in_place(&example)
                self.store.leave()
        store(predictions, mixed * self.truncation + self.center)

    cdef void play_range(self, int64_t first, int direction, const Block *block) noexcept nogil:
        cdef int64_t t = 0, frame
        cdef bint aligned, whole
        cdef Cell cell
        if self.series is None:
            Rounds.play_range(self, first, direction, block)
            return
        while t < block.count:
            frame = first + t * direction
            aligned = (frame ^ self.series.mirror) & (STRETCH - 1) == 0
            whole = self.rule == MEAN and aligned and t + STRETCH <= block.count
            if whole and self.try_stretch(frame, block, t):
                t += STRETCH
                continue
            if isfinite(number_at(&block.values, t)[0]):
                self.play_in_series(frame, block, t)
            else:
                locate(&cell, frame, 1, 1)
                self.visit(&cell, block, t)
            t += 1

    cdef bint try_stretch(self, int64_t frame, const Block *block, int64_t t) noexcept nogil:
        cdef double predictions[STRETCH]
        cdef double center = lane(self.center, 0), truncation = lane(self.truncation, 0)
        cdef int k, n_old = count_bits(self.series.time_of(frame))
        cdef Strided out = block.out
        cdef Stretch stretch
        cdef vec values, gaps = splat(0)
        for k in range(4):
            values = load_strided(number_at(&block.values, t + k), 4 * block.values.cell_stride)
            gaps += values - values  # That is NaN at a gap.
            stretch.values[k] = clip((values - center) / self.truncation, LARGEST_VALUE)
        if not all_zero(gaps):
            return False
        self.series.turn(frame, 1 + MEAN_WIDTH, 1, False)
        self.series.active.multiplicity = self.series.current
        if not can_play_stretch(&self.series.active, n_old):
            return False
        play_stretch(&self.series.active, n_old, &stretch, predictions)
        for k in range(STRETCH):
            number_at(&out, t + k)[0] = predictions[k] * truncation + center
        return True

    cdef inline void play_in_series(
        self, int64_t frame, const Block *block, int64_t t,
    ) noexcept nogil:
        """As play(), without the calls that cost more than so few experts do."""
        cdef double center = lane(self.center, 0), truncation = lane(self.truncation, 0)
        cdef vec value = splat((number_at(&block.values, t)[0] - center) / truncation)
        cdef const double *terms = block.terms + t * block.n_terms
        cdef Example example
        cdef ActiveSet active
        cdef int64_t level
        cdef int slot
        example = Example(terms, clip(value, LARGEST_VALUE), splat(1), False, True, False, True)
        slot = self.series.turn(frame, self.series.width, 1, False)
        if self.rule == RIDGE and slot >= 0:
            # Going by the weights, as a round does, would make it wait for the last one's refund.
            for level in range(depth_of(slot, False), self.series.active.depth):
                ridge_wake(
                    record_at(&self.series.active, level, 0) + 1, self.n_terms,
                    self.series.by_slot(level, slot, splat(1), 0), self.ones,
                )
        active = self.series.active
        active.offsets, active.n_columns, active.multiplicity = NO_OFFSETS, 1, self.series.current
        active.hints_per_column = 0
        value = self.mix_unrolled(active, example)
        number_at(&block.out, t)[0] = lane(value, 0) * truncation + center

    cdef vec learn_in_table(self, const double *terms, vec value) noexcept nogil:
        """Records are gathered and put back as the round goes, which hides their moving."""
        cdef Example example = Example(terms, value, splat(1), False, True, True, False)
        value = self.mix_unrolled(self.table.active, example)
        self.table.lull_spare()
        return value

    cdef vec learn_in_place(self, const Example *given) noexcept nogil:
        cdef ActiveSet active = self.store.active
        cdef Example example = given[0]
        example.learning, example.gathering, example.primed = True, False, False
        if self.rule == MEAN and not example.lanes_are_runs:
            active.hints_per_column, example.seen = 0, splat(1)
            return self.mix(active, MEAN, 0, example)
        return self.mix_unrolled(active, example)

    cdef inline vec mix_unrolled(self, ActiveSet active, Example example) noexcept nogil:
        if self.rule == MEAN:
            return self.mix(active, MEAN, 0, example)
        if self.rule == RIDGE and self.n_terms == 2:
            return self.mix(active, RIDGE, 2, example)
        if self.rule == RIDGE and self.n_terms == 3:
            return self.mix(active, RIDGE, 3, example)
        if self.rule == RIDGE and self.n_terms == UNROLLED_TERMS:
            return self.mix(active, RIDGE, UNROLLED_TERMS, example)
        return self.mix_any(active, example)

    cdef vec mix_any(self, ActiveSet active, Example example) noexcept nogil:
        return self.mix(active, self.rule, self.n_terms, example)

    cdef inline vec mix(
        self, ActiveSet active, PaperRule rule, int n, Example example,
    ) noexcept nogil:
        """One round. The caller passes constants where it can, and gets a loop made for them."""
        cdef vec few_terms[UNROLLED_TERMS]
        cdef vec few_gains[UNROLLED_TERMS]
        cdef vec *terms = &few_terms[0] if n <= UNROLLED_TERMS else self.terms
        cdef vec *gain = &few_gains[0] if n <= UNROLLED_TERMS else self.gain
        cdef vec target = clip(example.value, 1) * ERROR_SCALE, guess, weight, likelihood
        cdef vec *record
        cdef int64_t level, column
        cdef int a, width = record_width(rule, n)
        cdef Tally tally, part
        if example.gathering:
            active.depth = 1
        active.record_size = width if example.gathering else width * LANES
        tally_open(&tally)
        for a in range(n):
            terms[a] = splat(example.terms[a])
        for level in range(active.depth):
            tally_open(&part)
            for column in range(active.n_columns):
                if example.gathering:
                    record = <vec *>active.base + column * width
                    gather_rows(record, active.table, active.found + column * LANES, width)
                else:
                    record = record_at(&active, level, column)
                weight = record[0]
                take_hints(&active, column)
                if rule == MEAN:
                    guess = mean_guess(record + 1)
                    if example.learning:
                        mean_learn(record + 1, example.value, example.seen, 1)
                elif rule == RIDGE:
                    guess = vaw_round(record, n, terms, self.ones, gain, example)
                else:
                    guess = load(example.terms + column * LANES) / self.truncation
                if not example.learning and self.trace is not None:
                    self.trace.guesses[column] = guess
                guess = clip(guess, 1)
                tally_vote(&part, weight, guess)
                if example.learning:
                    likelihood = paper_likelihood(target - guess * ERROR_SCALE)
                    if example.lanes_are_runs:
                        likelihood = where_above(example.seen, splat(0), likelihood, splat(1))
                    record[0] = tally_charge(&part, weight, likelihood)
            tally_add(&tally, &part, active.multiplicity[level])
        if example.lanes_are_runs:
            tally_close(&tally)
        else:
            tally_join_lanes(&tally)
        if example.gathering:
            settle_and_scatter(&active, width, tally.refund)
        elif example.learning:
            settle_weights(&active, tally.refund, example.seen * FIRST_WEIGHT)
        return tally.prediction
