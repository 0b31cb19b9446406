# A causal estimate of the size of errors. It holds a root, so that no unit of measure overflows.

cdef double TINY = 1e-300  # A scale below this cannot be divided by.


cdef struct Scale:
    double size    # The root mean square of recent errors. Zero until there has been one.
    double count
    # How many errors in a row have been far too large, or if negative far too small, and their
    # mean size.
    double streak
    double streak_size


cdef struct ScaleTuning:
    double window  # In errors.
    double cap  # The most that a squared error counts, in scales, so that a jump stalls no weight.
    double far  # An error this many times larger or smaller than the scale is of another order.
    double patience  # After this many of those in a row, the scale starts again.


cdef inline void scale_learn(Scale *scale, const ScaleTuning *tuning, double error) noexcept nogil:
    cdef double size = fabs(error), ratio, patience = tuning.patience
    cdef int side = (size > tuning.far * scale.size) - (tuning.far * size < scale.size)
    if size < TINY:  # A flat stretch says nothing of the noise to come.
        return
    scale.streak = scale.streak + side if side * scale.streak > 0 else side
    if side:
        scale.streak_size *= 1 - 1 / fabs(scale.streak)
        scale.streak_size += size / fabs(scale.streak)
    # Start afresh when the errors have changed for good.
    if scale.size == 0 or fabs(scale.streak) >= patience:
        scale.size, scale.count, scale.streak = scale.streak_size, patience if scale.size else 1, 0
        return
    ratio = size / scale.size
    scale.count = min(scale.count + 1, tuning.window)
    scale.size *= sqrt(1 + (min(ratio * ratio, tuning.cap) - 1) / scale.count)
