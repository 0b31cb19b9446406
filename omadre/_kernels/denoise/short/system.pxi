# A structural model in state-space form: a sum of components with two states each.

cdef enum:
    # The columns of a model. Each season has SEASON more, from SEASONS on.
    NOISE, FIRST_LEVEL, LEVEL, SLOPE, FIRST_SLOPE, SHOCK, FREQUENCY, DAMPING, SEASONS
cdef enum:
    POWER, DECAY, DRIFT, PITCH, HARMONICS, SEASON
cdef enum:
    MOST_BLOCKS = 42

cdef struct Pair:
    vec x, y

cdef struct Block:  # The matrix [[a, b], [c, d]].
    vec a, b, c, d

cdef struct System:
    int size
    Block moves[MOST_BLOCKS]
    Block shocks[MOST_BLOCKS]
    Block *covariance  # The upper triangle, row by row.


cdef inline Pair applied(Block m, Pair p) noexcept nogil:
    return Pair(m.a * p.x + m.b * p.y, m.c * p.x + m.d * p.y)


cdef inline Block turned(Block m) noexcept nogil:
    return Block(m.a, m.c, m.b, m.d)


cdef inline Block between(Block left, Block m, Block right) noexcept nogil:
    """left · m · right', with the last transposed."""
    cdef Pair first = applied(left, Pair(m.a, m.c)), second = applied(left, Pair(m.b, m.d))
    cdef Pair top = applied(right, Pair(first.x, second.x))
    cdef Pair bottom = applied(right, Pair(first.y, second.y))
    return Block(top.x, top.y, bottom.x, bottom.y)


cdef inline void put_block(
    Block *m, int index, double a, double b, double c, double d
) noexcept nogil:
    put(&m.a, index, a)
    put(&m.b, index, b)
    put(&m.c, index, c)
    put(&m.d, index, d)


cdef int describe(
    System *system, Block *starts, int index, const double *model, int columns
) noexcept nogil:
    """Set one lane's blocks: the trend, the autoregression, the harmonics. Return their number."""
    cdef double keep = exp(-2 * model[DAMPING] * model[FREQUENCY])
    cdef double bend = 2 * pow(sin(model[FREQUENCY] / 2), 2), pull = (1 + keep) * bend
    cdef double shock = model[SHOCK], power, fade, angle
    cdef double spread = shock / ((1 - keep) * pull * (2 - bend))
    cdef const double *season = model + SEASONS
    cdef int k, size = 2
    put_block(system.moves, index, 1, 1, 0, 1)
    put_block(system.shocks, index, model[LEVEL], 0, 0, model[SLOPE])
    put_block(starts, index, model[FIRST_LEVEL], 0, 0, model[FIRST_SLOPE])
    # A value and its last change keep their digits where two values in a row would not.
    put_block(system.moves + 1, index, 1 - pull, keep, -pull, keep)
    put_block(system.shocks + 1, index, shock, shock, shock, shock)
    put_block(starts + 1, index, spread, spread * bend, spread * bend, 2 * spread * bend)
    while season < model + columns:
        fade = exp(-season[DRIFT])
        for k in range(1, 1 + min(<int>season[HARMONICS], MOST_BLOCKS - size)):
            power, angle = season[POWER] * pow(k, -season[DECAY]), k * season[PITCH]
            put_block(
                system.moves + size, index,
                fade * cos(angle), fade * sin(angle), -fade * sin(angle), fade * cos(angle),
            )
            put_block(starts + size, index, power, 0, 0, power)
            power *= 1 - fade * fade
            put_block(system.shocks + size, index, power, 0, 0, power)
            size += 1
        season += SEASON
    return size


cdef void set_up(System *system, const double **models, int columns) noexcept nogil:
    """Lanes with fewer harmonics than others have empty blocks, which add exact zeros."""
    cdef Block starts[MOST_BLOCKS]
    cdef Block empty = Block(splat(0), splat(0), splat(0), splat(0))
    cdef Block *entry = system.covariance
    cdef int i, j
    for i in range(MOST_BLOCKS):
        starts[i] = system.moves[i] = system.shocks[i] = empty
    system.size = 0
    for i in range(LANES):
        system.size = max(system.size, describe(system, starts, i, models[i], columns))
    for i in range(system.size):
        for j in range(i, system.size):
            entry[0] = starts[i] if i == j else empty
            entry += 1
