# Exponential smoothing of a seasonally adjusted series, with one filter in each lane. A filter
# has a level, a damped slope, a share of the series' long-run drift, and an anomaly that fades.

# What becomes of each filter's slope and anomaly over a lead.
cdef struct Fading:
    vec slope
    vec rise  # What the slope adds to the level on the way.
    vec anomaly


cdef inline vec setting(const Plan *plan, int row, int v) noexcept nogil:
    return load(plan.filters + row * plan.n_filters + v * LANES)


cdef inline double *state_at(
    const Plan *plan, const Cell *cell, int k, int row, int v,
) noexcept nogil:
    return cell.states + (3 * k + row) * plan.n_filters + v * LANES


cdef inline vec power(vec log_base, double exponent) noexcept nogil:
    """Never so small that products with it are subnormal, which is slow."""
    return exponential(larger(log_base * exponent, splat(-100)))


cdef inline void find_fading(const Plan *plan, double lead, Fading *fading) noexcept nogil:
    cdef vec damping
    cdef int v
    for v in range(plan.n_vectors):
        damping = power(setting(plan, LOG_DAMPING, v), 1)
        fading[v].slope = power(setting(plan, LOG_DAMPING, v), lead)
        fading[v].rise = damping * (1.0 - fading[v].slope) / (1.0 - damping)
        fading[v].anomaly = power(setting(plan, LOG_MEMORY, v), lead)


cdef inline double misfit(const Record *record, const Adjusted *adjusted) noexcept nogil:
    """The share of the series' variance that a straight line leaves."""
    cdef double product = adjusted.variance * record.time_variance
    if product <= 0:
        return 1
    return max(1 - adjusted.covariance * adjusted.covariance / product, 0.0)


cdef inline double drift_over(
    const Plan *plan, const Record *record, const Adjusted *adjusted, double lead,
) noexcept nogil:
    """A line that fits badly is followed for no more than a multiple of the record's length."""
    cdef double reach = plan.tuning.drift_reach * max(record.count, 1.0)
    return adjusted.drift * lead * reach / (reach + (lead - 1) * misfit(record, adjusted))


cdef inline void forecast_candidates(
    const Plan *plan, const Cell *cell, double lead, const Fading *fading, const Phase *phases,
    double *out,
) noexcept nogil:
    """Each candidate's forecast at `phases`, `lead` frames after the cell's last value."""
    cdef double factor, offset, drift
    cdef vec forecast
    cdef int k, v
    for k in range(n_awake(plan, cell)):
        factor, offset = 1, season_at(plan, cell, k, phases)
        if plan.decompositions[k].multiplies:
            factor, offset = 1 + offset, offset * cell.record.origin / cell.record.unit
        drift = drift_over(plan, cell.record, &cell.adjusted[k], lead)
        for v in range(plan.n_vectors):
            forecast = (
                load(state_at(plan, cell, k, LEVEL, v))
                + load(state_at(plan, cell, k, SLOPE, v)) * fading[v].rise
                + load(state_at(plan, cell, k, ANOMALY, v)) * fading[v].anomaly
                + setting(plan, DRIFT_SHARE, v) * drift
            )
            store(out + k * plan.n_filters + v * LANES, forecast * factor + offset)


