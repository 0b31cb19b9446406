# The Kalman filter, and de Jong's smoother.

cdef enum:
    STEPS_PER_LOG = 16

cdef struct Step:
    vec value, seen, noise, jump  # What is given.
    vec predicted, variance, weight  # What the filter leaves for the smoother.


cdef vec forward(
    System *system, Step *steps, Py_ssize_t length, Pair *gains, int stride, double *logs
) noexcept nogil:
    """Return the sum of the squared standard innovations, and add up their log variances.

    `gains` gets the covariance of the state with the signal at each step, `stride` apart.
    """
    cdef Pair state[MOST_BLOCKS]
    cdef Pair gain[MOST_BLOCKS]
    cdef Pair own, row
    cdef Block m, move
    cdef Block *entry = system.covariance
    cdef Step *step
    cdef vec miss, variance, squares = splat(0), product = splat(1)
    cdef int i, j, size = system.size
    cdef Py_ssize_t t
    for i in range(size):
        state[i], gains[i] = Pair(splat(0), splat(0)), Pair(entry.a, entry.c)
        entry += size - i
    for t in range(length):
        step = steps + t
        step.predicted = step.variance = splat(0)
        for i in range(size):
            gain[i] = applied(system.moves[i], gains[i])
            step.predicted += state[i].x
            step.variance += gains[i].x
            gains[stride + i].x = gains[stride + i].y = splat(0)
        gains += stride
        variance = larger(step.variance, splat(0)) + step.noise
        miss, step.weight = step.value - step.predicted, step.seen / variance
        squares += miss * miss * step.weight
        product *= where_above(step.seen, splat(0), variance, splat(1))
        if t % STEPS_PER_LOG == 0 or t == length - 1:
            for i in range(LANES):
                logs[i] += log(lane(product, i))
            product = splat(1)
        entry = system.covariance
        entry.a += step.jump
        for i in range(size):
            move, own = system.moves[i], Pair(gain[i].x * step.weight, gain[i].y * step.weight)
            row = applied(move, state[i])
            state[i] = Pair(row.x + own.x * miss, row.y + own.y * miss)
            m = between(move, entry[0], move)
            m.a += system.shocks[i].a
            m.b += system.shocks[i].b
            m.d += system.shocks[i].d
            m = lessened(m, own, gain[i])
            m.c = m.b
            entry[0], row = m, Pair(gains[i].x + m.a, gains[i].y + m.c)
            for j in range(i + 1, size):
                entry += 1
                entry[0] = m = lessened(between(move, entry[0], system.moves[j]), own, gain[j])
                row = Pair(row.x + m.a, row.y + m.c)
                gains[j] = Pair(gains[j].x + m.a, gains[j].y + m.b)
            gains[i] = row
            entry += 1
    return squares


cdef inline Block lessened(Block m, Pair p, Pair q) noexcept nogil:
    return Block(m.a - p.x * q.x, m.b - p.x * q.y, m.c - p.y * q.x, m.d - p.y * q.y)


