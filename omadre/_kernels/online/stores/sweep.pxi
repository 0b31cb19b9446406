# Only the live experts, for cells that come frame by frame along the leading axis.
#
# Each rectangle of a frame has a few slots, one for each live interval of the leading axis.
# Records are used in place, and memory does not grow with the number of frames.

cdef class Sweep(ExpertStore):
    cdef int64_t frame  # The last one learned from, or -1.
    cdef int64_t n_layers, n_rectangles, most_depth
    cdef vec *slot_numbers
    # The multiplicities in that frame, and those for a look at a later one.
    cdef vec *current
    cdef vec *preview

    def __init__(self, ExpertIndex index, int width, bint lanes_are_runs=False):
        ExpertStore.__init__(self, index, width, lanes_are_runs)
        cdef int slots_per_record = 1 if lanes_are_runs else LANES
        index.set_record_size(width * LANES)
        self.frame, self.n_layers = -1, index.axes[0].counts.n_layers
        self.n_rectangles = index.axes[1].counts.n_intervals * index.axes[2].counts.n_intervals
        self.most_depth = (self.n_layers - 1) // slots_per_record + 1
        self.allocate_depth(self.most_depth)
        self.current, self.preview = self.active.multiplicity, self.vectors(self.most_depth)
        # Depth varies slowest, so that slots which are never reached are never paged in.
        self.active.depth_stride = self.n_rectangles * width * LANES
        self.records = aligned_zeros(self.most_depth * self.active.depth_stride, np.float64)
        self.active.base = <double *>address(self.records)
        self.active.offsets = self.integers(index.most_per_cell)
        self.active.n_columns = 1
        numbers = np.arange(self.most_depth * LANES) // (LANES // slots_per_record)
        self.slot_numbers = <vec *>self.keep(numbers.astype(np.float64))

    cdef void turn_to(self, int64_t frame) noexcept nogil:
        """Clear the slots of the intervals that have ended, for those that have begun."""

    cdef void look_at(self, int64_t frame) noexcept nogil:
        """Fill `preview` for the intervals that reach `frame`."""

    cdef void enter(self, const Cell *cell, bint learning) noexcept nogil:
        self.active.multiplicity = self.current
        if cell.index[0] != self.frame:
            if learning:
                self.turn_to(cell.index[0])
            else:
                self.look_at(cell.index[0])
                self.active.multiplicity = self.preview
        if self.n_rectangles > 1:
            self.active.n_columns = self.index.find_in_frame(cell, self.active.offsets)

    cdef inline void clear(self, int64_t level, vec kept, int width, int64_t count) noexcept nogil:
        """Zero the lanes that are not `kept`, in the `count` rectangles of a frame."""
        cdef vec *records = <vec *>(self.active.base + level * self.active.depth_stride)
        cdef int64_t k
        for k in range(count * width):
            records[k] *= kept

    def get_state(self):
        """Records by slot and rectangle, which is the same for every width of vector."""
        lanes = self.records.reshape(self.most_depth, self.n_rectangles, self.width, LANES)
        slots = lanes[:self.active.depth].transpose(0, 3, 1, 2)
        slots = slots.reshape(-1, self.n_rectangles, self.width)[:self.live_slots()]
        return {"frame": np.int64(self.frame), "records": slots}

    def set_state(self, dict state):
        if not -1 <= state["frame"] < self.index.axes[0].counts.length:
            raise ValueError(f"frame {state['frame']} is outside the grid")
        if state["frame"] >= 0:
            self.turn_to(state["frame"])
        lanes = self.records.reshape(self.most_depth, self.n_rectangles, self.width, LANES)
        for slot in range(self.live_slots()):
            lanes[slot // LANES, :, :, slot % LANES] = state["records"][slot]


@cython.final
cdef class LayerSweep(Sweep):
    """One slot for each layer of the leading axis, whatever its shift."""

    cdef void look_at(self, int64_t frame) noexcept nogil:
        cdef const Axis *axis = &self.index.axes[0]
        cdef const int64_t *levels = axis.levels
        cdef const int64_t *shifts = axis.shifts
        cdef vec *kept = self.preview
        cdef int64_t k, before = self.frame
        for k in range(self.most_depth):
            kept[k] = share_a_block(frame, before, levels + k * LANES, shifts + k * LANES)

    cdef void turn_to(self, int64_t frame) noexcept nogil:
        cdef int64_t level
        self.look_at(frame)
        for level in range(self.most_depth):
            if any_zero(self.preview[level]):
                self.clear(level, self.preview[level], self.width, self.n_rectangles)
        self.frame = frame

    def live_slots(self):
        return self.n_layers
