# A pool of sleeping experts. A layer cuts the grid into dyadic rectangles, or into those and the
# phases of a season, and each piece is an expert that is awake at its own cells.
# omadre._online.quantiles.recipe says what the fields of these two structs are.

cdef struct Layer:
    int64_t shifts[3]
    int64_t strides[3]  # In rows of the table. The first is 0 where one block follows another.
    int64_t first
    int64_t parent  # An earlier layer, or -1 for the pool's prior.
    double period
    double bins
    double kept
    double prior_count
    double weight
    double step


cdef struct PoolTuning:
    double share
    double tails
    double pull
    double reach
    double floor
    double cap
    double doubt
    double rounding
    double fading
    double phase_power


# A row of the table. A correction for each level follows it.
cdef struct Expert:
    double stamp  # 1 + its number along the leading axis. With another stamp, the row is blank.
    double weight
    double total  # Of the absolute errors,
    double mass   # and of the other pool's scales at them.


cpdef enum:
    MOST_LAYERS = 16
    USUAL = 3  # The layer whose scale is a cell's usual one.


EXPERT_WIDTH = sizeof(Expert) // sizeof(double)


cdef struct Pool:
    int n_layers
    int64_t width
    int64_t n_rows  # For each band of leads.
    double *table
    Layer layers[MOST_LAYERS]
    # Those of the cell that was located last.
    Expert *experts[MOST_LAYERS]
    double stamps[MOST_LAYERS]


cdef inline void locate(Pool *pool, const int64_t *cell, int64_t band) noexcept nogil:
    cdef const Layer *layer
    cdef int64_t leading, row
    cdef int k
    for k in range(pool.n_layers):
        layer = &pool.layers[k]
        leading = cell[0] >> layer.shifts[0]
        pool.stamps[k] = 1 + leading
        if layer.period:
            leading = <int64_t>(fmod(<double>cell[0], layer.period) * layer.bins / layer.period)
        row = band * pool.n_rows + layer.first + leading * layer.strides[0]
        row += (cell[1] >> layer.shifts[1]) * layer.strides[1] + (cell[2] >> layer.shifts[2])
        pool.experts[k] = <Expert *>(pool.table + row * pool.width)


cdef inline bint is_awake(const Pool *pool, int k) noexcept nogil:
    return pool.experts[k].stamp == pool.stamps[k]


cdef inline double *corrections(const Pool *pool, int k) noexcept nogil:
    return <double *>(pool.experts[k] + 1)


cdef inline double shrunk(
    const PoolTuning *tuning, const Layer *layer, const Expert *expert, double parent,
) noexcept nogil:
    """The mean error, drawn towards the parent's, but not far by one of another order."""
    # The division need not wait for the parent.
    cdef double inverse = 1 / (expert.mass * (expert.mass + layer.prior_count))
    if layer.prior_count == INFINITY:
        return parent
    parent = min(parent * expert.mass, tuning.pull * expert.total)
    return expert.total * (expert.mass * inverse) + parent * (layer.prior_count * inverse)


cdef inline double vote(
    const Pool *pool, const PoolTuning *tuning, double prior, double *scales,
) noexcept nogil:
    """Fill in each expert's scale, and give their weighted mean."""
    cdef double scale, least = 0, most_weight = 0, leader = 0, total = 0, weights = 0
    cdef int k
    for k in range(pool.n_layers):
        scale = prior if pool.layers[k].parent < 0 else scales[pool.layers[k].parent]
        if is_awake(pool, k):
            scale = max(shrunk(tuning, &pool.layers[k], pool.experts[k], scale), least)
            if pool.experts[k].weight > most_weight:
                most_weight, leader = pool.experts[k].weight, scale
        scales[k] = scale
        least = tuning.floor * scales[0]
    for k in range(pool.n_layers):
        if is_awake(pool, k):
            total += pool.experts[k].weight * min(scales[k], tuning.reach * leader)
            weights += pool.experts[k].weight
    return total / weights if weights else prior


cdef inline void learn_scale(
    Pool *pool, const PoolTuning *tuning, const double *scales, double size, double mass,
) noexcept nogil:
    """Move weight by the likelihood of an error of this `size`, where `scales` were voted.

    The experts' total weight is kept. The likelihood is that of Student's t with 7 degrees of
    freedom, which takes no exponential.
    """
    cdef double weights[MOST_LAYERS]
    cdef double factors[MOST_LAYERS]
    cdef double before = 0, after = 0, per_root, error, ratio, tail, share
    cdef Expert *expert
    cdef int k, n = pool.n_layers
    for k in range(n):
        expert = pool.experts[k]
        if not is_awake(pool, k):
            memset(expert, 0, pool.width * sizeof(double))
            expert.stamp, expert.weight = pool.stamps[k], pool.layers[k].weight
        expert.total = pool.layers[k].kept * expert.total + size
        expert.mass = pool.layers[k].kept * expert.mass + mass
        weights[k] = expert.weight
        before += expert.weight
    if not scales[0] > 0:
        return
    per_root, share = 1 / scales[0], tuning.share * before
    error = size * per_root * tuning.tails / mass
    for k in range(n):  # The compiler puts this loop in vectors.
        ratio = scales[k] * per_root
        tail = ratio / (ratio * ratio + error * error)
        ratio *= tail
        factors[k] = tail * ratio * ratio * ratio
    for k in range(n):
        weights[k] = (weights[k] + share * pool.layers[k].weight) * factors[k]
        after += weights[k]
    after = before / after
    for k in range(n):
        pool.experts[k].weight = weights[k] * after
