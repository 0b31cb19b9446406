# What keeps wild values out of the candidates, and wild forecasts away from the user.

cdef inline double range_of(const Record *record) noexcept nogil:
    return standard(record, -record.high.value - record.low.value)


cdef inline void offer_unit(Record *record, double size) noexcept nogil:
    """The first size that is not zero is the unit. All the filters' numbers are zero till then."""
    if not record.scaled and 1e-300 < fabs(size) < INFINITY:
        record.unit, record.scaled = fabs(size), True


cdef inline void note_extremes(Record *record, double raw) noexcept nogil:
    if not record.count:
        record.origin, record.unit, record.negative = raw, 1, raw <= 0
    if not record.first_change:
        record.first_change = fabs(raw - record.origin)
        offer_unit(record, record.first_change)
    if raw < 0:
        record.negative = True
    pile_learn(&record.low, raw, record.latest)
    pile_learn(&record.high, -raw, -record.latest)
    record.latest = raw


cdef inline bint was_false_start(
    const BankTuning *tuning, Record *record, double raw,
) noexcept nogil:
    """Whether the first values were of another order than those since, before any could be told
    for an outlier."""
    if not 0 < record.count < 3 * tuning.warm_up:
        return False
    if raw != record.latest:
        if fabs(standard(record, raw - record.latest)) * tuning.false_start < range_of(record):
            record.calm += 1
        else:
            record.calm = 0
    return record.calm >= tuning.warm_up


cdef inline bint is_seasonal_edge(const Plan *plan, Record *record, bint rises) noexcept nogil:
    """Whether a step may belong to a season: it is in the first cycle of the shortest one, or it
    comes a whole number of cycles after the last step in its direction."""
    cdef double *last = &record.last_rise if rises else &record.last_fall
    cdef double before = last[0], now = record.span + record.age, period, offset, slack
    cdef int j
    last[0] = now
    for j in range(plan.n_tables):
        period = plan.tables[j].period
        offset, slack = fmod(now - before, period), max(plan.tuning.edge_slack * period, 1.0)
        if (not j and now <= period + 2) or (before and min(offset, period - offset) < slack):
            return True
    return False


cdef inline double screen(
    const Plan *plan, Cell *cell, double value, double effect,
) noexcept nogil:
    """The value to learn. An outlier is clipped, unless it follows others.

    Two far outliers that agree are a step, and the origin moves by it, with all that is measured
    from there. The edge of a season is left for the cycles to learn.
    """
    cdef const BankTuning *tuning = &plan.tuning
    cdef Record *record = cell.record
    cdef const Band *band = &cell.bands[band_of(plan, 1 + record.age)]
    cdef double expected = cell.pending.mixture + cell.pending.covariate_weight * effect
    cdef double error = value - expected, size = sqrt(band.square), before = record.surprise
    record.surprise = 0
    if before and 4 * fabs(value - record.expected - before) < fabs(error):
        if is_seasonal_edge(plan, record, error > 0):
            return value
        record.origin += (value - record.expected) * record.unit
        record.surprises = 0
        return record.expected
    if band.count < tuning.warm_up or fabs(error) <= tuning.outlier * size:
        record.surprises = 0
        return value
    record.surprises += 1
    if fabs(error) > tuning.step * size:
        record.surprise, record.expected = error, expected
    if record.surprises > tuning.patience:
        return value
    return expected + copysign(tuning.outlier * size, error)


cdef inline double trend_allowance(
    const Plan *plan, const Cell *cell, double lead, double direction,
) noexcept nogil:
    """How much further than the margin a forecast may go, for a trend that is beyond doubt.

    A line that has risen far more than the values' range is one that steps keep undoing.
    """
    cdef double allowance = 0, left, rise
    cdef double most_rise = (1 + 2 * plan.tuning.margin) * range_of(cell.record)
    cdef int k
    for k in range(n_awake(plan, cell)):
        left = cell.adjusted[k].misfit
        rise = fabs(cell.adjusted[k].drift) * (cell.record.span - 1)
        if left < 1 - plan.tuning.trend_fit and rise <= most_rise:
            if pow(left, 0.5 * cell.record.count - 1) < plan.tuning.trend_chance:
                allowance = max(allowance, 3 * direction * cell.adjusted[k].drift * lead)
    return allowance


cdef inline double restrain(
    const Plan *plan, const Cell *cell, double forecast, double lead, double effect,
) noexcept nogil:
    """A forecast in the data's units: near their range, and within any bounds that they show."""
    cdef const Record *record = cell.record
    cdef double margin = plan.tuning.margin * range_of(record) + fabs(effect)
    cdef double low = standard(record, record.low.value - record.origin) - margin
    cdef double high = standard(record, -record.high.value - record.origin) + margin
    if forecast < low:
        forecast = max(forecast, low - trend_allowance(plan, cell, lead, -1))
    elif forecast > high:
        forecast = min(forecast, high + trend_allowance(plan, cell, lead, 1))
    forecast = record.origin + record.unit * forecast
    forecast = pile_hold(&record.low, &plan.pile_rule, record.count, forecast)
    return -pile_hold(&record.high, &plan.pile_rule, record.count, -forecast)
