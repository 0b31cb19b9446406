# Candidates are weighed at each lead by their own errors at leads near it. Band b holds the leads
# from 2^b to 2^(b+1) - 1, and the last band all longer ones too.


cdef inline void weigh(
    const Plan *plan, const Cell *cell, double lead, double *weights,
) noexcept nogil:
    """Fill in the weights of the candidates that are awake."""
    cdef int n = n_awake(plan, cell) * plan.n_vectors, stride = plan.n_candidates
    cdef int longest = plan.n_bands, row, band, v
    cdef const double *above
    cdef const double *below
    cdef double part, share, top = -INFINITY
    cdef vec weight, most = splat(-INFINITY), total = splat(0)
    # A lead beyond all that have been scored is taken as the longest of them.
    while longest and not cell.bands[longest - 1].count:
        longest -= 1
    lead = min(lead, <double>(1 << longest))
    row = band_of(plan, lead)
    part = lead / (1 << row) - 1
    below = cell.log_priors + row * stride
    for v in range(n):
        weight = load(below + v * LANES)
        store(weights + v * LANES, weight + (load(below + stride + v * LANES) - weight) * part)
    below = plan.sharing + row * plan.n_bands
    above = below + plan.n_bands
    for band in range(longest):
        share = (below[band] + part * (above[band] - below[band])) * cell.bands[band].strength
        if band == 0:
            share += plan.tuning.first_rate * min(cell.bands[0].count, plan.tuning.first_count)
        if share:
            for v in range(n):
                weight = load(weights + v * LANES)
                weight -= load(cell.losses + band * stride + v * LANES) * share
                store(weights + v * LANES, weight)
    for v in range(n):
        most = larger(most, load(weights + v * LANES))
    for v in range(LANES):
        top = max(top, lane(most, v))
    for v in range(n):
        weight = power(load(weights + v * LANES) - top, 1)
        store(weights + v * LANES, weight)
        total += weight
    total = splat(1) / across(total)
    for v in range(n):
        store(weights + v * LANES, load(weights + v * LANES) * total)


cdef inline void mix(
    const Plan *plan, const Cell *cell, const double *weights, const double *candidates,
    Pending *pending,
) noexcept nogil:
    cdef vec weight, mixture = splat(0), covariate_weight = splat(0)
    cdef int k, v, at
    for k in range(n_awake(plan, cell)):
        for v in range(plan.n_vectors):
            at = k * plan.n_filters + v * LANES
            weight = load(weights + at)
            mixture += weight * load(candidates + at)
            covariate_weight += weight * plan.decompositions[k].covariates
    pending.mixture = lane(across(mixture), 0)
    pending.covariate_weight = lane(across(covariate_weight), 0)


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
    cdef int number = band_of(plan, pending.lead), k, v, at
    cdef Band *band = &cell.bands[number]
    cdef double *losses = cell.losses + number * plan.n_candidates
    cdef double mixture = pending.mixture + pending.covariate_weight * effect
    cdef double error = value - mixture, count = band.count + 1
    cdef double rate = max(1 / count, 1 / tuning.error_window), per_unit, influence, kept, shift
    cdef double least_error = tuning.resolution * standard(cell.record, cell.record.first_change)
    cdef double square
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
        for v in range(plan.n_vectors):
            at = k * plan.n_filters + v * LANES
            distance = clip((load(candidates + at) + shift) * per_unit, tuning.cap)
            loss = distance * (distance * kept - 2 * error) * influence
            store(losses + at, load(losses + at) * (1 - rate) + loss * rate)


cdef inline void learn_trust(
    const BankTuning *tuning, Trust *trust, double departure, double error, double square,
) noexcept nogil:
    cdef double kept = 1 - 1 / tuning.trust_window
    square += departure * departure / (tuning.trust_cap * tuning.trust_cap)
    trust.product = kept * trust.product + departure * error / square
    trust.square = kept * trust.square + departure * departure / square
