# A covariate, in units of its first change and about its first value, and what a gap in it does.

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


cdef inline double trust_in(
    const Covariate *covariates, int n, const double *raw, Pool level,
) noexcept nogil:
    """How much a cell counts: less than 1 where a covariate that matters had to be guessed."""
    cdef double doubt = 0, effect, scale = level.state.scale.size
    cdef int k
    for k in range(n):
        if not isfinite(raw[k]) and scale > 0:
            effect = min(fabs(level.voters.coefficients[k]) / scale, 1e100)
            doubt += effect * effect * covariates[k].guess_error
    return 1 / (1 + min(doubt, 1e200))


cdef inline void infer_covariates(
    const Covariate *covariates, int n, const double *raw, Pool level, double trust, double error,
) noexcept nogil:
    """Move the guesses of missing covariates to explain their share of the error. Experts that
    wake here, and later neighbours, then meet a pair that fits together."""
    cdef double effect, scale = level.state.scale.size
    cdef int k
    for k in range(n):
        if not isfinite(raw[k]):
            effect = level.voters.coefficients[k] / scale
            level.voters.given[k] += effect * covariates[k].guess_error * trust * (error / scale)
