# Candidates are weighed at each lead by their own errors at leads near it. Band b holds the leads
# from 2^b to 2^(b+1) - 1, and the last band all longer ones too.


cdef inline double first_lead_share(const Plan *plan, const Cell *cell) noexcept nogil:
    """What the losses at the first lead count for at every lead, beyond their band's share."""
    return plan.tuning.first_rate * min(cell.bands[0].count, plan.tuning.first_count)


cdef inline double weigh(
    const Plan *plan, const Cell *cell, double lead, double *logs,
) noexcept nogil:
    """Fill in the log weights of the candidates that are awake, and give the largest."""
    cdef int n = n_awake(plan, cell) * plan.n_filters, stride = plan.n_candidates
    cdef int longest = plan.n_bands, n_terms, row, band, term, v, block, at
    cdef const double *sharing
    cdef const double *rows[MOST_BANDS + 2]
    cdef double shares[MOST_BANDS + 2]
    cdef double part, share, top = -INFINITY
    cdef vec sums[WIDEST]
    cdef vec most = splat(-INFINITY)
    # A lead beyond all that have been scored is taken as the longest of them.
    while longest and not cell.bands[longest - 1].count:
        longest -= 1
    lead = min(lead, <double>(1 << longest))
    row = band_of(plan, lead)
    part = lead / (1 << row) - 1
    rows[0], rows[1] = cell.log_priors + row * stride, cell.log_priors + (row + 1) * stride
    shares[0], shares[1], n_terms = 1 - part, part, 1 + (part != 0)
    sharing = plan.sharing + row * plan.n_bands
    for band in range(longest):
        share = sharing[band] + part * (sharing[plan.n_bands + band] - sharing[band])
        share *= cell.bands[band].strength
        if band == 0:
            share += first_lead_share(plan, cell)
        rows[n_terms], shares[n_terms] = cell.losses + band * stride, -share
        n_terms += share != 0
    for block in range(n // WIDEST):
        at = block * WIDEST
        for v in range(WIDEST // LANES):
            sums[v] = splat(0)
        for term in range(n_terms):
            for v in range(WIDEST // LANES):
                sums[v] += load(rows[term] + at + v * LANES) * shares[term]
        for v in range(WIDEST // LANES):
            store(logs + at + v * LANES, sums[v])
            most = larger(most, sums[v])
    for v in range(LANES):
        top = max(top, lane(most, v))
    return top


cdef inline void mix(
    const Plan *plan, const Cell *cell, double top, double *weights, const double *candidates,
    Pending *pending,
) noexcept nogil:
    """`weights` come as logs, up to `top`. They are left as shares where sizes are wanted."""
    cdef int n = n_awake(plan, cell) * plan.n_vectors, k, v
    cdef vec weight, total = splat(0), mixture = splat(0), with_covariates = splat(0)
    cdef double per_total
    for v in range(n):
        weight = power(load(weights + v * LANES) - top, 1)
        store(weights + v * LANES, weight)
        total += weight
        mixture += weight * load(candidates + v * LANES)
    per_total = 1 / lane(across(total), 0)
    pending.mixture, pending.covariate_weight = lane(across(mixture), 0) * per_total, 0
    if plan.decompositions[plan.n_decompositions - 1].covariates:
        for k in range(n_awake(plan, cell)):
            for v in range(k * plan.n_vectors, (k + 1) * plan.n_vectors):
                with_covariates += load(weights + v * LANES) * plan.decompositions[k].covariates
        pending.covariate_weight = lane(across(with_covariates), 0) * per_total
    for v in range(n if plan.sizing else 0):
        store(weights + v * LANES, load(weights + v * LANES) * per_total)


cdef inline double trust_in(const Plan *plan, const Cell *cell, int row) noexcept nogil:
    """How far to go from the mixture towards the regression."""
    cdef double count = plan.tuning.trust_count
    cdef double share = cell.trust[row].product + count * cell.prior_trust[row]
    return min(max(share / (cell.trust[row].square + count), 0.0), 1.0)


cdef inline void score(
    const Plan *plan, Cell *cell, const Pending *pending, const double *candidates, double value,
    double effect, bint changed,
) noexcept nogil:
    """Charge the candidates of a forecast whose value has come.

    A candidate's loss is its squared error beyond the mixture's. With experience, most of its
    squared distance from the mixture is forgiven, so that the weights seek the best blend and
    not the best single candidate.
    """
    cdef const BankTuning *tuning = &plan.tuning
    cdef int number = band_of(plan, pending.lead), n = plan.n_vectors, k, v, at
    cdef Band *band = &cell.bands[number]
    cdef double *losses = cell.losses + number * plan.n_candidates
    cdef double mixture = pending.mixture + pending.covariate_weight * effect
    cdef double error = value - mixture, count = band.count + 1
    cdef double rate = max(1 / count, 1 / tuning.error_window), per_unit, influence, kept, shift
    cdef double least_error = tuning.resolution * standard(cell.record, cell.record.first_change)
    cdef double square, cap = tuning.cap
    cdef vec distance, loss
    band.square += rate * (error * error - band.square)
    if changed:  # A pause is no calm.
        band.recent += max(rate, 1 / tuning.recent_window) * (error * error - band.recent)
    square = tuning.calm_ratio * tuning.calm_ratio * max(band.recent, error * error)
    square = min(square, band.square)
    if square <= least_error * least_error:
        return
    band.count = count
    band.strength = tuning.rate * sqrt(min(count, tuning.loss_window))
    if pending.trust_row >= 0:
        learn_trust(tuning, &cell.trust[<int>pending.trust_row], pending.departure, error, square)
    per_unit = 1 / sqrt(square)
    error *= per_unit
    influence = (1 + tuning.taper) / (1 + tuning.taper * fabs(error))
    kept = 1 - tuning.diversity * count / (count + tuning.diversity_count)
    rate = max(tuning.loss_recency / (count + tuning.loss_recency - 1), 1 / tuning.loss_window)
    for k in range(n_awake(plan, cell)):
        shift = plan.decompositions[k].covariates * effect - mixture
        for v in range(k * n, (k + 1) * n):
            at = v * LANES
            distance = clip((load(candidates + at) + shift) * per_unit, cap)
            loss = distance * (distance * (kept * influence * rate) - 2 * error * influence * rate)
            store(losses + at, load(losses + at) * (1 - rate) + loss)


cdef inline void learn_trust(
    const BankTuning *tuning, Trust *trust, double departure, double error, double square,
) noexcept nogil:
    cdef double kept = 1 - 1 / tuning.trust_window
    square += departure * departure / (tuning.trust_cap * tuning.trust_cap)
    trust.product = kept * trust.product + departure * error / square
    trust.square = kept * trust.square + departure * departure / square
