# The inner loops of omadre._online.forecasting.pooling.

cdef inline void add_cell_evidence(
    const Plan *plan, const Cell *cell, double *evidence, double *trust, double *count,
) noexcept nogil:
    """`evidence` is (bands + 1, candidates): the losses as weigh() counts them at lead 2^row."""
    cdef int n = plan.n_candidates, row, band, v
    cdef double shares[MOST_BANDS]
    cdef bint scored = False
    cdef vec total
    for row in range(plan.n_bands + 1):
        trust[2 * row] += cell.trust[row].product
        trust[2 * row + 1] += cell.trust[row].square
    for band in range(plan.n_bands):
        scored |= cell.bands[band].count > 0
    count[0] += scored
    for row in range(plan.n_bands + 1 if scored else 0):
        for band in range(plan.n_bands):
            shares[band] = plan.sharing[row * plan.n_bands + band] * cell.bands[band].strength
        shares[0] += first_lead_share(plan, cell)
        for v in range(n // LANES):
            total = load(evidence + row * n + v * LANES)
            for band in range(plan.n_bands):
                total += load(cell.losses + band * n + v * LANES) * shares[band]
            store(evidence + row * n + v * LANES, total)


def update_priors(
    double[:, :, ::1] log_priors, const double[:, :, ::1] evidence, const double[::1] strengths,
    const double[::1] first, double independence,
):
    """Turn the log weights of the rectangles' parents into their own, and mix in the `first`.

    The arrays are (rectangles, leads, candidates).
    """
    cdef Py_ssize_t rectangle, lead, k, n = first.shape[0]
    cdef double *logs
    cdef double top, scale
    cdef vec total
    with nogil:
        for rectangle in range(evidence.shape[0]):
            for lead in range(evidence.shape[1]):
                logs, top, total = &log_priors[rectangle, lead, 0], -INFINITY, splat(0)
                for k in range(n):
                    logs[k] -= strengths[rectangle] * evidence[rectangle, lead, k]
                    top = max(top, logs[k])
                for k in range(n // LANES):
                    store(logs + k * LANES, power(load(logs + k * LANES) - top, 1))
                    total += load(logs + k * LANES)
                scale = (1 - independence) / lane(across(total), 0)
                for k in range(n):
                    logs[k] = log(logs[k] * scale + independence * first[k])