cdef inline void learn_filters(
    const Plan *plan, Cell *cell, int k, double value, double drift, const Fading *fading,
) noexcept nogil:
    """`drift` and `fading` are over the frames since the last value. This one has been counted."""
    cdef double age = cell.record.age
    cdef double cap = plan.tuning.slope_cap * sqrt(cell.bands[0].square)
    cdef vec level, slope, error, rate, doubt
    cdef int v
    for v in range(plan.n_vectors):
        slope = load(state_at(plan, cell, k, SLOPE, v))
        level = load(state_at(plan, cell, k, LEVEL, v)) + slope * fading[v].rise
        level += setting(plan, DRIFT_SHARE, v) * drift
        error, rate = value - level, setting(plan, LEVEL_RATE, v)
        if age:  # The Kalman gain of a level that has wandered unseen.
            doubt = rate * rate * age
            rate = (rate + doubt) / (1.0 + doubt)
        level += larger(rate, splat(1 / cell.record.count)) * error
        if cell.bands[0].count >= plan.tuning.warm_up:  # A jump is no sign of more to come.
            error = clip(error, cap)
        slope = slope * fading[v].slope + setting(plan, SLOPE_RATE, v) * error * (1 / (1 + age))
        store(state_at(plan, cell, k, LEVEL, v), level)
        store(state_at(plan, cell, k, SLOPE, v), slope)
        error = setting(plan, ANOMALY_SHARE, v) * (value - level)
        store(state_at(plan, cell, k, ANOMALY, v), error)


cdef inline void restart_filters(const Plan *plan, Cell *cell, int k, double level) noexcept nogil:
    """As if the adjusted series had been at `level` all along."""
    cdef Adjusted *adjusted = &cell.adjusted[k]
    cdef int v
    adjusted.mean, adjusted.variance, adjusted.covariance, adjusted.drift = level, 0, 0, 0
    for v in range(plan.n_vectors):
        store(state_at(plan, cell, k, LEVEL, v), splat(level))
        store(state_at(plan, cell, k, SLOPE, v), splat(0))
        store(state_at(plan, cell, k, ANOMALY, v), splat(0))


cdef inline void learn_drift(
    const Plan *plan, const Record *record, Adjusted *adjusted, double value, double time,
    double rate,
) noexcept nogil:
    """The slope of a weighted least-squares line. `time` is from the mean before this value."""
    cdef double change = value - adjusted.mean, steps = record.count - 1, doubt
    adjusted.mean += rate * change
    adjusted.variance = (1 - rate) * (adjusted.variance + rate * change * change)
    adjusted.covariance = (1 - rate) * (adjusted.covariance + rate * change * time)
    if steps:
        adjusted.drift = adjusted.covariance / record.time_variance
        # Two or three values fit a line by chance.
        doubt = min(misfit(record, adjusted) / plan.tuning.drift_misfit + 2 / (steps * steps), 1.0)
        adjusted.drift *= steps / (steps + plan.tuning.drift_count * doubt)


cdef inline void learn_value(
    const Plan *plan, Cell *cell, double value, double effect, const Phase *phases, Fading *fading,
    double *scratch,
) noexcept nogil:
    """Teach all candidates. `scratch` has room for two numbers for each decomposition."""
    cdef Record *record = cell.record
    cdef double *adjusted = scratch
    cdef double *drifts = scratch + plan.n_decompositions
    cdef double own, time = record.span + record.age - record.mean_time
    cdef double rate = plan.tuning.drift_recency / (record.count + plan.tuning.drift_recency)
    cdef int k
    for k in range(n_awake(plan, cell)):
        own = value - plan.decompositions[k].covariates * effect
        adjusted[k] = adjust(plan, cell, k, own, season_at(plan, cell, k, phases))
        drifts[k] = drift_over(plan, record, &cell.adjusted[k], 1 + record.age)
    count_visit(plan, cell, phases)
    find_fading(plan, 1 + record.age, fading)
    record.count, record.span = record.count + 1, record.span + record.age + 1
    record.mean_time += rate * time
    record.time_variance = (1 - rate) * (record.time_variance + rate * time * time)
    for k in range(n_awake(plan, cell)):
        own = value - plan.decompositions[k].covariates * effect
        if plan.decompositions[k].base_rate:
            learn_cycles(plan, cell, k, own, phases)
        learn_filters(plan, cell, k, adjusted[k], drifts[k], fading)
        learn_drift(plan, record, &cell.adjusted[k], adjusted[k], time, rate)
        if completes_cycle(plan, cell, k):  # The filters have been following the season itself.
            own = adjust(plan, cell, k, own, season_at(plan, cell, k, phases))
            restart_filters(plan, cell, k, own)
    record.age = 0
