# The posterior over all ways to cut a series into constants, lines and parabolas.

cdef enum:
    DEGREES = 3
    MOMENTS = 5

cdef struct Cell:
    vec value, weight
    vec evidence  # The log evidence of the cells before this one.
    vec anchor, total  # That with this cell is exp(anchor) · total.
    vec reach  # The most cells that a segment which ends here may have.
    vec cut  # The chance that a segment starts here.
    vec mean, square
    vec means[DEGREES]  # The shares of the segment that starts here, as polynomials in the lag.
    vec squares[MOMENTS]

cdef struct Sums:  # Over a segment, with the lag x from its end: of w·xᵏ, of w·y·xᵏ, and of w·y².
    vec lags[MOMENTS]
    vec values[DEGREES]
    vec squares

cdef struct Fit:  # In the orthogonal polynomials 1, x - centre and x² - tilt·x - lift.
    vec centre, tilt, lift
    vec terms[DEGREES]
    vec variances[DEGREES]
    vec chances[DEGREES]

cdef struct Prior:
    vec odds[DEGREES]
    vec ridges[DEGREES]


cdef inline void extend(Sums *sums, Cell *cell, vec origin, double lag) noexcept nogil:
    cdef vec term = cell.weight, value = cell.value - origin
    cdef int k
    sums.squares += term * value * value
    for k in range(MOMENTS):
        sums.lags[k] += term
        if k < DEGREES:
            sums.values[k] += term * value
        term = term * lag


cdef inline Fit fitted(Sums *sums, Prior *prior, double cells, vec before) noexcept nogil:
    """The chances are those of each degree, times exp(`before`)."""
    cdef Fit fit
    cdef vec norms[DEGREES]
    cdef vec products[DEGREES]
    cdef vec cross, ridge, factor, mean_square
    cdef vec *s = sums.lags
    cdef double scale = 1
    cdef int k
    fit.variances[0] = 1 / larger(s[0], splat(1e-30))
    fit.centre, mean_square = s[1] * fit.variances[0], s[2] * fit.variances[0]
    norms[1], cross = s[2] - fit.centre * s[1], s[3] - fit.centre * s[2]
    fit.tilt = cross / (norms[1] + 1e-7 * s[0] + 1e-30)
    fit.lift = mean_square - fit.tilt * fit.centre
    norms[2] = s[4] - mean_square * s[2] - fit.tilt * cross
    products[0] = sums.values[0]
    products[1] = sums.values[1] - fit.centre * products[0]
    products[2] = sums.values[2] - mean_square * products[0] - fit.tilt * products[1]
    factor = where_above(s[0], splat(0), fit.variances[0], splat(0))
    before -= 0.5 * sums.squares
    for k in range(DEGREES):
        if k:
            scale *= cells * cells
            ridge = prior.ridges[k] * scale
            fit.variances[k] = 1 / (larger(norms[k], splat(0)) + ridge)
            factor *= ridge * fit.variances[k]
        fit.terms[k] = products[k] * fit.variances[k]
        before += 0.5 * products[k] * fit.terms[k]
        fit.chances[k] = prior.odds[k] * square_root(factor)
        fit.chances[k] *= exponential(larger(before, splat(-200)))
    return fit


cdef inline Py_ssize_t longest(vec reach) noexcept nogil:
    cdef double most = 0
    cdef int i
    for i in range(LANES):
        most = max(most, lane(reach, i))
    return <Py_ssize_t>most


cdef void cut_forward(Cell *cells, Py_ssize_t length, Prior *prior, double least) noexcept nogil:
    """A start is given up for good once it and all before it have less than the `least` chance."""
    cdef Sums sums, empty
    cdef Fit fit
    cdef Cell *last
    cdef vec chance, total, reach = splat(0)
    cdef Py_ssize_t end, lag
    cdef int i
    memset(&empty, 0, sizeof(Sums))
    cells.evidence = splat(0)
    for end in range(length):
        last, sums, total = cells + end, empty, splat(1e-200)
        last.reach = reach + 1
        for lag in range(longest(last.reach)):
            extend(&sums, last - lag, last.value, lag)
            fit = fitted(&sums, prior, lag + 1, last[-lag].evidence - last.anchor)
            chance = fit.chances[0] + fit.chances[1] + fit.chances[2]
            chance = where_above(last.reach, splat(lag), chance, splat(0))
            total += chance
            reach = where_above(chance, least * total, splat(lag + 1), reach)
        reach = where_above(total, splat(1e-200), reach, last.reach)
        last.total = total
        for i in range(LANES):
            put(&last[1].evidence, i, lane(last.anchor, i) + log(lane(total, i)))
        last[1].anchor = where_above(total, splat(1e-200), last[1].evidence, last.anchor)


