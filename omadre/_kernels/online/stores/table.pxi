# Every expert in one flat array, for cells that come in any order.

cdef int64_t NO_OFFSETS[LANES]


@cython.final
cdef class ExpertTable(ExpertStore):
    """With runs in the lanes, records are used in place. Else they are gathered each round.

    `depth` records of each column are successive layers of the leading axis, for rules that
    need to know their rectangle. The number of layers must then be `depth` whole vectors.
    """

    cdef double *table
    cdef vec *work
    cdef int64_t record_size, spare, n_vectors
    # The experts of the current cell, and of the one expected next: two lists take turns.
    cdef int64_t *offsets
    cdef int64_t n_found
    cdef int64_t *lists[2]
    cdef int64_t listed_cell[2]
    cdef int64_t listed_count[2]
    cdef int expected
    # 1 to pass over the first expert of each list. With dyadic rectangles that is the single
    # cell, which never speaks.
    cdef public int n_skipped

    def __init__(self, ExpertIndex index, int width, bint lanes_are_runs, int64_t depth, cold):
        ExpertStore.__init__(self, index, width, lanes_are_runs)
        cdef int64_t most_vectors = (index.most_per_cell - 1) // LANES + 1, v
        self.record_size = width * (LANES if lanes_are_runs else 1)
        index.set_record_size(self.record_size)
        # A spare record, always asleep, fills the lanes that a cell's experts leave empty.
        self.spare = index.n_experts * self.record_size
        self.records = aligned_zeros(self.spare + self.record_size, np.float64)
        self.table = <double *>address(self.records)
        for v in range(2):
            self.lists[v] = self.integers((most_vectors + 1) * LANES)
            self.listed_cell[v] = -1
        self.allocate_depth(depth)
        n_columns = index.most_per_cell if lanes_are_runs else most_vectors // depth
        self.active.hints_per_column = (len(cold) + n_columns - 1) // n_columns
        # Repeats spread the requests evenly over the round.
        n_hints = self.active.hints_per_column * n_columns
        places = cold[np.arange(n_hints) * len(cold) // max(n_hints, 1)]
        self.active.cold, self.active.upcoming = <int64_t *>self.keep(places), self.lists[0]
        self.active.table, self.active.record_size = self.table, self.record_size
        self.active.base = self.table
        if not lanes_are_runs:
            self.work = self.vectors(most_vectors * width)
            self.active.base = <double *>self.work
            self.active.depth_stride, self.active.n_columns = width * LANES, n_columns
            self.active.offsets = self.integers(most_vectors)
            for v in range(most_vectors):
                self.active.offsets[v] = v * depth * width * LANES

    cdef inline int list_experts(self, const Cell *cell) noexcept nogil:
        """Which of the two lists holds the experts of `cell`, after filling one if need be."""
        cdef int which
        for which in range(2):
            if self.listed_cell[which] == cell.flat:
                return which
        which = 1 - self.expected
        self.listed_cell[which] = cell.flat
        self.listed_count[which] = self.index.find(cell, self.lists[which])
        shift_offsets(self.lists[which] + self.listed_count[which], NO_OFFSETS, self.spare, LANES)
        if self.n_skipped:
            self.lists[which][0] = self.spare
        return which

    cdef void expect(self, const Cell *cell) noexcept nogil:
        if self.active.hints_per_column:
            self.expected = self.list_experts(cell)
            self.active.upcoming = self.lists[self.expected]

    cdef inline void find(self, const Cell *cell) noexcept nogil:
        """As enter(), but the records stay in the table."""
        cdef int which = self.list_experts(cell)
        self.active.found = self.offsets = self.lists[which] + self.n_skipped
        self.n_found = self.listed_count[which] - self.n_skipped
        if self.lanes_are_runs:
            self.active.offsets, self.active.n_columns = self.offsets, self.n_found
        else:
            self.n_vectors = (self.n_found + LANES - 1) // LANES
            if self.active.depth == 1:
                self.active.n_columns = self.n_vectors

    cdef void enter(self, const Cell *cell, bint learning) noexcept nogil:
        self.find(cell)
        if not self.lanes_are_runs:
            self.transpose(True)

    cdef void leave(self) noexcept nogil:
        if not self.lanes_are_runs:
            self.transpose(False)
            self.lull_spare()

    cdef inline void lull_spare(self) noexcept nogil:
        self.table[self.spare] = 0

    cdef inline void transpose(self, bint inwards) noexcept nogil:
        cdef vec *work = self.work
        cdef double *table = self.table
        cdef const int64_t *offsets = self.offsets
        cdef int64_t v, width = self.width
        for v in range(self.n_vectors):
            if inwards:
                gather_rows(work + v * width, table, offsets + v * LANES, width)
            else:
                scatter_rows(work + v * width, table, offsets + v * LANES, width)

    def experts_of(self, int64_t flat):
        """The numbers of the experts that hold a cell, in the order of the lanes."""
        cdef Cell cell
        locate(&cell, flat, self.index.axes[1].counts.length, self.index.axes[2].counts.length)
        cdef int which = self.list_experts(&cell)
        places = range(self.n_skipped, self.listed_count[which])
        return [self.lists[which][k] // self.record_size for k in places]

    def get_state(self):
        return {"records": self.records[:self.spare].reshape(-1, self.width)}

    def set_state(self, dict state):
        self.records[:self.spare].reshape(-1, self.width)[...] = state["records"]
