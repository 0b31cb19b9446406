# The least-squares fit in each rectangle.
#
# The variables are the regressors and then the value. The channels of the moments are the number
# of cells, their total precision, the means, and the lower triangle of the centred cross products,
# row by row. Means and products are weighted by precision.

cdef enum:
    MAX_VARIABLES = 32
    MAX_PRODUCTS = MAX_VARIABLES * (MAX_VARIABLES + 1) // 2

    # The first channels of the moments.
    COUNT = 0
    PRECISION = 1
    MEANS = 2

    # The channels of the scores.
    RESIDUAL = 0  # The residual sum of squares.
    FREEDOM = 1  # The degrees of freedom of the fit.
    COST = 2  # Minus the log evidence of all partitions of the rectangle.
    SCORES = 3

MAX_REGRESSORS = MAX_VARIABLES - 1


cdef inline int count_moments(int variables) noexcept nogil:
    return MEANS + variables + variables * (variables + 1) // 2


cdef inline void merge(Strip first, Strip second, int variables, Strip out) noexcept nogil:
    """The moments of a rectangle, from those of its halves. Centred sums survive any offset."""
    cdef vec gaps[MAX_VARIABLES]
    cdef vec own = read(first, PRECISION), added = read(second, PRECISION)
    cdef vec mean, part = added / larger(own + added, splat(1e-30))
    cdef int i, j, channel = MEANS + variables
    write(out, COUNT, read(first, COUNT) + read(second, COUNT))
    write(out, PRECISION, own + added)
    for i in range(variables):
        mean = read(first, MEANS + i)
        gaps[i] = read(second, MEANS + i) - mean
        write(out, MEANS + i, mean + part * gaps[i])
        for j in range(i + 1):
            write(
                out, channel,
                read(first, channel) + read(second, channel) + own * part * gaps[i] * gaps[j],
            )
            channel += 1


cdef inline void solve(
    Strip moments, const real *ridge, int regressors, Strip fit, Strip score
) noexcept nogil:
    """Ridge regression by an LDL factorisation, whose last pivot is the residual."""
    cdef vec lower[MAX_PRODUCTS]
    cdef vec scaled[MAX_VARIABLES]
    cdef vec inverse[MAX_VARIABLES]
    cdef Strip products = at_column(moments, MEANS + regressors + 1, 0)
    cdef vec freedom = smaller(read(moments, COUNT), splat(1))
    cdef vec diagonal, entry, intercept
    cdef vec pivot = splat(0)
    cdef int i, j, k, start = 0
    for i in range(regressors + 1):
        start = i * (i + 1) // 2
        diagonal = read(products, start + i)
        pivot = diagonal
        for j in range(i):
            entry = read(products, start + j)
            for k in range(j):
                entry = entry - scaled[k] * lower[j * (j + 1) // 2 + k]
            scaled[j] = entry
            lower[start + j] = entry * inverse[j]
            pivot = pivot - entry * lower[start + j]
        pivot = larger(pivot, splat(0))
        if i < regressors:
            # The last term outweighs the rounding error of a collinear regressor's pivot.
            inverse[i] = splat(1) / (pivot + ridge[i] + ROUNDING * diagonal)
            freedom = freedom + pivot * inverse[i]
    write(score, RESIDUAL, pivot)
    # Under a ridge, collinear regressors are counted twice, which would reward halving.
    write(score, FREEDOM, smaller(freedom, read(moments, COUNT)))
    write(score, COST, splat(0))

    intercept = read(moments, MEANS + regressors)
    for i in range(regressors - 1, -1, -1):
        entry = lower[start + i]
        for j in range(i + 1, regressors):
            entry = entry - lower[j * (j + 1) // 2 + i] * scaled[j]
        scaled[i] = entry
        write(fit, 1 + i, entry)
        intercept = intercept - entry * read(moments, MEANS + i)
    write(fit, 0, intercept)


cdef inline void fit_strip(
    const Lattice *lattice, Strip halves[3][2], int axis, const real *ridge, int variables,
    real *fits, Strip scores,
) noexcept nogil:
    """From the moments of the halves along `axis`. If that is the last, the cells' are in place."""
    cdef vec spare[2][MEANS + MAX_VARIABLES + MAX_PRODUCTS]
    cdef Strip first, second, moments = halves[2][0]
    cdef Py_ssize_t block, column
    cdef int channels = count_moments(variables)
    for block in range(WIDEST // LANES, lattice.width // LANES):
        column = block * LANES
        if axis < 2 or column >= lattice.firsts[1]:
            if axis < 2:
                first = at_column(halves[axis][0], 0, column)
                second = at_column(halves[axis][1], 0, column)
            else:
                first = gathered(lattice, moments, HALVES, column, channels, spare[0])
                second = gathered(lattice, moments, HALVES + 1, column, channels, spare[1])
            merge(first, second, variables, at_column(moments, 0, column))
        solve(
            at_column(moments, 0, column), ridge, variables - 1,
            streamed(fits, variables, column), at_column(scores, 0, column),
        )


cdef void place_cells(
    const Lattice *lattice, const real *cells, Py_ssize_t count, int variables, Strip moments
) noexcept nogil:
    """`cells` is (channels, count), without the products, which are zero."""
    cdef Py_ssize_t block, column
    cdef int channel
    cdef vec x
    for channel in range(count_moments(variables)):
        for block in range((lattice.firsts[1] - WIDEST) // LANES):
            column, x = block * LANES, splat(0)
            if channel < MEANS + variables:
                x = load_some(cells + channel * count + column, count - column)
            write(at_column(moments, 0, WIDEST + column), channel, x)
