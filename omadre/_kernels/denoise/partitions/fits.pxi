# The least-squares fit in each rectangle, and the weighted sum of those fits.
#
# The variables are the regressors and then the value. The channels of a level of moments are the
# number of cells, their total precision, the means, and the lower triangle of the centred cross
# products, row by row. Means and products are weighted by precision.

cdef enum:
    MAX_VARIABLES = 32
    MAX_PRODUCTS = MAX_VARIABLES * (MAX_VARIABLES + 1) // 2

    # The first channels of a level of moments.
    COUNT = 0
    PRECISION = 1
    MEANS = 2

    # The channels of a level of scores.
    RESIDUAL = 0  # The residual sum of squares.
    FREEDOM = 1  # The degrees of freedom of the fit.
    COST = 2  # Minus the log evidence of all partitions of the rectangle.

    # The channels of a level of flows.
    MASS = 0  # The posterior probability that the partition passes through the rectangle.
    WEIGHT = 1  # The signed weight of its fit in the estimate.

MAX_REGRESSORS = MAX_VARIABLES - 1


cdef inline void merge(
    const Half *first, const Half *second, Py_ssize_t column, int variables, Py_ssize_t width,
    double *out,
) noexcept nogil:
    """The moments of a rectangle, from those of its halves. Centred sums survive any offset."""
    cdef vec gaps[MAX_VARIABLES]
    cdef vec own = read(first, PRECISION, column), added = read(second, PRECISION, column)
    cdef vec mean, part = added / larger(own + added, splat(1e-300))
    cdef int i, j, channel = MEANS + variables
    store(out + COUNT * width, read(first, COUNT, column) + read(second, COUNT, column))
    store(out + PRECISION * width, own + added)
    for i in range(variables):
        mean = read(first, MEANS + i, column)
        gaps[i] = read(second, MEANS + i, column) - mean
        store(out + (MEANS + i) * width, mean + part * gaps[i])
        for j in range(i + 1):
            store(
                out + channel * width,
                read(first, channel, column) + read(second, channel, column)
                + own * part * gaps[i] * gaps[j],
            )
            channel += 1


cdef inline void solve(
    const double *moments, const double *ridge, int regressors, Py_ssize_t width,
    double *fit, double *score,
) noexcept nogil:
    """Ridge regression by an LDL factorisation, whose last pivot is the residual."""
    cdef vec lower[MAX_PRODUCTS]
    cdef vec scaled[MAX_VARIABLES]
    cdef vec inverse[MAX_VARIABLES]
    cdef const double *products = moments + (MEANS + regressors + 1) * width
    cdef vec freedom = smaller(load(moments), splat(1))
    cdef vec diagonal, entry, intercept
    cdef vec pivot = splat(0)
    cdef int i, j, k, start = 0
    for i in range(regressors + 1):
        start = i * (i + 1) // 2
        diagonal = load(products + (start + i) * width)
        pivot = diagonal
        for j in range(i):
            entry = load(products + (start + j) * width)
            for k in range(j):
                entry = entry - scaled[k] * lower[j * (j + 1) // 2 + k]
            scaled[j] = entry
            lower[start + j] = entry * inverse[j]
            pivot = pivot - entry * lower[start + j]
        pivot = larger(pivot, splat(0))
        if i < regressors:
            # The second term outweighs the rounding error of a collinear regressor's pivot.
            inverse[i] = splat(1) / (pivot + ridge[i] + 1e-13 * diagonal)
            freedom = freedom + pivot * inverse[i]
    store(score + RESIDUAL * width, pivot)
    # Under a ridge, collinear regressors are counted twice, which would reward halving.
    store(score + FREEDOM * width, smaller(freedom, load(moments)))
    store(score + COST * width, splat(0))

    intercept = load(moments + (MEANS + regressors) * width)
    for i in range(regressors - 1, -1, -1):
        entry = lower[start + i]
        for j in range(i + 1, regressors):
            entry = entry - lower[j * (j + 1) // 2 + i] * scaled[j]
        scaled[i] = entry
        store(fit + (1 + i) * width, entry)
        intercept = intercept - entry * load(moments + (MEANS + i) * width)
    store(fit, intercept)


def regress(list cuts, const double[::1] ridge, Level moments, Level fits, Level scores):
    """Fill `fits` (intercept, then slopes), and `scores`, where the cost starts at zero.

    If `cuts` holds one, (moments of the halves, axis, table), `moments` is filled from it first.
    """
    cdef Py_ssize_t plane, row, block, column, width = moments.shape[3]
    cdef int regressors = fits.shape[2] - 1
    cdef const double *penalties = &ridge[0] if regressors else NULL
    cdef bint has_halves = len(cuts) > 0
    cdef Half first, second
    cdef Cut cut
    cdef double *own
    if has_halves:
        cut = cut_into(cuts[0][0], cuts[0][1], cuts[0][2])
    with nogil:
        for plane in range(moments.shape[0]):
            for row in range(moments.shape[1]):
                if has_halves:
                    first, second = half_of(&cut, 0, plane, row), half_of(&cut, 1, plane, row)
                    for block in range(width // LANES):
                        own = &moments[plane, row, 0, block * LANES]
                        merge(&first, &second, block * LANES, regressors + 1, width, own)
                # The row is still in the cache.
                for block in range(width // LANES):
                    column = block * LANES
                    solve(
                        &moments[plane, row, 0, column], penalties, regressors, width,
                        &fits[plane, row, 0, column], &scores[plane, row, 0, column],
                    )


def hand_down(Level sums, int axis, Table table, Level halves):
    """Add each rectangle's `sums` to those of both its halves."""
    cdef Cut cut = cut_into(halves, axis, table)
    cdef Py_ssize_t plane, row, block
    cdef Half half
    cdef int side, channel
    with nogil:
        for plane in range(sums.shape[0]):
            for row in range(sums.shape[1]):
                for side in range(2):
                    half = half_of(&cut, side, plane, row)
                    for channel in range(sums.shape[2]):
                        for block in range(sums.shape[3] // LANES):
                            add(
                                &half, channel, block * LANES,
                                load(&sums[plane, row, channel, block * LANES]),
                            )
