# The voters' weights, one set for each rate. The total weight of those awake is conserved.

cdef inline void weigh_guesses(
    const Voters *voters, double *totals, double *predictions,
) noexcept nogil:
    """By rate. A prediction is zero if all experts sleep."""
    cdef vec weights[N_RATES]
    cdef vec mixed[N_RATES]
    cdef vec copies, guess
    cdef const vec *record
    cdef int64_t k, rate
    cdef double total
    for rate in range(N_RATES):
        weights[rate] = mixed[rate] = splat(0)
    for k in range(voters.count):
        record, copies = voters.records[k], voters.multiplicity[k]
        guess = copies * voters.guesses[k]
        for rate in range(N_RATES):
            weights[rate] += record[rate] * copies
            mixed[rate] += record[rate] * guess
    for rate in range(N_RATES):
        totals[rate] = total = lane(across(weights[rate]), 0)
        predictions[rate] = lane(across(mixed[rate]), 0) / total if total > 0 else 0


cdef inline void charge_weights(
    const Voters *shared, Design design, PoolTuning tuning, double value, double per_unit,
    double seen, const double *totals,
) noexcept nogil:
    cdef Voters voters = shared[0]
    cdef vec after[N_RATES]
    cdef vec refunds[N_RATES]
    cdef vec likelihoods[IN_STEP]
    cdef vec weight, total, least
    cdef vec *records[IN_STEP]
    cdef vec *record
    cdef int64_t group, first, k, rate, _
    for rate in range(N_RATES):
        after[rate] = splat(0)
    for group in range((voters.count + IN_STEP - 1) // IN_STEP):
        first = group * IN_STEP
        for k in range(IN_STEP):
            records[k] = voters.records[first + k]
            likelihoods[k] = loss_of((value - voters.guesses[first + k]) * per_unit, &tuning)
            likelihoods[k] *= -0.5 * tuning.slowest_rate * seen
        exponentials(likelihoods, IN_STEP)
        for rate in range(N_RATES):
            for _ in range(tuning.squarings if rate else 0):
                for k in range(IN_STEP):  # Zero would mean asleep.
                    likelihoods[k] = likelihoods[k] * likelihoods[k] + 1e-100
            total = after[rate]
            for k in range(IN_STEP):
                records[k][rate] = weight = records[k][rate] * likelihoods[k]
                total += weight
            after[rate] = total
    for rate in range(N_RATES):
        refunds[rate] = splat(totals[rate] / lane(across(after[rate]), 0))
    for k in range(voters.count):
        record, least = voters.records[k], prior_of(&voters, design, k)[<int>WEIGHT]
        least = where_above(record[0], splat(0), least * tuning.floor, splat(0))
        for rate in range(N_RATES):
            record[rate] = record[rate] * refunds[rate] + least


cdef inline void share_out(
    const Voters *shared, const Blend *blend, const double *totals, vec *shares,
) noexcept nogil:
    """Each expert's part in the vote."""
    cdef Voters voters = shared[0]
    cdef double per_weight[N_RATES]
    cdef int64_t k, rate
    cdef vec share
    for rate in range(N_RATES):
        per_weight[rate] = blend.shares[rate] / totals[rate] if totals[rate] > 0 else 0
    for k in range(voters.count):
        share = splat(0)
        for rate in range(N_RATES):
            share += voters.records[k][rate] * per_weight[rate]
        shares[k] = share * voters.multiplicity[k]


cdef inline void average_coefficients(
    const Voters *voters, Design design, const vec *shares,
) noexcept nogil:
    cdef int64_t k, a, first = 0, n_given = design.n_terms - design.n_polynomial
    cdef const vec *coefficients
    cdef vec totals[IN_STEP]
    while first < n_given:  # It may read on into the matrix.
        for a in range(IN_STEP):
            totals[a] = splat(0)
        for k in range(voters.count):
            coefficients = state_of(voters.records[k], design) + design.n_polynomial + first
            for a in range(IN_STEP):
                totals[a] += shares[k] * coefficients[a]
        for a in range(min(<int>IN_STEP, n_given - first)):
            voters.coefficients[first + a] = lane(across(totals[a]), 0)
        first += IN_STEP


cdef void average_log_sides(
    const Voters *voters, Design design, const vec *shares, double *means,
) noexcept nogil:
    """A filter that has just jumped reaches back only as far as its leverage shows."""
    cdef int64_t k, a, n = design.n_terms
    cdef double area, length
    cdef const vec *prior
    cdef vec leverage
    means[0] = means[1] = means[2] = 0
    set_given_terms(voters.terms, design, voters.given, 1)
    for k in range(voters.count):
        prior = prior_of(voters, design, k)
        for a in range(3):
            means[a] += lane(across(shares[k] * prior[<int>LOG_LEADING_SIDE + a]), 0)
        set_polynomial(voters.terms, voters.records[k], design, voters.point)
        leverage = ridge_leverage(state_of(voters.records[k], design), n, voters.terms, voters.gain)
        for a in range(LANES):
            if lane(prior[<int>JUMP], a) and lane(shares[k], a) and lane(leverage, a) > 0:
                area = lane(prior[<int>LOG_MIDDLE_SIDE] + prior[<int>LOG_LAST_SIDE], a)
                length = max(log2(2 / lane(leverage, a)) - area, 0.0)
                length -= lane(prior[<int>LOG_LEADING_SIDE], a)
                means[0] += lane(shares[k], a) * min(length, 0.0)
