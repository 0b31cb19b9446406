# The posterior over partitions. A rectangle either stops, or is halved along an axis. The change
# in fit that a halving brings is drawn from one of two slabs: centred Gaussians.

cdef enum:
    SLABS = 2


cdef struct Choices:
    int axes
    Cut cuts[3]
    Half halves[3][2]
    const double *log_prior  # For each axis and slab, and last for stopping.
    const double *shrink  # For each slab, the part of a change that its posterior mean keeps,
    const double *penalty  # and its cost for each degree of freedom.


cdef Choices list_choices(list cuts, const double[::1] log_prior, const double[:, ::1] slabs):
    cdef Choices choices
    choices.axes = len(cuts)
    for index, (halves, axis, table) in enumerate(cuts):
        choices.cuts[index] = cut_into(halves, axis, table)
    choices.log_prior = &log_prior[0]
    choices.shrink, choices.penalty = &slabs[0, 0], &slabs[1, 0]
    return choices


cdef inline void find_halves(
    const Cut *cuts, int axes, Py_ssize_t plane, Py_ssize_t row, Half halves[3][2]
) noexcept nogil:
    cdef int axis, side
    for axis in range(axes):
        for side in range(2):
            halves[axis][side] = half_of(&cuts[axis], side, plane, row)


cdef inline vec both(const Half *halves, int channel, Py_ssize_t column) noexcept nogil:
    return read(&halves[0], channel, column) + read(&halves[1], channel, column)


cdef inline vec compare(
    const Choices *choices, const double *score, Py_ssize_t width, Py_ssize_t column,
    vec *odds, vec *total,
) noexcept nogil:
    """Fill the odds of each choice against the likeliest, and return that one's log evidence."""
    cdef int axis, slab, index, stop = choices.axes * SLABS
    cdef vec residual = load(score + RESIDUAL * width)
    cdef vec best = choices.log_prior[stop] - 0.5 * residual
    cdef vec gain, freedom, cost
    odds[stop] = best
    for axis in range(choices.axes):
        gain = 0.5 * larger(residual - both(choices.halves[axis], RESIDUAL, column), splat(0))
        freedom = both(choices.halves[axis], FREEDOM, column) - load(score + FREEDOM * width)
        cost = both(choices.halves[axis], COST, column)
        for slab in range(SLABS):
            index = axis * SLABS + slab
            odds[index] = (
                choices.log_prior[index] - cost
                - (1.0 - choices.shrink[slab]) * gain - choices.penalty[slab] * freedom
            )
            best = larger(best, odds[index])
    odds[stop] = odds_of(odds[stop] - best)
    total[0] = odds[stop]
    for axis in range(choices.axes):
        for slab in range(SLABS):
            index = axis * SLABS + slab
            odds[index] = odds_of(odds[index] - best)
            total[0] = total[0] + odds[index]
    return best


def weigh(Level scores, list cuts, const double[::1] log_prior, const double[:, ::1] slabs):
    """Fill the cost in `scores`. Each of the `cuts` is (scores of the halves, axis, table)."""
    cdef Choices choices = list_choices(cuts, log_prior, slabs)
    cdef Py_ssize_t plane, row, block, width = scores.shape[3]
    cdef vec odds[3 * SLABS + 1]
    cdef vec best, total
    cdef double *score
    with nogil:
        for plane in range(scores.shape[0]):
            for row in range(scores.shape[1]):
                find_halves(choices.cuts, choices.axes, plane, row, choices.halves)
                for block in range(width // LANES):
                    score = &scores[plane, row, 0, block * LANES]
                    best = compare(&choices, score, width, block * LANES, odds, &total)
                    store(score + COST * width, -best - logarithm(total))


def share(
    Level scores, list cuts, const double[::1] log_prior, const double[:, ::1] slabs,
    Level flows, list half_flows, double[::1] counts,
):
    """Pass mass and weight from `flows` on to `half_flows`, which has a level for each cut.

    A halving moves weight from a rectangle's fit to those of its halves. `counts` receives the
    expected number of times that each choice is made.
    """
    cdef Choices choices = list_choices(cuts, log_prior, slabs)
    cdef Py_ssize_t plane, row, block, column, width = scores.shape[3]
    cdef int axis, slab, side, index, stop = choices.axes * SLABS
    cdef Cut targets[3]
    cdef Half halves[3][2]
    cdef vec odds[3 * SLABS + 1]
    cdef vec tally[3 * SLABS + 1]
    cdef vec total, unit, counted, mass, moved
    cdef double *score
    cdef double *flow
    for axis in range(choices.axes):
        targets[axis] = cut_into(half_flows[axis], cuts[axis][1], cuts[axis][2])
    with nogil:
        for index in range(stop + 1):
            tally[index] = splat(0)
        for plane in range(scores.shape[0]):
            for row in range(scores.shape[1]):
                find_halves(choices.cuts, choices.axes, plane, row, choices.halves)
                find_halves(targets, choices.axes, plane, row, halves)
                for block in range(width // LANES):
                    column = block * LANES
                    score, flow = &scores[plane, row, 0, column], &flows[plane, row, 0, column]
                    # Hardly any partition comes this way, so all of those may stop here.
                    if lane(across(load(flow + MASS * width)), 0) < 1e-13:
                        continue
                    compare(&choices, score, width, column, odds, &total)
                    unit = larger(load(flow + MASS * width), splat(1e-100)) / total
                    # Empty rectangles say nothing about the prior.
                    counted = where_above(load(score + FREEDOM * width), splat(0), unit, splat(0))
                    tally[stop] = tally[stop] + counted * odds[stop]
                    for axis in range(choices.axes):
                        mass, moved = splat(0), splat(0)
                        for slab in range(SLABS):
                            index = axis * SLABS + slab
                            tally[index] = tally[index] + counted * odds[index]
                            mass = mass + odds[index]
                            moved = moved + odds[index] * choices.shrink[slab]
                        # An empty half has no fit, and keeps the estimate that it inherits.
                        moved = where_above(
                            read(&choices.halves[axis][0], FREEDOM, column)
                            * read(&choices.halves[axis][1], FREEDOM, column),
                            splat(0), moved * unit, splat(0),
                        )
                        store(flow + WEIGHT * width, load(flow + WEIGHT * width) - moved)
                        for side in range(2):
                            add(&halves[axis][side], MASS, column, mass * unit)
                            add(&halves[axis][side], WEIGHT, column, moved)
        for index in range(stop + 1):
            counts[index] = lane(across(tally[index]), 0)


def add_weighted(Level fits, Level flows, Level sums):
    """Add each fit, times its weight, to `sums`."""
    cdef Py_ssize_t plane, row, channel, column
    with nogil:
        for plane in range(fits.shape[0]):
            for row in range(fits.shape[1]):
                for channel in range(fits.shape[2]):
                    for column in range(fits.shape[3]):
                        sums[plane, row, channel, column] += (
                            fits[plane, row, channel, column] * flows[plane, row, WEIGHT, column]
                        )
