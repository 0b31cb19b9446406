# The posterior over partitions. A rectangle either stops, or is halved along an axis. The change
# in fit that a halving brings is drawn from one of two slabs: centred Gaussians.
#
# A rectangle's chances have a channel for each axis, the last first, in which those of the two
# slabs are packed: the passes wait on memory. The first is flagged if a half is empty, and the
# second if the rectangle is.

cdef enum:
    SLABS = 2
    STOP = 3 * SLABS
    CHOICES = STOP + 1

    # The prior of one shape of rectangle starts with the log of each choice's probability.
    SHRINK = CHOICES  # For each slab, the part of a change that its posterior mean keeps,
    PENALTY = SHRINK + SLABS  # and its cost for each degree of freedom.
    PRIOR = PENALTY + SLABS

    # What a rectangle passes to its halves along each axis, the last first.
    MASS = 0  # The posterior probability that the partition passes through them.
    WEIGHT = 1  # The signed weight of their fits in the estimate.
    FLOWS = 2

    BATCH = 16  # So many vectors take each step together, which hides the steps' delays.


cdef inline vec compare(
    const Family *scores, int axis, const real *prior, Py_ssize_t column, vec *odds, vec *whole
) noexcept nogil:
    """Fill both slabs' log odds, and return the greater. `whole` is zero if a half is empty."""
    cdef vec first[SCORES]
    cdef vec second[SCORES]
    cdef const real *own = scores.own + column
    read_relative(scores, axis, 0, 0, SCORES, column, first)
    read_relative(scores, axis, 1, 0, SCORES, column, second)
    cdef vec gain = load(own + RESIDUAL * scores.width) - (first[RESIDUAL] + second[RESIDUAL])
    cdef vec added = first[FREEDOM] + second[FREEDOM] - load(own + FREEDOM * scores.width)
    cdef int slab
    gain, whole[0] = larger(gain, splat(0)) / 2, first[FREEDOM] * second[FREEDOM]
    for slab in range(SLABS):
        odds[slab] = (
            prior[axis * SLABS + slab] - prior[PENALTY + slab] * added
            - (gain - prior[SHRINK + slab] * gain) - (first[COST] + second[COST])
        )
    return larger(odds[0], odds[1])


cdef void weigh(
    const Family *scores, int cuts, const real *prior, Py_ssize_t start, Py_ssize_t count,
    vec *chances, int axes,
) noexcept nogil:
    """Fill the cost and chances of a batch. `cuts` has a bit for each axis with halves."""
    cdef vec odds[3][BATCH][SLABS]
    cdef vec whole[3][BATCH]
    cdef vec best[BATCH]
    cdef vec total[BATCH]
    cdef real *own = scores.own + start * LANES
    cdef Py_ssize_t i, width = scores.width
    cdef int axis, slab
    for i in range(count):
        fetch_early(<const real *>(chances + (start + i + AHEAD) * axes), 3)
        best[i] = total[i] = prior[STOP] - load(own + RESIDUAL * width + i * LANES) / 2
    for axis in range(3):
        for i in range(count if cuts >> axis & 1 else 0):
            best[i] = larger(best[i], compare(
                scores, axis, prior, (start + i) * LANES, odds[axis][i], &whole[axis][i]
            ))
    for i in range(count):
        total[i] = odds_of(total[i] - best[i])
    for axis in range(3):
        for i in range(count if cuts >> axis & 1 else 0):
            for slab in range(SLABS):
                odds[axis][i][slab] = odds_of(odds[axis][i][slab] - best[i])
            total[i] += odds[axis][i][0] + odds[axis][i][1]
    for i in range(count):
        store(own + COST * width + i * LANES, -best[i] - logarithm(total[i]))
        total[i] = splat(1) / total[i]
    for axis in range(3):
        for i in range(count if cuts >> axis & 1 else 0):
            chances[(start + i) * axes + 2 - axis] = packed(
                odds[axis][i][0] * total[i], odds[axis][i][1] * total[i], whole[axis][i],
                load(own + FREEDOM * width + i * LANES),
            )


cdef inline void share(
    const Family *flows, int cuts, int parents, const real *prior, real top, Py_ssize_t block,
    const vec *chances, vec *kept,
) noexcept nogil:
    """Pass a vector's mass on. `kept` receives it, and the weight that stays with the own fit.

    `cuts` and `parents` have a bit for each axis with such relatives. `top` is mass from none.
    """
    cdef vec passed[FLOWS]
    cdef vec narrow, wide, moved, pair, mass = splat(top), weight = splat(top)
    cdef Py_ssize_t column = block * LANES
    cdef int axis, side
    for axis in range(3):
        for side in range(2 if parents >> axis & 1 else 0):
            read_relative(flows, axis, side, (2 - axis) * FLOWS, FLOWS, column, passed)
            mass, weight = mass + passed[MASS], weight + passed[WEIGHT]
    # Products of many chances would be subnormal, and slow.
    mass = larger(mass, splat(1e-20))
    for axis in range(3):
        if cuts >> axis & 1:
            pair = chances[2 - axis]
            narrow, wide = mass * unpacked(pair, 0), mass * unpacked(pair, 1)
            # An empty half has no fit, and keeps the estimate that it inherits.
            moved = unless_flagged(pair, 0, narrow * prior[SHRINK] + wide * prior[SHRINK + 1])
            store(flows.own + ((2 - axis) * FLOWS + MASS) * flows.width + column, narrow + wide)
            store(flows.own + ((2 - axis) * FLOWS + WEIGHT) * flows.width + column, moved)
            weight = weight - moved
    kept[MASS], kept[WEIGHT] = mass, weight


cdef void count_choices(
    int cuts, const vec *chances, int axes, const vec *kept, Py_ssize_t count, double *counts
) noexcept nogil:
    """Add the expected number of times that each halving is chosen, and last that of any choice."""
    cdef vec mass, narrow, wide, total = splat(0)
    cdef Py_ssize_t i
    cdef int axis
    for axis in range(3):
        if cuts >> axis & 1:
            narrow = wide = total = splat(0)
            for i in range(count):
                # Empty rectangles say nothing about the prior.
                mass = unless_flagged(chances[i * axes + 2 - axis], 1, kept[i * FLOWS + MASS])
                narrow += mass * unpacked(chances[i * axes + 2 - axis], 0)
                wide += mass * unpacked(chances[i * axes + 2 - axis], 1)
                total += mass
            counts[axis * SLABS] += lane(across(narrow), 0)
            counts[axis * SLABS + 1] += lane(across(wide), 0)
    counts[STOP] += lane(across(total), 0)
