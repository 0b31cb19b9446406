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
                play_in_series(self, frame, block, t)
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

    cdef vec learn_in_table(self, const double *terms, vec value) noexcept nogil:
        """Records are gathered and put back as the round goes, which hides their moving."""
        cdef Example example = Example(terms, value, splat(1), False, True, True, False)
        value = mix_unrolled(self, self.table.active, example)
        self.table.lull_spare()
        return value

    cdef vec learn_in_place(self, const Example *given) noexcept nogil:
        cdef ActiveSet active = self.store.active
        cdef Example example = given[0]
        example.learning, example.gathering, example.primed = True, False, False
        if self.rule == MEAN and not example.lanes_are_runs:
            active.hints_per_column, example.seen = 0, splat(1)
            return mix(self, active, MEAN, 0, example)
        return mix_unrolled(self, active, example)

    cdef vec mix_any(self, ActiveSet active, Example example) noexcept nogil:
        return mix(self, active, self.rule, self.n_terms, example)


cdef inline void play_in_series(
    PaperRounds paper, int64_t frame, const Block *block, int64_t t,
) noexcept nogil:
    """As play(), without the calls that cost more than so few experts do."""
    cdef double center = lane(paper.center, 0), truncation = lane(paper.truncation, 0)
    cdef vec value = splat((number_at(&block.values, t)[0] - center) / truncation)
    cdef const double *terms = block.terms + t * block.n_terms
    cdef Example example
    cdef ActiveSet active
    cdef int64_t level
    cdef int slot
    example = Example(terms, clip(value, LARGEST_VALUE), splat(1), False, True, False, True)
    slot = paper.series.turn(frame, paper.series.width, 1, False)
    if paper.rule == RIDGE and slot >= 0:
        # Going by the weights, as a round does, would make it wait for the last one's refund.
        for level in range(depth_of(slot, False), paper.series.active.depth):
            ridge_wake(
                record_at(&paper.series.active, level, 0) + 1, paper.n_terms,
                paper.series.by_slot(level, slot, splat(1), 0), paper.ones,
            )
    active = paper.series.active
    active.offsets, active.n_columns, active.multiplicity = NO_OFFSETS, 1, paper.series.current
    active.hints_per_column = 0
    value = mix_unrolled(paper, active, example)
    number_at(&block.out, t)[0] = lane(value, 0) * truncation + center
