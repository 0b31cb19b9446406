# Seasonal decomposition. Each season is a table of knots, which learns how far the data lie from
# a slow level at that phase: as a difference, or as a ratio less one.

cdef inline void find_phases(const Plan *plan, int64_t frame, Phase *phases) noexcept nogil:
    cdef const Table *table
    cdef double place
    cdef int j
    for j in range(plan.n_tables):
        table = &plan.tables[j]
        place = fmod(<double>frame, table.period) * (table.knots / table.period)
        phases[j].share = place - floor(place)
        phases[j].row = <int64_t>table.first + <int64_t>place % <int64_t>table.knots
        phases[j].next_row = <int64_t>table.first + (<int64_t>place + 1) % <int64_t>table.knots


cdef inline double knot_at(
    const Plan *plan, const Cell *cell, const Phase *phase, int column,
) noexcept nogil:
    cdef int width = 1 + plan.n_decompositions
    cdef double here = cell.knots[phase.row * width + column]
    return here + phase.share * (cell.knots[phase.next_row * width + column] - here)


cdef inline double table_mean(const Plan *plan, const Cell *cell, int j, int k) noexcept nogil:
    return cell.totals[j * plan.n_decompositions + k] * plan.tables[j].per_knot


cdef inline double mean_ratio(const Plan *plan, const Cell *cell, int k) noexcept nogil:
    cdef double ratio = 1
    cdef int j
    for j in range(plan.n_tables):
        ratio += table_mean(plan, cell, j, k)
    return max(ratio, plan.tuning.least_factor)


cdef inline double season_at(
    const Plan *plan, const Cell *cell, int k, const Phase *phases,
) noexcept nogil:
    """Decomposition k's offset, or its factor less one. A table counts after a whole cycle."""
    cdef double season = 0, visits, half, pattern
    cdef int j
    for j in range(plan.n_tables):
        if plan.table_rates[k * plan.n_tables + j] and cell.record.span >= plan.tables[j].period:
            visits = knot_at(plan, cell, &phases[j], 0)
            pattern = knot_at(plan, cell, &phases[j], 1 + k) - table_mean(plan, cell, j, k)
            half = plan.decompositions[k].shrinkage * plan.tables[j].steps
            season += pattern * visits / (visits + half)
    if plan.decompositions[k].multiplies:
        return max(season / mean_ratio(plan, cell, k), -1.0)
    return season


cdef inline double adjust(
    const Plan *plan, const Cell *cell, int k, double value, double season,
) noexcept nogil:
    """Take the season out. A factor near zero says little of the level, so it is not divided by."""
    cdef double zero = cell.record.origin / cell.record.unit, level
    if not plan.decompositions[k].multiplies:
        return value - season
    level = (zero + cell.adjusted[k].base) * mean_ratio(plan, cell, k)
    value += zero - level * (1 + season)
    return level - zero + value / max(1 + season, plan.tuning.least_factor)


cdef inline bint completes_cycle(const Plan *plan, const Cell *cell, int k) noexcept nogil:
    """Whether a table of decomposition k has begun to count with the value being learned."""
    cdef double span = cell.record.span
    cdef int j
    for j in range(plan.n_tables):
        if span - cell.record.age - 1 < plan.tables[j].period <= span:
            if plan.table_rates[k * plan.n_tables + j]:
                return True
    return False


cdef inline void count_visit(const Plan *plan, Cell *cell, const Phase *phases) noexcept nogil:
    cdef int j, width = 1 + plan.n_decompositions
    for j in range(plan.n_tables):
        cell.knots[phases[j].row * width] += 1 - phases[j].share
        cell.knots[phases[j].next_row * width] += phases[j].share


cdef inline void learn_cycles(
    const Plan *plan, Cell *cell, int k, double value, const Phase *phases,
) noexcept nogil:
    """The tables take their parts of the error in turn, and the slow level part of what is left."""
    cdef double error = value - cell.adjusted[k].base, size = 1, rate, share, fit, here, there
    cdef int j
    if plan.decompositions[k].multiplies:
        size = cell.record.origin / cell.record.unit + cell.adjusted[k].base
        size = max(size, 0.1 * fabs(error), 1e-100)
        error /= size
    for j in range(plan.n_tables):
        error -= knot_at(plan, cell, &phases[j], 1 + k)
    for j in range(plan.n_tables):
        rate = plan.table_rates[k * plan.n_tables + j] / plan.tables[j].steps
        if rate:
            share, fit = phases[j].share, knot_at(plan, cell, &phases[j], 1 + k)
            here = move_knot(plan, cell, j, k, phases[j].row, 1 - share, rate, fit, error)
            there = move_knot(plan, cell, j, k, phases[j].next_row, share, rate, fit, error)
            cell.totals[j * plan.n_decompositions + k] += here + there
            error -= here + share * (there - here)
    if plan.decompositions[k].multiplies:
        error *= size / mean_ratio(plan, cell, k)
    cell.adjusted[k].base += plan.decompositions[k].base_rate * error


cdef inline double move_knot(
    const Plan *plan, Cell *cell, int j, int k, int64_t row, double share, double rate,
    double fit, double error,
) noexcept nogil:
    """In its first cycle a knot is the mean of the values near it. If it followed the error of
    the line to its neighbour, it would overshoot, and each knot more than the last."""
    cdef double *knot = cell.knots + row * (1 + plan.n_decompositions)
    cdef double steps = plan.tables[j].steps, visits, move
    if not share:
        return 0
    if knot[0] < steps - 1e-6:
        error += fit - knot[1 + k]
    visits = knot[0] - plan.tuning.knot_discount * max(knot[0] - steps, 0.0)
    move = share * max(rate, 1 / visits) * error
    knot[1 + k] += move
    return move
