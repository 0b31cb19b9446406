# Finds the length of a season, causally: the strongest peak in the autocorrelation of the changes
# from frame to frame, at a sample of the cells.

cdef enum:
    SHORTEST_SEASON = 4
    MOST_PROBES = 128

cdef double PEAK_SIGNIFICANCE = 3.5  # In standard errors.
cdef double PEAK_LEAD = 1.1          # By which a rival must beat the period in use.


cdef struct SeasonState:
    Scale change
    double period  # Zero for none.


@cython.final
cdef class Season(Owner):
    """With a `period` from the user, or no rows of history, there is nothing to find."""

    cdef readonly object numbers, changes, products
    cdef SeasonState *state
    cdef double per_probe
    cdef int64_t longest, n_probes, spacing
    # For each probe, a ring of changes written twice over, so that the latest lie in a row.
    cdef double *rings
    cdef double *sums  # By lag, from 1.

    def __init__(self, int64_t period, int64_t n_rows, int64_t frame_size):
        self.longest = 0 if period else max(n_rows - SEASONAL_MARGIN, 0)
        # An odd spacing keeps the probes from lining up in one column.
        self.spacing = (frame_size - 1) // MOST_PROBES + 1 | 1
        self.n_probes = (frame_size - 1) // self.spacing + 1
        # Neighbouring cells change together, so the probes count for less than their number.
        self.per_probe = float(self.n_probes) ** -0.65
        self.numbers = np.zeros(sizeof(SeasonState) // sizeof(double))
        self.changes = np.zeros((self.n_probes, 2 * self.longest))
        self.products = np.zeros(self.longest)
        self.state = <SeasonState *>address(self.numbers)
        self.rings, self.sums = <double *>address(self.changes), <double *>address(self.products)
        self.state.period = period

    cdef void watch(self, History history, int64_t frame) noexcept nogil:
        cdef int64_t probe, lag, head
        cdef const double *now
        cdef const double *before
        cdef double *ring
        cdef double change
        if not self.longest:
            return
        head = self.longest - 1 - frame % self.longest
        for probe in range(self.n_probes):
            now = history.known_at(frame, probe * self.spacing)
            before = history.known_at(frame - 1, probe * self.spacing)
            change = now[0] - before[0] if now and before else 0
            if change:
                scale_learn(&self.state.change, change, 9, 100 * self.n_probes, 4 * self.n_probes)
                change = min(max(change / self.state.change.size, -3), 3)
            ring = self.rings + probe * 2 * self.longest + head
            for lag in range(self.longest):
                self.sums[lag] += change * ring[lag + 1]
            ring[0] = ring[self.longest] = change
        if frame < 64 or frame % 16 == 0:
            self.choose(frame)

    cdef inline void choose(self, int64_t frame) noexcept nogil:
        cdef int64_t lag, period = <int64_t>self.state.period
        cdef double best = PEAK_SIGNIFICANCE, score
        if period:
            best = PEAK_LEAD * self.significance(period, frame)
        for lag in range(SHORTEST_SEASON, min(self.longest, frame)):
            if self.sums[lag - 1] > max(self.sums[lag - 2], self.sums[lag]):
                score = self.significance(lag, frame)
                if score > best:
                    best, self.state.period = score, lag

    cdef inline double significance(self, int64_t lag, int64_t frame) noexcept nogil:
        return self.sums[lag - 1] / sqrt(<double>(frame - lag)) * self.per_probe
