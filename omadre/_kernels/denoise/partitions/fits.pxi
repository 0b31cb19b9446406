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


cdef inline void merge(vec *moments, const vec *added, int variables) noexcept nogil:
    """From the moments of one half to those of both. Centred sums survive any offset."""
    cdef vec gaps[MAX_VARIABLES]
    cdef vec own = moments[PRECISION]
    cdef vec part = added[PRECISION] / larger(own + added[PRECISION], splat(1e-30))
    cdef int i, j, channel = MEANS + variables
    moments[COUNT] += added[COUNT]
    moments[PRECISION] += added[PRECISION]
    for i in range(variables):
        gaps[i] = added[MEANS + i] - moments[MEANS + i]
        moments[MEANS + i] += part * gaps[i]
        for j in range(i + 1):
            moments[channel] += added[channel] + own * part * gaps[i] * gaps[j]
            channel += 1


cdef struct Factors:
    # An LDL factorisation, as far as it has come.
    vec lower[MAX_PRODUCTS]
    vec inverse[MAX_VARIABLES]
    vec pivot, freedom


cdef inline void factor_row(
    Factors *factors, const vec *products, const real *ridge, int regressors, int i
) noexcept nogil:
    if i > regressors:
        return
    cdef vec scaled[MAX_VARIABLES]
    cdef int j, k, start = i * (i + 1) // 2
    cdef vec pivot = products[start + i]
    for j in range(i):
        scaled[j] = products[start + j]
        for k in range(j):
            scaled[j] -= scaled[k] * factors.lower[j * (j + 1) // 2 + k]
        factors.lower[start + j] = scaled[j] * factors.inverse[j]
        pivot -= scaled[j] * factors.lower[start + j]
    factors.pivot = pivot = larger(pivot, splat(0))
    if i < regressors:
        # The last term outweighs the rounding error of a collinear regressor's pivot.
        factors.inverse[i] = splat(1) / (pivot + ridge[i] + ROUNDING * products[start + i])
        factors.freedom += pivot * factors.inverse[i]


cdef inline void solve(
    const vec *moments, const real *ridge, int regressors, vec *fit, real *score, Py_ssize_t width
) noexcept nogil:
    """Ridge regression. The last pivot of the factorisation is the residual."""
    cdef Factors factors
    cdef vec slopes[MAX_VARIABLES]
    cdef const vec *products = moments + MEANS + regressors + 1
    cdef int i, j, start = regressors * (regressors + 1) // 2
    factors.freedom = smaller(moments[COUNT], splat(1))
    # The compiler unrolls no nest of three loops, so the usual rows stand apart.
    factor_row(&factors, products, ridge, regressors, 0)
    factor_row(&factors, products, ridge, regressors, 1)
    factor_row(&factors, products, ridge, regressors, 2)
    factor_row(&factors, products, ridge, regressors, 3)
    for i in range(4, regressors + 1):
        factor_row(&factors, products, ridge, regressors, i)
    store(score + RESIDUAL * width, factors.pivot)
    # Under a ridge, collinear regressors are counted twice, which would reward halving.
    store(score + FREEDOM * width, smaller(factors.freedom, moments[COUNT]))
    store(score + COST * width, splat(0))

    cdef vec intercept = moments[MEANS + regressors]
    for i in range(regressors - 1, -1, -1):
        slopes[i] = factors.lower[start + i]
        for j in range(i + 1, regressors):
            slopes[i] -= factors.lower[j * (j + 1) // 2 + i] * slopes[j]
        fit[1 + i] = slopes[i]
        intercept -= slopes[i] * moments[MEANS + i]
    fit[0] = intercept


cdef inline void fit_strip(
    const Family *halves, int axis, Py_ssize_t first, const real *ridge, int variables, real *fits,
    real *scores,
) noexcept nogil:
    """From the moments of the halves along `axis`. Those before the `first` column are in place."""
    cdef vec moments[MEANS + MAX_VARIABLES + MAX_PRODUCTS]
    cdef vec added[MEANS + MAX_VARIABLES + MAX_PRODUCTS]
    cdef Py_ssize_t block, column, width = halves.width
    cdef int channel, channels = count_moments(variables)
    cdef real *own = halves.own
    for block in range(WIDEST // LANES, width // LANES):
        column = block * LANES
        if column < first:
            for channel in range(channels):
                moments[channel] = load(own + channel * width + column)
        else:
            read_relative(halves, axis, 0, 0, channels, column, moments)
            read_relative(halves, axis, 1, 0, channels, column, added)
            merge(moments, added, variables)
            for channel in range(channels):
                store(own + channel * width + column, moments[channel])
                fetch_early(own + channel * width + column + AHEAD * LANES, 1)
        fetch_early(fits + (column + AHEAD * LANES) * variables, variables)
        solve(
            moments, ridge, variables - 1, <vec *>fits + block * variables, scores + column, width
        )


cdef void place_cells(
    const Lattice *lattice, const real *cells, Py_ssize_t count, int variables, real *moments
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
            store(moments + channel * lattice.width + WIDEST + column, x)