cdef void cut_backward(Cell *cells, Py_ssize_t length, Prior *prior, vec *counts) noexcept nogil:
    """`counts` gets the expected number of segments of each degree, and their squared terms."""
    cdef Sums sums, empty
    cdef Fit fit
    cdef Cell *last
    cdef Cell *cell
    cdef vec share, reach, spread, scale
    cdef vec means[DEGREES]
    cdef vec squares[MOMENTS]
    cdef vec above[DEGREES]
    cdef Py_ssize_t end, lag, most
    cdef int k
    memset(&empty, 0, sizeof(Sums))
    cells[length].cut = splat(1)
    for end in range(length - 1, -1, -1):
        last, sums = cells + end, empty
        reach = where_above(last[1].cut, splat(1e-12), last.reach, splat(0))
        most, scale = longest(reach), last[1].cut / last.total
        for lag in range(most):
            cell = last - lag
            extend(&sums, cell, last.value, lag)
            fit = fitted(&sums, prior, lag + 1, cell.evidence - last.anchor)
            share = splat(0)
            for k in range(DEGREES - 1, -1, -1):
                share += where_above(reach, splat(lag), scale * fit.chances[k], splat(0))
                above[k] = share
                counts[k] += share
            cell.cut += share
            spread = fit.terms[1] * fit.terms[1] + fit.variances[1]
            counts[3] += above[1] * spread * (<double>(lag + 1) * (lag + 1))
            spread = fit.terms[2] * fit.terms[2] + fit.variances[2]
            counts[4] += above[2] * spread * (<double>(lag + 1) * (lag + 1) * (lag + 1) * (lag + 1))
            describe_segment(cell, &fit, above, last.value)
        for k in range(MOMENTS):
            squares[k] = splat(0)
        for k in range(DEGREES):
            means[k] = splat(0)
        for lag in range(most - 1, -1, -1):
            cell = last - lag
            cell.mean += gathered(means, cell.means, DEGREES, lag)
            cell.square += gathered(squares, cell.squares, MOMENTS, lag)


cdef inline vec gathered(vec *sums, vec *terms, int count, double x) noexcept nogil:
    """Add a polynomial to `sums`, and evaluate that at x."""
    cdef vec value = splat(0)
    cdef int k
    for k in range(count - 1, -1, -1):
        sums[k] += terms[k]
        value = value * x + sums[k]
    return value


cdef inline void describe_segment(Cell *cell, Fit *fit, vec *above, vec origin) noexcept nogil:
    """`above` holds the chances that the segment is there with at least each degree."""
    cdef vec level = fit.terms[0] + origin, slope = fit.terms[1], bend = fit.terms[2]
    cdef vec centre = fit.centre, tilt = fit.tilt, lift = fit.lift
    cdef vec line = above[1] * slope, curve = above[2] * bend
    # The expected products of the terms, with 1 for the line and 2 for the parabola.
    cdef vec p01 = 2 * level * line, p02 = 2 * level * curve, p12 = 2 * slope * curve
    cdef vec p11 = line * slope + above[1] * fit.variances[1]
    cdef vec p22 = curve * bend + above[2] * fit.variances[2]
    # The square is p00 + (x - centre)·(a + p11·x) + (x² - tilt·x - lift)·(b + c·x + p22·x²).
    cdef vec a = p01 - p11 * centre, b = p02 - p12 * centre - p22 * lift, c = p12 - p22 * tilt
    cell.means[0] = above[0] * level - line * centre - curve * lift
    cell.means[1] = line - curve * tilt
    cell.means[2] = curve
    cell.squares[0] = above[0] * (level * level + fit.variances[0]) - centre * a - lift * b
    cell.squares[1] = a - centre * p11 - tilt * b - lift * c
    cell.squares[2] = p11 + b - tilt * c - lift * p22
    cell.squares[3] = c - tilt * p22
    cell.squares[4] = p22


def segments(
    const double[:, :, ::1] series, const double[:, ::1] priors, double least,
    double[:, ::1] sums, double[:, :, ::1] smoothed, double[::1] scratch,
):
    """The posterior over change points and polynomials between them, for each series.

    Parameters
    ----------
    series : (series, 2, steps)
        The values, and their precisions. A gap has none, and a value like its neighbours'.
    priors : (series, 5)
        The odds of a segment of each degree, times the density of its level and √(2π); and the
        precisions of a slope and of a curvature, when lags are in units of the segment's length.
    least
        A start is given up once it is less likely than this.
    sums : (series, 6)
        Gets the expected numbers of segments of at least each degree; the sums of their squared
        slopes and curvatures; and the log evidence, without the noise's normalising constant.
    smoothed : (series, 2, steps)
        Gets the signal's mean, and that of its square.
    """
    cdef Py_ssize_t group, first, job, t, length = series.shape[2], count = series.shape[0]
    cdef Cell *cells = <Cell *>aligned(&scratch[0])
    cdef Prior prior
    cdef vec counts[5]
    cdef int i, k
    with nogil:
        for group in range((count + LANES - 1) // LANES):
            first = group * LANES
            memset(cells, 0, (length + 1) * sizeof(Cell))
            memset(counts, 0, sizeof(counts))
            for i in range(LANES):
                job = min(first + i, count - 1)
                for k in range(DEGREES):
                    put(&prior.odds[k], i, priors[job, k])
                    put(&prior.ridges[k], i, priors[job, 2 + k])
                for t in range(length):
                    put(&cells[t].value, i, series[job, 0, t])
                    put(&cells[t].weight, i, series[job, 1, t])
            cut_forward(cells, length, &prior, least)
            cut_backward(cells, length, &prior, counts)
            for i in range(min(LANES, count - first)):
                job = first + i
                for k in range(5):
                    sums[job, k] = lane(counts[k], i)
                sums[job, 5] = lane(cells[length].evidence, i)
                for t in range(length):
                    smoothed[job, 0, t] = lane(cells[t].mean, i)
                    smoothed[job, 1, t] = lane(cells[t].square, i)
