# Finds the length of a season, causally: the strongest peak in the autocorrelation of the changes
# from frame to frame, at a sample of the cells.

cdef struct SeasonTuning:
    int64_t shortest
    int64_t most_probes
    double probe_exponent  # Neighbours change together, so sums are divided by probes^this.
    double significance  # Of a first period, in standard errors.
    double lead  # The factor by which another must beat the period in use.
    double clip  # Of a change, in scales.
    int64_t early  # The period is chosen in each of this many frames,
    int64_t interval  # and then once in this many.


cdef struct SeasonState:
    Scale change
    double period  # Zero for none.


@cython.final
cdef class Season(Owner):
    """Keeps to `period` if `longest` is zero. The scale's window and patience count frames."""

    cdef readonly object numbers, changes, products
    cdef SeasonState *state
    cdef SeasonTuning tuning
    cdef ScaleTuning scale_tuning
    cdef double per_probe
    cdef int64_t longest, n_probes, spacing
    # For each probe, a ring of changes written twice over, so that the latest lie in a row.
    cdef double *rings
    cdef double *sums  # By lag, from 1.

    def __init__(
        self, int64_t period, int64_t longest, int64_t frame_size, SeasonTuning tuning,
        ScaleTuning scale_tuning,
    ):
        self.longest, self.tuning, self.scale_tuning = longest, tuning, scale_tuning
        # An odd spacing keeps the probes from lining up in one column.
        self.spacing = (frame_size - 1) // tuning.most_probes + 1 | 1
        self.n_probes = (frame_size - 1) // self.spacing + 1
        self.per_probe = float(self.n_probes) ** -tuning.probe_exponent
        self.scale_tuning.window *= self.n_probes
        self.scale_tuning.patience *= self.n_probes
        self.numbers = np.zeros(sizeof(SeasonState) // sizeof(double))
        self.changes = np.zeros((self.n_probes, 2 * self.longest))
        self.products = np.zeros(self.longest)
        self.state = <SeasonState *>address(self.numbers)
        self.rings, self.sums = <double *>address(self.changes), <double *>address(self.products)
        self.state.period = period

    cdef void observe(self, History history, int64_t frame) noexcept nogil:
        cdef int64_t probe, lag, head
        cdef const double *now
        cdef const double *before
        cdef double *ring
        cdef double change, limit = self.tuning.clip
        if not self.longest:
            return
        head = self.longest - 1 - frame % self.longest
        for probe in range(self.n_probes):
            now = history.known_at(frame, probe * self.spacing)
            before = history.known_at(frame - 1, probe * self.spacing)
            change = now[0] - before[0] if now and before else 0
            if change:
                scale_learn(&self.state.change, &self.scale_tuning, change)
                change = min(max(change / self.state.change.size, -limit), limit)
            ring = self.rings + probe * 2 * self.longest + head
            for lag in range(self.longest):
                self.sums[lag] += change * ring[lag + 1]
            ring[0] = ring[self.longest] = change
        if frame < self.tuning.early or frame % self.tuning.interval == 0:
            self.choose(frame)

    cdef inline void choose(self, int64_t frame) noexcept nogil:
        cdef int64_t lag, period = <int64_t>self.state.period
        cdef double best = self.tuning.significance, score
        if period:
            best = self.tuning.lead * self.significance(period, frame)
        for lag in range(self.tuning.shortest, min(self.longest, frame)):
            if self.sums[lag - 1] > max(self.sums[lag - 2], self.sums[lag]):
                score = self.significance(lag, frame)
                if score > best:
                    best, self.state.period = score, lag

    cdef inline double significance(self, int64_t lag, int64_t frame) noexcept nogil:
        return self.sums[lag - 1] / sqrt(<double>(frame - lag)) * self.per_probe