cdef void backward(System *system, Step *steps, Py_ssize_t length, Pair *gains) noexcept nogil:
    """Overwrite each step with the results of `kalman`."""
    cdef Pair score[MOST_BLOCKS]
    cdef Pair pull[MOST_BLOCKS]
    cdef Pair p, zero = Pair(splat(0), splat(0))
    cdef Pair *gain
    cdef Block *entry
    cdef Step *step
    cdef vec shift, shrink, residual, precision, kept
    cdef int i, j, size = system.size
    cdef Py_ssize_t t
    for i in range(size * (size + 1) // 2):  # From here on it holds the scores' covariance.
        system.covariance[i] = Block(splat(0), splat(0), splat(0), splat(0))
    for i in range(size):
        score[i], system.moves[i] = zero, turned(system.moves[i])
    for t in range(length - 1, -1, -1):
        step, gain, entry = steps + t, gains + t * size, system.covariance
        step.jump, shift, shrink = score[0].x, splat(0), splat(0)
        for i in range(size):
            score[i], pull[i] = applied(system.moves[i], score[i]), zero
        step.seen = entry.a
        for i in range(size):
            for j in range(i, size):
                entry[0] = between(system.moves[i], entry[0], system.moves[j])
                p = applied(entry[0], gain[j])
                pull[i] = Pair(pull[i].x + p.x, pull[i].y + p.y)
                if j > i:
                    p = applied(turned(entry[0]), gain[i])
                    pull[j] = Pair(pull[j].x + p.x, pull[j].y + p.y)
                else:
                    entry.c = entry.b
                entry += 1
            shift += gain[i].x * score[i].x + gain[i].y * score[i].y
            shrink += gain[i].x * pull[i].x + gain[i].y * pull[i].y
        residual = step.weight * (step.value - step.predicted - shift)
        precision = step.weight * (1 + step.weight * shrink)
        entry = system.covariance
        for i in range(size):
            score[i].x += residual
            for j in range(i, size):
                entry.a += precision - step.weight * (pull[i].x + pull[j].x)
                entry.b -= step.weight * pull[j].y
                entry.c -= step.weight * pull[i].y
                entry += 1
        kept = where_above(step.weight, splat(0), step.noise * step.weight, splat(1))
        step.weight = (step.value - step.predicted) * square_root(step.weight)
        step.value = step.predicted + shift + step.variance * residual
        step.variance = kept * (step.variance - kept * shrink)
        step.noise, step.predicted = residual, precision


def kalman(
    const double[:, :, ::1] series, const int64_t[::1] rows, const double[:, ::1] models,
    const int64_t[::1] order, double[:, ::1] sums, double[:, :, ::1] smoothed, double[::1] scratch,
):
    """Run each of the `models` on its row of `series`.

    Parameters
    ----------
    series : (series, 3, steps)
        The values; their noise's variance; and that of a jump in level after each. The variances
        are multiples of the model's noise.
    order : (models)
        In which they are taken. A vector takes as long as its largest model.
    sums : (models, 2)
        Gets the sums of the innovations' standardised squares, and of their log variances.
    smoothed : (models, 7, steps), or empty
        Gets the signal's mean and variance; the score and the information of an outlier at each
        step, and of a jump after it; and the standardised innovations.
    """
    cdef Py_ssize_t group, first, job, t, length = series.shape[2], count = rows.shape[0]
    cdef const double *chosen[8]
    cdef const double *given[8]
    cdef double logs[8]
    cdef vec squares, noise, value
    cdef System system
    cdef Step *steps = <Step *>aligned(&scratch[0])
    cdef Step *step
    cdef Pair *gains
    cdef int i
    cdef bint smooths = smoothed.shape[0] > 0
    system.covariance = <Block *>(steps + length)
    gains = <Pair *>(system.covariance + MOST_BLOCKS * (MOST_BLOCKS + 1) // 2)
    with nogil:
        for group in range((count + LANES - 1) // LANES):
            first = group * LANES
            for i in range(LANES):
                job = order[min(first + i, count - 1)]
                chosen[i], given[i], logs[i] = &models[job, 0], &series[rows[job], 0, 0], 0
                put(&noise, i, chosen[i][NOISE])
            for t in range(length):
                step, value = steps + t, picked(given, t)
                step.seen = where_above(magnitude(value), splat(-1), splat(1), splat(0))
                step.value = where_above(step.seen, splat(0), value, splat(0))
                step.noise = noise * picked(given, length + t)
                step.jump = noise * picked(given, 2 * length + t)
            set_up(&system, chosen, models.shape[1])
            squares = forward(&system, steps, length, gains, system.size * smooths, logs)
            if smooths:
                backward(&system, steps, length, gains)
            for i in range(min(LANES, count - first)):
                job = order[first + i]
                sums[job, 0], sums[job, 1] = lane(squares, i), logs[i]
                for t in range(length * smooths):
                    step = steps + t
                    smoothed[job, 0, t] = lane(step.value, i)
                    smoothed[job, 1, t] = lane(step.variance, i)
                    smoothed[job, 2, t] = lane(step.noise, i)
                    smoothed[job, 3, t] = lane(step.predicted, i)
                    smoothed[job, 4, t] = lane(step.jump, i)
                    smoothed[job, 5, t] = lane(step.seen, i)
                    smoothed[job, 6, t] = lane(step.weight, i)
