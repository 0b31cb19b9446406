# One frame of one cell: forecast it, keep some forecasts pending, and learn its value.

cdef void forecast_at(
    const Plan *plan, const Cell *cell, const Scratch *scratch, int64_t ahead, const Phase *phases,
    double *candidates, Pending *pending,
) noexcept nogil:
    """The mixture for the frame `ahead` - 1 after this one."""
    cdef double lead = cell.record.age + ahead
    cdef const Fading *fading = fading_over(plan, lead, scratch.fading)
    cdef double top = weigh(plan, cell, lead, scratch.weights)
    forecast_candidates(plan, cell, lead, fading, phases, candidates)
    mix(plan, cell, top, scratch.weights, candidates, pending)
    pending.lead, pending.growth, pending.size = lead, 0, 0
    if plan.sizing:
        expect(plan, cell, fading, scratch.weights, candidates, pending)


cdef void trace_errors(
    const Plan *plan, const Cell *cell, const Schedule *schedule, double raw, double effect,
    double *trace, Py_ssize_t stride,
) noexcept nogil:
    """Those of the forecasts that are due, over their expected sizes, by band."""
    cdef const Pending *pending
    cdef int k
    trace[0] = cell.pending.size
    for k in range(schedule.n_settled):
        pending = cell.pending + schedule.settled[k]
        if pending.size:
            trace[band_of(plan, pending.lead) * stride] = (
                (raw - result(plan, cell, pending, effect)) / pending.size
            )


cdef inline void learn_cell(
    const Plan *plan, Cell *cell, const Scratch *scratch, const Schedule *schedule, double raw,
    double raw_effect,
) noexcept nogil:
    cdef double value, effect
    cdef int k, slot
    cdef bint changed = raw != cell.record.latest
    note_extremes(cell.record, raw)
    offer_unit(cell.record, raw_effect)
    effect = standard(cell.record, raw_effect)
    value = screen(plan, cell, standard(cell.record, raw - cell.record.origin), effect)
    for k in range(schedule.n_settled):
        slot = schedule.settled[k]
        if cell.pending[slot].lead:
            score(
                plan, cell, cell.pending + slot, cell.candidates + slot * plan.n_candidates,
                value, effect, changed,
            )
    learn_value(plan, cell, value, effect, scratch)


cdef double play_cell(
    const Plan *plan, Cell *cell, const Scratch *scratch, const Schedule *schedule, double raw,
    double regression, double raw_effect, double *trace, Py_ssize_t stride,
) noexcept nogil:
    cdef double forecast = NAN, departure = NAN, effect
    cdef int64_t ahead
    cdef int k, slot
    if cell.record.count:
        offer_unit(cell.record, raw_effect)
        offer_unit(cell.record, regression - cell.record.origin)
        effect = standard(cell.record, raw_effect)
        for k in range(schedule.n_made):
            slot = schedule.made[k]
            ahead = schedule.due[slot] - schedule.frame + 1
            forecast_at(
                plan, cell, scratch, ahead, scratch.phases + slot * plan.n_tables,
                cell.candidates + slot * plan.n_candidates, cell.pending + slot,
            )
            if slot == 0:
                departure = departure_of(cell, cell.pending, regression, effect)
            issue(plan, cell, ahead, departure, cell.pending + slot)
        forecast = result(plan, cell, cell.pending, effect)
        if trace:
            trace_errors(plan, cell, schedule, raw, effect, trace, stride)
        if plan.sizing and isfinite(raw):
            learn_size(
                &plan.size_tuning, &cell.record.usual, (raw - forecast) / cell.pending.growth,
                forecast,
            )
    if not isfinite(raw):
        cell.record.age += cell.record.count > 0
        return forecast
    if was_false_start(&plan.tuning, cell.record, raw):
        memset(cell.record, 0, <char *>(cell.trust + plan.n_bands + 1) - <char *>cell.record)
    learn_cell(plan, cell, scratch, schedule, raw, raw_effect)
    return forecast


cdef double look_at(
    const Plan *plan, const Cell *cell, const Scratch *scratch, int64_t ahead, double regression,
    double raw_effect, double *departure, double *size,
) noexcept nogil:
    """Forecast at the scratch's first phases, and change nothing.

    The first frame ahead leaves its `departure` for the later ones.
    """
    cdef Pending pending
    cdef double effect
    if not cell.record.count:
        size[0] = NAN
        return NAN
    effect = standard(cell.record, raw_effect)
    forecast_at(plan, cell, scratch, ahead, scratch.phases, scratch.candidates, &pending)
    if ahead == 1:
        departure[0] = departure_of(cell, &pending, regression, effect)
    issue(plan, cell, ahead, departure[0], &pending)
    size[0] = pending.size
    return result(plan, cell, &pending, effect)
