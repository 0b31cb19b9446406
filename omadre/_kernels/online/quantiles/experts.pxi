# The quantiles of an error are a scale times a multiple for each level. The scale is the product
# of a local pool's and a seasonal pool's. The multiple is a sum of corrections, one from each
# expert that is awake, and each correction steps down the gradient of the pinball loss.

# What the experts said of one cell and are to learn there. Their scales follow it, and then the
# gradient for each level.
cdef struct Note:
    double local
    double seasonal
    double size  # Of the error, or NaN if there is none.


cdef void set_up(Pool *pool, list layers, double[:, :, ::1] table):
    cdef int k
    pool.n_layers, pool.n_rows, pool.width = len(layers), table.shape[1], table.shape[2]
    for k in range(pool.n_layers):
        pool.layers[k] = layers[k]
        pool.table = &table[0, 0, 0]


@cython.final
cdef class Experts:
    """Works in place on two tables, (bands, rows, width). `levels` has three rows: the levels,
    the sums that they start from, and factors on their steps. `prior` is the scale before any
    error, or 0 for none."""

    cdef PoolTuning tuning
    cdef Pool local, seasonal
    cdef const double[:, ::1] levels
    cdef double prior
    cdef int n_levels, n_bands
    cdef readonly int note_width
    cdef object kept

    def __init__(
        self, PoolTuning tuning, const double[:, ::1] levels, double prior, list local,
        local_table, list seasonal, seasonal_table,
    ):
        self.tuning, self.levels, self.n_levels, self.prior = tuning, levels, levels.shape[1], prior
        set_up(&self.local, local, local_table)
        set_up(&self.seasonal, seasonal, seasonal_table)
        self.kept, self.n_bands = (local_table, seasonal_table), len(local_table)
        self.note_width = sizeof(Note) // sizeof(double) + len(local + seasonal) + self.n_levels

    cdef inline double *scales(self, Note *note) noexcept nogil:
        return <double *>(note + 1)

    cdef inline double *gradients(self, Note *note) noexcept nogil:
        return self.scales(note) + self.local.n_layers + self.seasonal.n_layers

    cdef inline void locate(self, const int64_t *cell, int64_t band) noexcept nogil:
        locate(&self.local, cell, band)
        locate(&self.seasonal, cell, band)

    cdef inline double prior_of(self, int64_t band) noexcept nogil:
        """Each band starts from what the one before has found on the whole grid."""
        cdef double prior = self.prior
        cdef const Expert *whole
        cdef int64_t b
        for b in range(band):
            whole = <Expert *>(self.local.table + b * self.local.n_rows * self.local.width)
            if whole.stamp:
                prior = shrunk(&self.tuning, &self.local.layers[0], whole, prior)
        return prior

    cdef inline void assess(
        self, const int64_t *cell, int64_t band, double phase, Note *note, double *quantiles,
    ) noexcept nogil:
        """The quantiles of the cell's error, or NaN where nothing is known.

        `phase` is the prior of the seasonal pool.
        """
        cdef double *scales = self.scales(note)
        cdef double scale, total
        cdef int level
        self.locate(cell, band)
        note.local, note.size = vote(&self.local, &self.tuning, self.prior_of(band), scales), NAN
        note.seasonal = vote(&self.seasonal, &self.tuning, phase, scales + self.local.n_layers)
        scale = note.local * note.seasonal
        if not self.prior:
            total = self.local.experts[0].mass
            scale *= 1 + self.tuning.doubt / total if total else NAN
        for level in range(self.n_levels):
            total = self.levels[1, level] + correction(&self.local, level)
            total += correction(&self.seasonal, level)
            # Like a hyperbolic sine: far out, a step changes a quantile by a share of itself.
            quantiles[level] = scale * total * (1 + total * total * (1.0 / 6))

    cdef inline double phase_for_later(self, const int64_t *cell, Note *note) noexcept nogil:
        """Errors at longer leads are few, so their seasonal pattern starts from this one."""
        cdef double phase
        if not self.seasonal.n_layers:
            return 1
        locate(&self.seasonal, cell, 0)
        phase = max(vote(&self.seasonal, &self.tuning, 1, self.scales(note)), self.tuning.floor)
        return pow(phase, self.tuning.phase_power)

    cdef inline void compare(
        self, Note *note, const double *quantiles, double error,
    ) noexcept nogil:
        cdef double *gradients = self.gradients(note)
        cdef double usual = max(note.local * note.seasonal, self.scales(note)[0])
        cdef int level
        note.size = min(fabs(error), self.tuning.cap * usual if usual else 1e300)
        for level in range(self.n_levels):
            gradients[level] = self.levels[0, level] - (error < quantiles[level])
            gradients[level] *= self.levels[2, level] if usual else 0

    cdef inline void learn(self, Note *note) noexcept nogil:
        """At the cell that was located last."""
        cdef double *scales = self.scales(note)
        learn_scale(&self.local, &self.tuning, scales, note.size, note.seasonal)
        correct(&self.local, self.gradients(note), self.n_levels)
        if note.local and self.seasonal.n_layers:
            learn_scale(
                &self.seasonal, &self.tuning, scales + self.local.n_layers, note.size / scales[0],
                note.local / scales[0],
            )
            correct(&self.seasonal, self.gradients(note), self.n_levels)


cdef inline double correction(const Pool *pool, int level) noexcept nogil:
    cdef double total = 0
    cdef int k
    for k in range(pool.n_layers):
        if pool.layers[k].step and is_awake(pool, k):
            total += corrections(pool, k)[level]
    return total


cdef inline void correct(Pool *pool, const double *gradients, int n_levels) noexcept nogil:
    cdef int k, level
    for k in range(pool.n_layers):
        if pool.layers[k].step:
            for level in range(n_levels):
                corrections(pool, k)[level] += pool.layers[k].step * gradients[level]
