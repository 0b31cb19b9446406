# Means of several runs in a table, which is bound by the cache lines that a round must fetch.
#
# Runs with the same gaps have the same counts. So the counts are kept apart, one for each expert,
# and a record is only the weights and the means. The first gap that differs gives each run its own.

cpdef enum:
    UNCOUNTED_WIDTH = 2


@cython.final
cdef class SharedMeans(Owner):
    cdef ExpertTable table
    cdef double *counts
    cdef vec *own_counts
    cdef vec in_use  # 1 in the lanes that hold a run.
    cdef bint alike

    def __init__(self, ExpertTable table, int n_runs):
        self.table, self.alike = table, True
        self.counts = <double *>self.keep(np.zeros(table.index.n_experts + 1))
        self.own_counts = <vec *>self.keep(np.empty((table.index.n_experts + 1, LANES)))
        self.in_use = where_above(splat(n_runs), lane_numbers(LANES), splat(1), splat(0))

    cdef vec learn(self, const Cell *cell, vec value, vec seen) noexcept nogil:
        cdef int64_t expert
        self.table.find(cell)
        if self.alike and all_zero(self.in_use * (1.0 - seen)):
            return self.mix(value, splat(1), True)
        if self.alike:
            self.alike = False
            for expert in range(self.table.index.n_experts + 1):
                self.own_counts[expert] = splat(self.counts[expert])
        return self.mix(value, seen, False)

    cdef inline vec mix(self, vec value, vec seen, bint alike) noexcept nogil:
        cdef ActiveSet active = self.table.active
        cdef vec target = clip(value, 1) * ERROR_SCALE, guess, weight, likelihood
        cdef vec state[MEAN_WIDTH]
        cdef vec *record
        cdef double *counts = self.counts if alike else <double *>self.own_counts
        cdef double *count
        cdef const int64_t *upcoming = active.upcoming + self.table.n_skipped
        cdef int64_t column, line
        cdef Tally tally
        tally_open(&tally)
        active.depth = 1  # Known here, it saves a loop.
        for column in range(active.n_columns):
            for line in range((UNCOUNTED_WIDTH * LANES + 7) // 8):
                prefetch(active.base + upcoming[column] + 8 * line)
            prefetch(count_of(counts, upcoming[column], alike))
            record = record_at(&active, 0, column)
            count = count_of(counts, active.offsets[column], alike)
            weight, state[0] = record[0], record[1]
            state[1] = splat(count[0]) if alike else load(count)
            guess = clip(mean_guess(state), 1)
            mean_learn(state, value, seen, 1)
            likelihood = paper_likelihood(target - guess * ERROR_SCALE)
            if alike:
                count[0] = lane(state[1], 0)
            else:
                store(count, state[1])
                likelihood = where_above(seen, splat(0), likelihood, splat(1))
            tally_vote(&tally, weight, guess)
            record[0], record[1] = tally_charge(&tally, weight, likelihood), state[0]
        tally_close(&tally)
        settle_weights(&active, tally.refund, seen * FIRST_WEIGHT)
        return tally.prediction


cdef inline double *count_of(double *counts, uint64_t offset, bint alike) noexcept nogil:
    return counts + offset // <uint64_t>(UNCOUNTED_WIDTH * (LANES if alike else 1))
