# How large an error to expect of a forecast. The experts of `quantiles.pyx` calibrate it.

cdef inline double growth(
    const Plan *plan, const GrowthTuning *tuning, const Cell *cell, double lead,
    const Fading *fading, const double *weights,
) noexcept nogil:
    """The error at this lead over that at the first, if the filters' own models were true."""
    cdef vec weight, rate, memory, rise, variance, total = splat(0)
    cdef int k, v
    if lead == 1:
        return 1
    for v in range(plan.n_vectors):
        weight = splat(0)
        for k in range(n_awake(plan, cell)):
            weight += load(weights + k * plan.n_filters + v * LANES)
        rate, memory = setting(plan, LEVEL_RATE, v), power(setting(plan, LOG_MEMORY, v), 2)
        rise = setting(plan, SLOPE_RATE, v) * fading[v].rise
        variance = (lead - 1) * (tuning.level * rate * rate + tuning.slope * rise * rise)
        variance += (memory - fading[v].anomaly * fading[v].anomaly) / (1.0 - memory)
        total += weight * variance
    return sqrt(1 + lane(across(total), 0) + tuning.wander * (lead - 1) / cell.record.count)


cdef inline double disagreement(
    const Plan *plan, const Cell *cell, const double *weights, const double *candidates,
    double mixture,
) noexcept nogil:
    """The weighted standard deviation of the candidates, in the data's units."""
    cdef vec distance, total = splat(0)
    cdef int v
    for v in range(n_awake(plan, cell) * plan.n_vectors):
        distance = load(candidates + v * LANES) - mixture
        total += load(weights + v * LANES) * distance * distance
    return cell.record.unit * sqrt(lane(across(total), 0))


cdef inline double level_factor(
    const GrowthTuning *tuning, const Record *record, double mixture,
) noexcept nogil:
    """The errors of positive data tend to grow with their level."""
    if record.negative or not record.usual.level > 0:
        return 1
    mixture = (record.origin + record.unit * mixture) / record.usual.level
    return pow(max(mixture, tuning.least_ratio), tuning.power)


cdef void expect(
    const Plan *plan, const Cell *cell, const Fading *fading, const double *weights,
    const double *candidates, Pending *pending,
) noexcept nogil:
    cdef const GrowthTuning *tuning = &plan.growth_tuning
    cdef const Record *record = cell.record
    cdef double size = expected_size(&plan.size_tuning, &record.usual), apart, walk
    pending.growth = growth(plan, tuning, cell, pending.lead, fading, weights)
    if size and pending.lead > 1:
        size *= pending.growth * level_factor(tuning, record, pending.mixture)
        apart = disagreement(plan, cell, weights, candidates, pending.mixture)
        walk = record.unit * range_of(record) * sqrt(1 + pending.lead / record.count)
        pending.size = min(hypot(size, tuning.disagreement * apart), tuning.most * walk)
