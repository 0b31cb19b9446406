# A covariate, in units of its first change and about its first value.

cdef struct Covariate:
    double origin
    double unit
    double count
    double mean
    double variance
    double guess_error  # The mean square error of the guess that would fill a gap in it.


cdef inline double covariate_value(const Covariate *covariate, double raw) noexcept nogil:
    """NaN for a gap."""
    if not isfinite(raw):
        return NAN
    if covariate.unit == 0:
        return 0 if covariate.count == 0 or raw == covariate.origin else (
            1 if raw > covariate.origin else -1
        )
    return min(max((raw - covariate.origin) / covariate.unit, -1e100), 1e100)


cdef inline void covariate_learn(Covariate *covariate, double raw, double guess) noexcept nogil:
    cdef double value = covariate_value(covariate, raw), step, share
    if isnan(value):
        return
    if covariate.count == 0:
        covariate.origin = raw
    elif covariate.unit == 0:
        covariate.unit = fabs(raw - covariate.origin)
    covariate.count += 1
    step, share = value - covariate.mean, 1 / covariate.count
    covariate.mean += step * share
    covariate.variance += (step * (value - covariate.mean) - covariate.variance) * share
    covariate.guess_error += ((value - guess) * (value - guess) - covariate.guess_error) * share
