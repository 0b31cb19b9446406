# From the candidates' mixture to the forecast that the user gets.

cdef inline double departure_of(
    const Cell *cell, const Pending *first, double regression, double effect,
) noexcept nogil:
    """How far the regression's forecast of the next frame lies from the mixture's."""
    if not isfinite(regression):
        return NAN
    regression = standard(cell.record, regression - cell.record.origin)
    return regression - first.mixture - first.covariate_weight * effect


cdef inline void issue(
    const Plan *plan, const Cell *cell, int64_t ahead, double departure, Pending *pending,
) noexcept nogil:
    """Go part of the way to the regression. It is never fed its own forecasts: only its
    departure at the next frame is carried on."""
    pending.issued, pending.departure, pending.trust_row = pending.mixture, departure, -1
    if isfinite(departure) and (ahead == 1 or not cell.record.age):
        pending.trust_row = plan.n_bands if cell.record.age else band_of(plan, ahead)
        pending.issued += departure * trust_in(plan, cell, <int>pending.trust_row)


cdef inline double result(
    const Plan *plan, const Cell *cell, const Pending *pending, double effect,
) noexcept nogil:
    cdef double forecast = pending.issued + pending.covariate_weight * effect
    return restrain(plan, cell, forecast, pending.lead, effect)
