# How a pool finds its rate: it keeps a set of weights for each of several, and blends their
# predictions by exponential weights in turn.

cpdef enum:
    N_RATES = 4


# The engine's `Tuning` says what each of these is.
cdef struct Tuning:
    double slowest_rate
    int squarings
    double floor
    double scale_window
    double patience
    double blend_rate
    double blend_memory
    double outlier


cdef struct Blend:
    double losses[N_RATES]
    double shares[N_RATES]


# The largest squared error, in scales, that the aggregate can suffer in one round.
cdef double LOSS_CAP = 100


cdef inline vec loss_of(vec error, double outlier) noexcept nogil:
    """Squared error, with a ceiling; or, for a robust pool, one that levels off smoothly."""
    cdef vec square = error * error
    if outlier:
        square = smaller(square, splat(1e100))
        return square / (1.0 + square * (0.25 / (outlier * outlier)))
    return smaller(square, splat(2 * LOSS_CAP))


cdef inline double blend_of(const Blend *blend, const double *predictions) noexcept nogil:
    """Summed as differences, so that predictions which agree give their common value exactly."""
    cdef double offset = 0
    cdef int rate
    for rate in range(1, N_RATES):
        offset += blend.shares[rate] * (predictions[rate] - predictions[0])
    return predictions[0] + offset


cdef inline void blend_learn(
    Blend *blend, const Tuning *tuning, const double *errors, double seen,
) noexcept nogil:
    cdef double likelihoods[N_RATES + LANES]
    cdef double least = 1e300, total = 0
    cdef int rate
    for rate in range(N_RATES):
        blend.losses[rate] *= tuning.blend_memory
        blend.losses[rate] += seen * lane(loss_of(splat(errors[rate]), tuning.outlier), 0)
        least = min(least, blend.losses[rate])
    for rate in range(N_RATES + LANES):
        likelihoods[rate] = 0
    for rate in range(N_RATES):
        blend.losses[rate] -= least
        likelihoods[rate] = -min(tuning.blend_rate * blend.losses[rate], 100)
    for rate in range((N_RATES - 1) // LANES + 1):
        store(likelihoods + rate * LANES, exponential(load(likelihoods + rate * LANES)))
    for rate in range(N_RATES):
        total += likelihoods[rate]
    for rate in range(N_RATES):
        blend.shares[rate] = likelihoods[rate] * (1 / total)
