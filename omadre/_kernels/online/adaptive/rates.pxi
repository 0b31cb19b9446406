# How a pool finds its rate: it keeps a set of weights for each of several, and blends their
# predictions by exponential weights in turn.

cpdef enum:
    N_RATES = 4


cdef struct PoolTuning:
    double slowest_rate  # In units of 1 / (2 scale²).
    int squarings  # Each further rate is 2^squarings times the one before.
    double floor  # Added to a weight each round, as a share of its prior, so that none dies.
    double blend_rate  # Of the exponential weights over the rates.
    double blend_memory  # The share of the rates' losses that is kept from round to round.
    double blend_cap  # No rate's share falls below exp(-blend_cap) times the best one's.
    double loss_cap  # The largest squared error, in scales, that the aggregate suffers in a round.
    double loss_ceiling  # The largest that an expert suffers, unless the pool is robust.
    # An expert that is off by this many scales is lost, as after a huge step. Even the least
    # weight on it would spoil the aggregate, so it starts again.
    double lost
    double surprise_cap  # The most scales that a residual counts as, for jumps and outliers.
    double outlier  # If not zero, residuals beyond this many scales lose their influence,
    double plateau  # and the loss levels off at this many times its square.


cdef struct Blend:
    double losses[N_RATES]
    double shares[N_RATES]


cdef inline vec loss_of(vec error, const PoolTuning *tuning) noexcept nogil:
    """Squared error, with a ceiling; or, for a robust pool, one that levels off smoothly."""
    cdef vec square = error * error
    if tuning.outlier:
        square = smaller(square, splat(1e100))
        return square / (1.0 + square * (1 / (tuning.plateau * tuning.outlier * tuning.outlier)))
    return smaller(square, splat(tuning.loss_ceiling))


cdef inline double blend_of(const Blend *blend, const double *predictions) noexcept nogil:
    """Summed as differences, so that predictions which agree give their common value exactly."""
    cdef double offset = 0
    cdef int rate
    for rate in range(1, N_RATES):
        offset += blend.shares[rate] * (predictions[rate] - predictions[0])
    return predictions[0] + offset


cdef inline void blend_learn(
    Blend *blend, const PoolTuning *tuning, const double *errors, double seen,
) noexcept nogil:
    cdef double likelihoods[N_RATES + LANES]
    cdef double least = 1e300, total = 0
    cdef int rate
    for rate in range(N_RATES):
        blend.losses[rate] *= tuning.blend_memory
        blend.losses[rate] += seen * lane(loss_of(splat(errors[rate]), tuning), 0)
        least = min(least, blend.losses[rate])
    for rate in range(N_RATES + LANES):
        likelihoods[rate] = 0
    for rate in range(N_RATES):
        blend.losses[rate] -= least
        likelihoods[rate] = -min(tuning.blend_rate * blend.losses[rate], tuning.blend_cap)
    for rate in range((N_RATES - 1) // LANES + 1):
        store(likelihoods + rate * LANES, exponential(load(likelihoods + rate * LANES)))
    for rate in range(N_RATES):
        total += likelihoods[rate]
    for rate in range(N_RATES):
        blend.shares[rate] = likelihoods[rate] * (1 / total)
