# A causal estimate of the size of errors. It holds a root, so that no unit of measure overflows.

cdef double TINY = 1e-300  # A scale below this cannot be divided by.


cdef struct Scale:
    double size    # The root mean square of recent errors. Zero until there has been one.
    double count
    # How many errors in a row have been far too large, or if negative far too small, and their
    # mean size.
    double streak
    double streak_size


cdef inline void scale_learn(
    Scale *scale, double error, double cap, double window, double patience,
) noexcept nogil:
    """An error counts as at most sqrt(cap) scales, so that one jump does not stall the weights."""
    cdef double size = fabs(error), ratio
    cdef int side = (size > 30 * scale.size) - (30 * size < scale.size)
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
    scale.count = min(scale.count + 1, window)
    scale.size *= sqrt(1 + (min(ratio * ratio, cap) - 1) / scale.count)
