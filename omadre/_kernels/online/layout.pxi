# Which experts hold a cell: a product of intervals on each axis, then any listed subsets.

cdef struct Cell:
    int64_t flat
    # A 2D grid has a middle axis of length one, and a 1D grid two such axes at the end.
    int64_t index[3]


cdef struct AxisCounts:
    int64_t length
    int64_t n_intervals
    int64_t most_per_cell
    int64_t n_layers
    int64_t step  # If not zero, the axis has all intervals between multiples of this instead.


cdef struct Axis:
    AxisCounts counts
    # A layer cuts the axis into blocks of 2^level cells, the first one `shift` cells short.
    const int64_t *levels
    const int64_t *shifts
    const int64_t *firsts  # The number of each layer's first block among the axis's intervals.
    int64_t stride  # Doubles between the records of successive intervals.
    int64_t *found


cdef inline int64_t find_intervals(const Axis *axis, int64_t index) noexcept nogil:
    """Fill axis.found with the offsets of the intervals that hold `index`, and count them."""
    cdef int64_t count = 0, start, stop, step = axis.counts.step, n = axis.counts.n_layers
    if not step:
        block_offsets(axis.found, index, axis.levels, axis.shifts, axis.firsts, axis.stride, n)
        return n
    for stop in range(index // step + 1, (axis.counts.length - 1) // step + 2):
        for start in range(index // step + 1):
            axis.found[count] = (stop * (stop - 1) // 2 + start) * axis.stride
            count += 1
    return count


@cython.final
cdef class ExpertIndex(Owner):
    """Finds the offsets of experts' records, for one store.

    Each axis has its `counts`, and a table of its `layers` with three rows. The subsets that hold
    cell c, if there are any, are members[starts[c]:starts[c + 1]].
    """

    cdef Axis axes[3]
    cdef bint has_rectangles
    cdef const int64_t *starts
    cdef const int64_t *members
    cdef int64_t n_experts, most_per_cell, record_size

    def __init__(
        self, list counts, list layers, int64_t n_experts, int64_t most_per_cell,
        const int64_t[::1] starts=None, const int64_t[::1] members=None,
    ):
        cdef const int64_t[:, ::1] table
        cdef Axis *axis
        for number in range(3):
            axis, table = &self.axes[number], layers[number]
            axis.counts = counts[number]
            axis.levels = <int64_t *>self.keep(layers[number])
            axis.shifts, axis.firsts = &table[1, 0], &table[2, 0]
            axis.found = self.integers(axis.counts.most_per_cell)
        self.has_rectangles = self.axes[0].counts.n_intervals > 0
        self.n_experts, self.most_per_cell = n_experts, most_per_cell
        if starts is not None:
            self.starts, self.members = <int64_t *>self.keep(starts), <int64_t *>self.keep(members)

    cdef void set_record_size(self, int64_t doubles) noexcept:
        self.record_size = self.axes[2].stride = doubles
        self.axes[1].stride = self.axes[2].stride * self.axes[2].counts.n_intervals
        self.axes[0].stride = self.axes[1].stride * self.axes[1].counts.n_intervals

    cdef inline int64_t find(self, const Cell *cell, int64_t *offsets) noexcept nogil:
        """All the experts of a cell, with the leading axis varying fastest."""
        cdef int64_t count = 0, n_leading, n_middle, n_last, j, k
        cdef const int64_t *leading = self.axes[0].found
        cdef const int64_t *middle = self.axes[1].found
        cdef const int64_t *last = self.axes[2].found
        if self.has_rectangles:
            n_leading = find_intervals(&self.axes[0], cell.index[0])
            n_middle = find_intervals(&self.axes[1], cell.index[1])
            n_last = find_intervals(&self.axes[2], cell.index[2])
            for j in range(n_middle):
                for k in range(n_last):
                    shift_offsets(offsets + count, leading, middle[j] + last[k], n_leading)
                    count += n_leading
        if self.starts:
            for k in range(self.starts[cell.flat], self.starts[cell.flat + 1]):
                offsets[count] = self.members[k] * self.record_size
                count += 1
        return count

    cdef inline int64_t find_in_frame(self, const Cell *cell, int64_t *offsets) noexcept nogil:
        """The rectangles of one frame that hold the cell: the leading axis is left out."""
        cdef int64_t n_middle = find_intervals(&self.axes[1], cell.index[1])
        cdef int64_t n_last = find_intervals(&self.axes[2], cell.index[2])
        cdef int64_t j
        for j in range(n_middle):
            shift_offsets(offsets + j * n_last, self.axes[2].found, self.axes[1].found[j], n_last)
        return n_middle * n_last
