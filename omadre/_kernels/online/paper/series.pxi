# Means along one series, LANES rounds at a time, with time in the lanes.
#
# A series has only a vector or two of experts, and each round would wait for the one before. But
# all its live experts take part in every round, so the refunds are one common factor. Guesses and
# losses can then be found for a whole stretch at once, and only that factor needs a turn by turn.

cdef enum:
    MOST_YOUNG = 3  # log₂ of the widest vector.
    MOST_SLOTS = 64


cdef inline vec running_sums(vec values, vec ages) noexcept nogil:
    """In each lane, the sum of the `age` values before it."""
    cdef vec zero = splat(0), sums = where_above(ages, zero, delayed(values, 1, zero), zero)
    cdef int step = 1
    while step < LANES:
        sums += where_above(ages, splat(step), delayed(sums, step, zero), zero)
        step *= 2
    return sums


cdef inline vec running_products(vec factors) noexcept nogil:
    """In each lane, the product of the factors up to and including its own."""
    cdef int step = 1
    while step < LANES:
        factors *= delayed(factors, step, splat(1))
        step *= 2
    return factors


cdef inline double *slot_field(const ActiveSet *active, unsigned slot) noexcept nogil:
    """A slot's weight. Its mean and its count follow, LANES apart."""
    return active.base + slot // <unsigned>LANES * active.depth_stride + slot % <unsigned>LANES


cdef inline bint can_play_stretch(const ActiveSet *active, int n_old) noexcept nogil:
    cdef int slot
    for slot in range(n_old):
        if slot_field(active, slot)[0] == 0:
            return False
    return n_old > 0


# What the experts that began before a stretch add to each of its rounds, but for the refunds.
cdef struct OldSums:
    vec before
    vec after
    vec mixed


cdef inline OldSums play_old_experts(const ActiveSet *active, int n_old, vec values) noexcept nogil:
    """In short loops, whose steps the processor overlaps better than those of one long one."""
    cdef vec guesses[MOST_SLOTS]
    cdef vec kept[MOST_SLOTS]
    cdef vec targets = clip(values, 1), ages = lane_numbers(LANES)
    cdef vec sums = running_sums(values, ages), mean, share
    cdef vec after = splat(0), mixed = splat(0), total = splat(0)
    cdef double *field
    cdef int slot
    for slot in range(n_old):
        field = slot_field(active, slot)
        mean = splat(field[LANES])
        guesses[slot] = clip(mean + (sums - ages * mean) / (ages + field[2 * LANES]), 1)
    for slot in range(n_old):
        kept[slot] = paper_likelihood(targets - guesses[slot])
    for slot in range(n_old):
        kept[slot] = running_products(kept[slot])
    for slot in range(n_old):
        field = slot_field(active, slot)
        share = splat(field[0] * (<double *>active.multiplicity)[slot])
        total += share
        after += share * kept[slot]
        mixed += share * guesses[slot] * delayed(kept[slot], 1, splat(1))
        field[0] *= (<double *>&kept[slot])[LANES - 1]
    return OldSums(delayed(after, 1, total), after, mixed)


cdef inline vec play_stretch(const ActiveSet *active, int n_old, vec values) noexcept nogil:
    """Predict and learn an aligned stretch without gaps, at whose start the sweep stands.

    The `n_old` slots that began earlier are awake. The next one is new, as are the young experts:
    one for each level from 1 to the stretch's own, which is that slot's.
    """
    cdef int n_young = highest_bit(LANES), young, t
    cdef double common = 1, before, after, refund
    cdef double weights[MOST_YOUNG]
    cdef double copies[MOST_YOUNG]
    cdef double totals[LANES]
    cdef double mixed[LANES]
    cdef vec guesses[MOST_YOUNG]
    cdef vec likelihoods[MOST_YOUNG]
    cdef vec ages
    cdef OldSums old = play_old_experts(active, n_old, values)
    for young in range(n_young):
        ages = lane_numbers(2 << young)
        guesses[young] = clip(running_sums(values, ages) * (splat(1) / larger(ages, splat(1))), 1)
        likelihoods[young] = paper_likelihood(clip(values, 1) - guesses[young])
        copies[young], weights[young] = 1, 0
    copies[n_young - 1] = (<double *>active.multiplicity)[n_old] - (n_young - 1)

    for t in range(LANES):
        before, after = common * lane(old.before, t), common * lane(old.after, t)
        mixed[t] = common * lane(old.mixed, t)
        for young in range(n_young):
            if t & ((2 << young) - 1):
                before += weights[young]
                mixed[t] += weights[young] * lane(guesses[young], t)
                weights[young] *= lane(likelihoods[young], t)
                after += weights[young]
        totals[t], refund = before, before / after
        common *= refund
        for young in range(n_young):
            if t & ((2 << young) - 1):
                weights[young] *= refund
            else:
                weights[young] = FIRST_WEIGHT * copies[young]

    end_stretch(active, common, lane(across(values), 0))
    slot_field(active, n_old)[0] = weights[n_young - 1] / copies[n_young - 1]
    return load(mixed) / load(totals)


cdef inline void end_stretch(const ActiveSet *active, double refund, double total) noexcept nogil:
    cdef int64_t level
    cdef vec *record
    for level in range(active.depth):
        record = <vec *>(active.base + level * active.depth_stride)
        record[0] = tally_settle(record[0], splat(refund), splat(LEAST_WEIGHT), splat(0))
        mean_learn(record + 1, splat(total / LANES), splat(LANES), LANES)
