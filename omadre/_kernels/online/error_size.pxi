# The usual size of one cell's errors a frame ahead, which those at longer leads are measured by.

# omadre._online.quantiles.recipe.SizeTuning says what each of these is.
cdef struct SizeTuning:
    double window
    double recency
    double cap
    double doubt


cdef struct ErrorSize:
    double count
    double size   # The mean absolute error,
    double level  # and the mean forecast, with the same weights.


cdef inline void learn_size(
    const SizeTuning *tuning, ErrorSize *usual, double error, double level,
) noexcept nogil:
    cdef double rate = max(tuning.recency / (usual.count + tuning.recency), 1 / tuning.window)
    error = min(fabs(error), tuning.cap * usual.size if usual.size else 1e300)
    usual.size += rate * (error - usual.size)
    usual.level += rate * (level - usual.level)
    usual.count += 1


cdef inline double expected_size(const SizeTuning *tuning, const ErrorSize *usual) noexcept nogil:
    """Zero until an error has not been."""
    return usual.size * (1 + tuning.doubt / max(usual.count, 1.0))
