# The posterior over partitions. A rectangle either stops, or is halved along an axis. The change
# in fit that a halving brings is drawn from one of two slabs: centred Gaussians.
#
# A rectangle's chances have a channel for each axis, the last first, in which those of the two
# slabs are packed: the passes wait on memory. The first has a minus if a half is empty, and the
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


cdef inline void weigh(
    const Lattice *lattice, Strip halves[3][2], const bint *cuts, const real *prior,
    Py_ssize_t column, Strip chances,
) noexcept nogil:
    """Fill a vector's cost and chances. `halves` are scores, and `cuts` marks the axes with any."""
    cdef vec spare[2][SCORES]
    cdef vec odds[CHOICES]
    cdef vec whole[3]
    cdef Strip first, second, own = at_column(halves[2][0], 0, column)
    cdef vec residual = read(own, RESIDUAL), freedom = read(own, FREEDOM)
    cdef vec best = prior[STOP] - residual / 2
    cdef vec gain, added, cost, total, unit
    cdef int axis, slab, index
    odds[STOP] = best
    for axis in range(3):
        whole[axis] = odds[axis * SLABS] = odds[axis * SLABS + 1] = splat(0)
        if not cuts[axis]:
            continue
        if axis < 2:
            first = at_column(halves[axis][0], 0, column)
            second = at_column(halves[axis][1], 0, column)
        else:
            first = gathered(lattice, halves[2][0], HALVES, column, SCORES, spare[0])
            second = gathered(lattice, halves[2][0], HALVES + 1, column, SCORES, spare[1])
        gain = larger(residual - (read(first, RESIDUAL) + read(second, RESIDUAL)), splat(0)) / 2
        added = read(first, FREEDOM) + read(second, FREEDOM) - freedom
        whole[axis] = read(first, FREEDOM) * read(second, FREEDOM)
        cost = read(first, COST) + read(second, COST)
        for slab in range(SLABS):
            index = axis * SLABS + slab
            odds[index] = (
                prior[index] - cost
                - (gain - prior[SHRINK + slab] * gain) - prior[PENALTY + slab] * added
            )
            best = larger(best, odds[index])
    total = odds_of(odds[STOP] - best)
    for index in range(STOP):
        if cuts[index // SLABS]:
            odds[index] = odds_of(odds[index] - best)
            total = total + odds[index]
    write(own, COST, -best - logarithm(total))
    unit = splat(1) / total
    for axis in range(3):
        if cuts[axis]:
            write(chances, 2 - axis, packed(
                odds[axis * SLABS] * where_above(whole[axis], splat(0), unit, -unit),
                odds[axis * SLABS + 1] * where_above(freedom, splat(0), unit, -unit),
            ))


cdef inline vec share(
    Strip chances, const bint *cuts, const real *prior, vec mass, Strip flows, vec *tally
) noexcept nogil:
    """Pass `mass` on, and return the weight that the halvings move from the fit to the halves'.

    `tally`, unless NULL, gains the expected number of times that each halving is chosen, and last
    that of any choice.
    """
    cdef vec first, second, narrow, wide, moved, counted = splat(0), lost = splat(0)
    cdef int axis
    # Products of many chances would be subnormal, and slow.
    mass = where_above(mass, splat(1e-20), mass, splat(0))
    for axis in range(3):
        if not cuts[axis]:
            continue
        first, second = unpacked(read(chances, 2 - axis), 0), unpacked(read(chances, 2 - axis), 1)
        narrow, wide = mass * magnitude(first), mass * magnitude(second)
        # An empty half has no fit, and keeps the estimate that it inherits.
        moved = unless_minus(first, narrow * prior[SHRINK] + wide * prior[SHRINK + 1])
        write(flows, (2 - axis) * FLOWS + MASS, narrow + wide)
        write(flows, (2 - axis) * FLOWS + WEIGHT, moved)
        lost = lost + moved
        if tally != NULL:
            # Empty rectangles say nothing about the prior.
            counted = unless_minus(second, mass)
            tally[axis * SLABS] += unless_minus(second, narrow)
            tally[axis * SLABS + 1] += unless_minus(second, wide)
    if tally != NULL:
        tally[STOP] += counted
    return lost
