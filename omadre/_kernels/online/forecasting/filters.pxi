# Exponential smoothing of a seasonally adjusted series, with one filter in each lane. A filter
# has a level, a damped slope, a share of the series' long-run drift, and an anomaly that fades.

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


cdef void tabulate_fading(const Plan *plan, Fading *table) noexcept nogil:
    cdef int k
    for k in range(<int>TABLED_LEADS):
        find_fading(plan, k + 1, table + k * plan.n_vectors)


cdef inline const Fading *fading_over(const Plan *plan, double lead, Fading *room) noexcept nogil:
    if lead <= <int>TABLED_LEADS:
        return plan.fadings + (<int>lead - 1) * plan.n_vectors
    find_fading(plan, lead, room)
    return room


cdef inline double drift_over(
    const Plan *plan, const Record *record, const Adjusted *adjusted, double lead,
) noexcept nogil:
    """A line that fits badly is followed for no more than a multiple of the record's length."""
    cdef double reach = plan.tuning.drift_reach * max(record.count, 1.0)
    if lead == 1:
        return adjusted.drift
    return adjusted.drift * lead * reach / (reach + (lead - 1) * adjusted.misfit)


cdef inline void forecast_candidates(
    const Plan *plan, const Cell *cell, double lead, const Fading *fading, const Phase *phases,
    double *out,
) noexcept nogil:
    """Each candidate's forecast at `phases`, `lead` frames after the cell's last value."""
    cdef int n = plan.n_filters, k, v, at
    cdef const double *shares = plan.filters + <int>DRIFT_SHARE * n
    cdef const double *state = cell.states
    cdef double factor, offset, drift
    cdef vec forecast
    for k in range(n_awake(plan, cell)):
        factor, offset = 1, season_at(plan, cell, k, phases)
        if plan.decompositions[k].multiplies:
            factor, offset = 1 + offset, offset * cell.record.origin / cell.record.unit
        drift = drift_over(plan, cell.record, &cell.adjusted[k], lead)
        for v in range(n // LANES):
            at = v * LANES
            forecast = (
                load(state + <int>LEVEL * n + at)
                + load(state + <int>SLOPE * n + at) * fading[v].rise
                + load(state + <int>ANOMALY * n + at) * fading[v].anomaly
                + load(shares + at) * drift
            )
            store(out + at, forecast * factor + offset)
        state, out = state + 3 * n, out + n


cdef inline void learn_filters(
    const Plan *plan, Cell *cell, const double *values, const double *drifts, const Fading *fading,
) noexcept nogil:
    """`drifts` and `fading` are over the frames since the last value. This one has been counted."""
    cdef int n = plan.n_filters, k, v
    cdef double age = cell.record.age, least_rate = 1 / cell.record.count, cap = INFINITY
    cdef double *state
    cdef vec level, slope, error, rate, doubt, slope_rate, drift_share, anomaly_share
    if cell.bands[0].count >= plan.tuning.warm_up:  # A jump is no sign of more to come.
        cap = plan.tuning.slope_cap * sqrt(cell.bands[0].square)
    for v in range(plan.n_vectors):
        rate, slope_rate = setting(plan, LEVEL_RATE, v), setting(plan, SLOPE_RATE, v)
        drift_share, anomaly_share = setting(plan, DRIFT_SHARE, v), setting(plan, ANOMALY_SHARE, v)
        if age:  # The Kalman gain of a level that has wandered unseen.
            doubt = rate * rate * age
            rate, slope_rate = (rate + doubt) / (1.0 + doubt), slope_rate * (1 / (1 + age))
        rate, state = larger(rate, splat(least_rate)), cell.states + v * LANES
        for k in range(n_awake(plan, cell)):
            slope = load(state + <int>SLOPE * n)
            level = load(state + <int>LEVEL * n) + slope * fading[v].rise + drift_share * drifts[k]
            error = values[k] - level
            level += rate * error
            store(state + <int>LEVEL * n, level)
            store(state + <int>SLOPE * n, slope * fading[v].slope + slope_rate * clip(error, cap))
            store(state + <int>ANOMALY * n, anomaly_share * (values[k] - level))
            state += 3 * n


cdef inline void restart_filters(const Plan *plan, Cell *cell, int k, double level) noexcept nogil:
    """As if the adjusted series had been at `level` all along."""
    cdef Adjusted *adjusted = &cell.adjusted[k]
    cdef int v
    adjusted.mean, adjusted.variance, adjusted.covariance, adjusted.drift = level, 0, 0, 0
    adjusted.misfit = 1
    for v in range(plan.n_vectors):
        store(state_at(plan, cell, k, LEVEL, v), splat(level))
        store(state_at(plan, cell, k, SLOPE, v), splat(0))
        store(state_at(plan, cell, k, ANOMALY, v), splat(0))


cdef inline void learn_drift(
    const Plan *plan, const Record *record, Adjusted *adjusted, double value, double time,
    double rate,
) noexcept nogil:
    """The slope of a weighted least-squares line. `time` is from the mean before this value."""
    cdef double change = value - adjusted.mean, steps = record.count - 1, doubt, product
    adjusted.mean += rate * change
    adjusted.variance = (1 - rate) * (adjusted.variance + rate * change * change)
    adjusted.covariance = (1 - rate) * (adjusted.covariance + rate * change * time)
    product, adjusted.misfit = adjusted.variance * record.time_variance, 1
    if product > 0:
        adjusted.misfit = max(1 - adjusted.covariance * adjusted.covariance / product, 0.0)
    if steps:
        # Two or three values fit a line by chance.
        doubt = min(adjusted.misfit / plan.tuning.drift_misfit + 2 / (steps * steps), 1.0)
        adjusted.drift = (
            adjusted.covariance / record.time_variance
            * (steps / (steps + plan.tuning.drift_count * doubt))
        )


cdef inline void learn_value(
    const Plan *plan, Cell *cell, double value, double effect, const Scratch *scratch,
) noexcept nogil:
    """Teach all candidates. The first of the scratch's phases are this frame's."""
    cdef const Phase *phases = scratch.phases
    cdef Record *record = cell.record
    cdef double *adjusted = scratch.weights
    cdef double *drifts = adjusted + plan.n_decompositions
    cdef double own, time = record.span + record.age - record.mean_time
    cdef double rate = plan.tuning.drift_recency / (record.count + plan.tuning.drift_recency)
    cdef int k
    for k in range(n_awake(plan, cell)):
        own = value - plan.decompositions[k].covariates * effect
        adjusted[k] = adjust(plan, cell, k, own, season_at(plan, cell, k, phases))
        drifts[k] = drift_over(plan, record, &cell.adjusted[k], 1 + record.age)
    count_visit(plan, cell, phases)
    record.count, record.span = record.count + 1, record.span + record.age + 1
    record.mean_time += rate * time
    record.time_variance = (1 - rate) * (record.time_variance + rate * time * time)
    learn_filters(plan, cell, adjusted, drifts, fading_over(plan, 1 + record.age, scratch.fading))
    for k in range(n_awake(plan, cell)):
        own = value - plan.decompositions[k].covariates * effect
        if plan.decompositions[k].base_rate:
            learn_cycles(plan, cell, k, own, phases)
        learn_drift(plan, record, &cell.adjusted[k], adjusted[k], time, rate)
        if completes_cycle(plan, cell, k):  # The filters have been following the season itself.
            own = adjust(plan, cell, k, own, season_at(plan, cell, k, phases))
            restart_filters(plan, cell, k, own)
    record.age = 0
