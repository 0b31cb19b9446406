# Means along one series, a stretch of rounds at a time.
#
# A series has only a vector or two of experts, and each round would wait for the one before. But
# all its live experts take part in every round, so the refunds are one common factor. Guesses and
# losses can then be found for a whole stretch at once, and only that factor needs a turn by turn.
#
# Each lane holds four successive cells, one in each of four vectors, so little crosses the lanes.
# An old expert began before the stretch, a young one in an earlier lane, a new one in this lane.

cdef enum:
    STRETCH = 4 * LANES
    MOST_YOUNG = 3  # log₂ of the widest vector.
    MOST_SLOTS = 64


cdef struct Stretch:
    vec values[4]
    vec targets[4]  # Truncated, and scaled for paper_likelihood.
    vec sums[4]     # Of the lane's earlier values.
    vec totals      # Of all of them.


# How experts fare in a lane's four rounds, but for the refunds.
cdef struct Course:
    vec votes[4]  # The guess, times the weight before the round.
    vec kept[4]   # The weight after it.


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


cdef inline void add_up(Stretch *stretch) noexcept nogil:
    """Fill in all that follows from the values."""
    cdef int step
    stretch.totals = splat(0)
    for step in range(4):
        stretch.targets[step] = clip(stretch.values[step], 1) * ERROR_SCALE
        stretch.sums[step] = stretch.totals
        stretch.totals += stretch.values[step]


cdef inline void follow(
    Course *course, const Stretch *stretch, vec total, vec count, int first,
) noexcept nogil:
    """For a unit of weight that has seen `count` values, and is awake from step `first` on."""
    cdef vec guesses[4]
    cdef vec kept = splat(1)
    cdef int step
    for step in range(first, 4):
        guesses[step] = clip((total + stretch.sums[step]) / (count + step), 1)
    for step in range(first, 4):
        course.votes[step] = kept * guesses[step]
        kept *= paper_likelihood(stretch.targets[step] - guesses[step] * ERROR_SCALE)
        course.kept[step] = kept


cdef inline vec follow_old(
    Course *old, vec *kept, const Stretch *stretch, const ActiveSet *active, int n_old,
) noexcept nogil:
    """Sum the old experts' courses, and return their weight at each lane's start.

    `kept` gets the share of its weight that each slot has left at each lane's end.
    """
    cdef Course courses[MOST_SLOTS]
    cdef vec ages = lane_numbers(LANES), earlier = running_sums(stretch.totals, ages)
    cdef vec before = splat(0), share
    cdef double *field
    cdef int slot, step
    for slot in range(n_old):
        field = slot_field(active, slot)
        follow(
            &courses[slot], stretch, earlier + field[LANES] * field[2 * LANES],
            4.0 * ages + field[2 * LANES], 0,
        )
    for step in range(4):
        old.votes[step] = old.kept[step] = splat(0)
    for slot in range(n_old):
        field, kept[slot] = slot_field(active, slot), running_products(courses[slot].kept[3])
        share = delayed(kept[slot], 1, splat(1)) * (field[0] * in_lane(active.multiplicity, slot))
        before += share
        for step in range(4):
            old.votes[step] += share * courses[slot].votes[step]
            old.kept[step] += share * courses[slot].kept[step]
    return before


cdef inline double in_lane(const vec *vectors, int number) noexcept nogil:
    return (<const double *>vectors)[number]


# The sums over all experts, in the four rounds of one lane.
cdef struct LaneSums:
    double before[4]
    double after[4]
    double mixed[4]


cdef inline void join_round(
    LaneSums *sums, int step, double share, const Course *course, int number,
) noexcept nogil:
    sums.after[step] += share * in_lane(&course.kept[step], number)
    sums.mixed[step] += share * in_lane(&course.votes[step], number)


cdef inline double end_round(const LaneSums *sums, int step, double *predictions) noexcept nogil:
    """Predict, and return the share of the weight that the round leaves."""
    cdef double inverse = 1 / sums.before[step]
    predictions[step] = sums.mixed[step] * inverse
    return sums.after[step] * inverse


