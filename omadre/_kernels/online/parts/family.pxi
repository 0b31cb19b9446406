# Which experts hold a cell: a product of intervals on each axis, then any listed subsets.

cdef struct Cell:
    int64_t flat
    # A 2D grid has a middle axis of length one, and a 1D grid two such axes at the end.
    int64_t index[3]


cdef struct Axis:
    # A layer cuts the axis into blocks of 2^level cells, the first one `shift` cells short.
    int64_t n_layers
    const int64_t *levels
    const int64_t *shifts
    const int64_t *firsts  # The number of each layer's first block among the axis's intervals.
    int64_t step  # If not zero, the axis has all intervals between multiples of this instead.
    int64_t n_steps
    int64_t stride  # Doubles between the records of successive intervals.
    int64_t *found


cdef inline int64_t find_intervals(const Axis *axis, int64_t index) noexcept nogil:
    """Fill axis.found with the offsets of the intervals that hold `index`, and count them."""
    cdef int64_t count = 0, start, stop
    if not axis.step:
        block_offsets(
            axis.found, index, axis.levels, axis.shifts, axis.firsts, axis.stride, axis.n_layers
        )
        return axis.n_layers
    for stop in range(index // axis.step + 1, axis.n_steps + 1):
        for start in range(index // axis.step + 1):
            axis.found[count] = (stop * (stop - 1) // 2 + start) * axis.stride
            count += 1
    return count


@cython.final
cdef class Family(Owner):
    """Finds the offsets of experts' records, `record_size` doubles each, from an engine Layout."""

    cdef Axis axes[3]
    cdef bint has_rectangles
    # The subsets that hold cell c are members[starts[c]:starts[c + 1]].
    cdef const int64_t *starts
    cdef const int64_t *members
    cdef int64_t record_size

    def __init__(self, layout, int64_t record_size):
        cdef Axis *axis
        cdef int64_t stride = record_size
        self.record_size = record_size
        self.has_rectangles = layout.n_rectangles > 0
        for number in (2, 1, 0):
            intervals, axis = layout.axes[number], &self.axes[number]
            levels, shifts, firsts = intervals.layer_table
            axis.levels, axis.shifts = <int64_t *>self.keep(levels), <int64_t *>self.keep(shifts)
            axis.firsts = <int64_t *>self.keep(firsts)
            axis.n_layers = len(intervals.layers)
            axis.step, axis.n_steps = intervals.step, intervals.n_steps
            axis.found = self.integers(intervals.most_per_cell)
            axis.stride = stride
            if number:
                stride *= intervals.count
        if layout.subsets is not None:
            starts, members = layout.subsets_by_cell()
            self.starts = <int64_t *>self.keep(starts)
            self.members = <int64_t *>self.keep(members)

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
