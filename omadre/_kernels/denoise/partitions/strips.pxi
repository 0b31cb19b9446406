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

    AHEAD = 16  # So many vectors are fetched before they are needed.


cdef struct Lattice:
    const int32_t *outer[2]
    const int32_t *relatives  # Of each column: (4, width).
    const int32_t *firsts  # The first column of each height, and then the width.
    real *zeros  # A strip that stands for a missing one.
    Py_ssize_t planes, plane_intervals, row_slots, width
    int heights[3]


cdef struct Store:
    # Strips that are kept only until their relatives have read them. Moments and sums go between
    # relatives of one axis alone, the first that has any, so fewer of them are kept.
    real *data
    Py_ssize_t channels
    bint along_first_cut


cdef Lattice lattice_of(tables, real[:, :, ::1] zeros) except *:
    cdef const int32_t[:, ::1] planes = tables.planes, rows = tables.rows, columns = tables.columns
    cdef const int32_t[::1] firsts = tables.firsts
    cdef Lattice lattice
    lattice.outer[0], lattice.outer[1] = &planes[0, 0], &rows[0, 0]
    lattice.relatives, lattice.firsts, lattice.zeros = &columns[0, 0], &firsts[0], &zeros[0, 0, 0]
    lattice.planes, lattice.plane_intervals = tables.shape[0], planes.shape[0]
    lattice.row_slots, lattice.width = tables.row_slots, columns.shape[1]
    lattice.heights = tables.heights
    return lattice


cdef real *strip_at(
    const Lattice *lattice, const Store *kept, Py_ssize_t plane, Py_ssize_t row
) noexcept nogil:
    if plane < 0 or row < 0:
        return lattice.zeros
    cdef const int32_t *own = lattice.outer[0] + plane * ENTRIES
    cdef Py_ssize_t slot = lattice.outer[1][row * ENTRIES + SLOT], index
    if not kept.along_first_cut:
        index = slot * lattice.plane_intervals + plane
    elif own[HEIGHT]:
        index = lattice.row_slots * lattice.planes + own[SLOT]
    else:
        index = slot * lattice.planes + own[START]
    return kept.data + index * kept.channels * lattice.width


cdef struct Family:
    # A strip, and its two HALVES or PARENTS along each outer axis.
    real *own
    real *outer[2][2]
    const int32_t *columns  # The two relatives of each column: (2, width).
    Py_ssize_t width
    Py_ssize_t onwards  # To what will soon be wanted: the next plane's strip, or later columns.


cdef Family family_of(
    const Lattice *lattice, const Store *kept, Py_ssize_t plane, Py_ssize_t row, int kind
) noexcept nogil:
    cdef Family family
    cdef int side, entry
    family.own, family.width = strip_at(lattice, kept, plane, row), lattice.width
    family.columns = lattice.relatives + kind * lattice.width
    family.onwards = kept.channels * lattice.width if lattice.planes > 1 else AHEAD * LANES
    family.onwards *= 1 if kind == HALVES else -1
    for side in range(2):
        entry = RELATIVES + kind + side
        family.outer[0][side] = strip_at(
            lattice, kept, lattice.outer[0][plane * ENTRIES + entry], row
        )
        family.outer[1][side] = strip_at(
            lattice, kept, plane, lattice.outer[1][row * ENTRIES + entry]
        )
    for entry in range(kept.channels):
        store(family.own + entry * lattice.width, splat(0))
    return family


cdef inline void read_relative(
    const Family *family, int axis, int side, int first, int channels, Py_ssize_t column, vec *out
) noexcept nogil:
    """So many `channels`, from the `first`, of a vector's relatives on one side."""
    cdef const int32_t *columns = family.columns + side * family.width + column
    cdef const real *source = family.own
    cdef int channel
    if axis < 2:
        source = family.outer[axis][side] + column
    elif columns[LANES - 1] - columns[0] == LANES - 1:
        source += columns[0]
    else:
        for channel in range(channels):
            out[channel] = pick(source + (first + channel) * family.width, columns)
        return
    for channel in range(channels):
        out[channel] = load(source + (first + channel) * family.width)
        if axis == 1:
            fetch_early(source + (first + channel) * family.width + family.onwards, 1)
