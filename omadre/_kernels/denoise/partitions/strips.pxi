# Where the rectangles of a lattice are kept while a pass goes over them.
#
# A rectangle is one interval of each axis. A strip holds those that share their intervals of the
# two outer axes, as an array (channels, columns). Its first vector is zero, and stands for all
# that is missing. `omadre._denoise.partitions.lattice` makes the tables.

cdef enum:
    # The entries for an interval of an outer axis. Its relatives are -1 where they are missing.
    HEIGHT = 0
    START = 1
    SLOT = 2  # It takes turns there with intervals that are not needed at the same time.
    RELATIVES = 3
    ENTRIES = 7

    # Among the relatives, its two halves are followed by the two intervals that it is a half of.
    HALVES = 0
    PARENTS = 2


cdef struct Lattice:
    const int32_t *outer[2]
    const int32_t *relatives  # Of each column: (4, width).
    const int32_t *firsts  # The first column of each height, and then the width.
    real *zeros
    Py_ssize_t planes, plane_intervals, row_slots, width
    int heights[3]


cdef struct Strip:
    real *data
    Py_ssize_t stride  # From one channel to the next.


cdef struct Store:
    # Strips that are kept only until their relatives have read them. Moments and sums go between
    # relatives of one axis alone, the first that has any, so fewer of them are kept.
    real *data
    Py_ssize_t channels
    bint along_first_cut


cdef Lattice lattice_of(tables) except *:
    cdef const int32_t[:, ::1] planes = tables.planes, rows = tables.rows, columns = tables.columns
    cdef const int32_t[::1] firsts = tables.firsts
    cdef real[::1] zeros = tables.zeros.view(DTYPE)
    cdef Lattice lattice
    lattice.outer[0], lattice.outer[1] = &planes[0, 0], &rows[0, 0]
    lattice.relatives, lattice.firsts, lattice.zeros = &columns[0, 0], &firsts[0], &zeros[0]
    lattice.planes, lattice.plane_intervals = tables.shape[0], planes.shape[0]
    lattice.row_slots, lattice.width = tables.row_slots, columns.shape[1]
    lattice.heights = tables.heights
    return lattice


cdef Strip strip_at(
    const Lattice *lattice, const Store *kept, Py_ssize_t plane, Py_ssize_t row
) noexcept nogil:
    if plane < 0 or row < 0:
        return Strip(lattice.zeros, 0)
    cdef const int32_t *own = lattice.outer[0] + plane * ENTRIES
    cdef Py_ssize_t slot = lattice.outer[1][row * ENTRIES + SLOT], index
    if not kept.along_first_cut:
        index = slot * lattice.plane_intervals + plane
    elif own[HEIGHT]:
        index = lattice.row_slots * lattice.planes + own[SLOT]
    else:
        index = slot * lattice.planes + own[START]
    return Strip(kept.data + index * kept.channels * lattice.width, lattice.width)


cdef void find_relatives(
    const Lattice *lattice, const Store *kept, Py_ssize_t plane, Py_ssize_t row, int kind,
    Strip found[3][2],
) noexcept nogil:
    """The strips of the HALVES or PARENTS along each axis. Along the last, that is the own one."""
    cdef int side, entry
    for side in range(2):
        entry = RELATIVES + kind + side
        found[0][side] = strip_at(lattice, kept, lattice.outer[0][plane * ENTRIES + entry], row)
        found[1][side] = strip_at(lattice, kept, plane, lattice.outer[1][row * ENTRIES + entry])
        found[2][side] = strip_at(lattice, kept, plane, row)
    for entry in range(kept.channels):
        store(found[2][0].data + entry * lattice.width, splat(0))


cdef inline Strip at_column(Strip strip, int channel, Py_ssize_t column) noexcept nogil:
    return Strip(strip.data + channel * strip.stride + column, strip.stride)


cdef inline Strip streamed(real *strip, int channels, Py_ssize_t column) noexcept nogil:
    """In a strip of (vectors, channels, lanes), which makes one stream from far memory."""
    return Strip(strip + column * channels, LANES)


cdef inline vec read(Strip strip, int channel) noexcept nogil:
    return load(strip.data + channel * strip.stride)


cdef inline void write(Strip strip, int channel, vec x) noexcept nogil:
    store(strip.data + channel * strip.stride, x)


cdef inline Strip gathered(
    const Lattice *lattice, Strip strip, int relative, Py_ssize_t column, int channels, vec *spare
) noexcept nogil:
    """A vector's relatives along the last axis: in place where they are neighbours."""
    cdef const int32_t *columns = lattice.relatives + relative * lattice.width + column
    cdef int channel
    if columns[LANES - 1] - columns[0] == LANES - 1:
        return at_column(strip, 0, columns[0])
    for channel in range(channels):
        spare[channel] = pick(strip.data + channel * strip.stride, columns)
    return Strip(<real *>spare, LANES)