cdef inline void play_stretch(
    const ActiveSet *active, int n_old, Stretch *stretch, double *predictions,
) noexcept nogil:
    """Predict and learn an aligned stretch without gaps, at whose start the sweep stands.

    The `n_old` slots that began earlier are awake, and the next one begins here. No weight is
    refunded until the end. Instead, `on_waking` falls as fast as the total does.
    """
    cdef int n_young = highest_bit(LANES), number, bit, start, step
    cdef double on_waking = FIRST_WEIGHT, share, weight
    # By the lane where experts start: how many do, and the weight of each.
    cdef double copies[LANES]
    cdef double weights[LANES]
    cdef double fallen[LANES]  # on_waking at each lane's end.
    cdef vec old_kept[MOST_SLOTS]
    cdef Course young[MOST_YOUNG]
    cdef Course old, new
    cdef LaneSums sums
    cdef vec ages, old_weights, last_guess, last_kept

    add_up(stretch)
    for bit in range(n_young):
        ages = lane_numbers(2 << bit)
        follow(&young[bit], stretch, running_sums(stretch.totals, ages), 4.0 * ages, 0)
    follow(&new, stretch, splat(0), splat(0), 1)
    last_guess = clip(stretch.values[2], 1)
    last_kept = paper_likelihood(stretch.targets[3] - stretch.targets[2])
    old_weights = follow_old(&old, old_kept, stretch, active, n_old)

    copies[0] = in_lane(active.multiplicity, n_old)
    for number in range(1, LANES):
        copies[number] = 2 + highest_bit(number & -number)
    for number in range(LANES):
        sums.before[0] = in_lane(&old_weights, number)
        for step in range(4):
            sums.after[step] = in_lane(&old.kept[step], number)
            sums.mixed[step] = in_lane(&old.votes[step], number)
        for bit in range(n_young):
            if number >> bit & 1:
                start = number & -(2 << bit)
                share = weights[start] * (copies[start] - 2 - bit)
                weights[start] *= in_lane(&young[bit].kept[3], number)
                sums.before[0] += share
                for step in range(4):
                    join_round(&sums, step, share, &young[bit], number)

        # The new experts wake after the first round, and the one of two cells ends in the second.
        weight = on_waking * end_round(&sums, 0, predictions + 4 * number)
        share = weight * (copies[number] - 1)
        sums.before[1] = sums.after[0] + weight * copies[number]
        sums.before[2] = sums.after[1] + share * in_lane(&new.kept[1], number)
        for step in range(1, 4):
            join_round(&sums, step, weight * copies[number] if step == 1 else share, &new, number)
        weights[number] = weight * in_lane(&new.kept[3], number)
        for step in range(1, 3):
            weight *= end_round(&sums, step, predictions + 4 * number)
        # The expert of the last two cells speaks once.
        sums.before[3] = sums.after[2] + weight
        sums.after[3] += weight * in_lane(&last_kept, number)
        sums.mixed[3] += weight * in_lane(&last_guess, number)
        on_waking = fallen[number] = weight * end_round(&sums, 3, predictions + 4 * number)

    settle_old(active, n_old, old_kept, fallen)
    slot_field(active, n_old)[0] = weights[0] * (FIRST_WEIGHT / on_waking)
    learn_stretch(active, lane(across(stretch.totals), 0))


cdef inline void settle_old(
    const ActiveSet *active, int n_old, const vec *kept, const double *fallen,
) noexcept nogil:
    cdef double refund = FIRST_WEIGHT / fallen[LANES - 1]
    cdef double *weight
    cdef int slot
    for slot in range(n_old):
        weight = slot_field(active, slot)
        if weight[0] < 1e30 * LEAST_WEIGHT:
            # The floor is added at each lane's end, which makes it the same for every width.
            weight[0] += lane(across(load(fallen) / kept[slot]), 0) / FIRST_WEIGHT * LEAST_WEIGHT
        weight[0] *= in_lane(&kept[slot], LANES - 1) * refund


cdef inline void learn_stretch(const ActiveSet *active, double total) noexcept nogil:
    cdef int64_t level
    cdef vec *record
    for level in range(active.depth):
        record = <vec *>(active.base + level * active.depth_stride)
        mean_learn(record + 1, splat(total / <double>STRETCH), splat(STRETCH), STRETCH)
