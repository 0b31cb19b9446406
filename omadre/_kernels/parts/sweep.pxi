# Only the live experts, for cells that come frame by frame along the leading axis.
#
# Each rectangle of a frame has a few slots, one for each live interval of the leading axis.
# Records are used in place, and memory does not grow with the number of frames.

cdef class Sweep(Store):
    cdef readonly int64_t frame  # The last one learned from, or -1.
    cdef int64_t length, n_rectangles, most_depth
    cdef int slots_per_record
    cdef vec *slot_numbers
    # A turn to another frame changes the records from this depth to `next_depth`.
    cdef int64_t first_changed, next_depth
    cdef bint turn_pending

    def __init__(self, layout, int width, bint lanes_are_runs=False):
        self.width, self.lanes_are_runs, self.frame = width, lanes_are_runs, -1
        self.slots_per_record = 1 if lanes_are_runs else LANES
        self.family = Family(layout, width * LANES)
        self.length, self.n_rectangles = layout.shape[0], layout.per_frame
        self.most_depth = (len(layout.axes[0].layers) - 1) // self.slots_per_record + 1
        self.allocate_depth(self.most_depth)
        # Depth varies slowest, so that slots which are never reached are never paged in.
        self.roster.depth_stride = self.n_rectangles * width * LANES
        self.records = aligned_zeros(self.most_depth * self.roster.depth_stride, np.float64)
        self.roster.base = <double *>address(self.records)
        self.roster.offsets = self.integers(layout.most_per_cell)
        self.roster.n_columns = 1
        numbers = np.arange(self.most_depth * LANES) // (LANES // self.slots_per_record)
        self.slot_numbers = <vec *>self.keep(numbers.astype(np.float64))

    cdef void plan_turn(self, int64_t frame, bint learning) noexcept nogil:
        """Set roster.carry, first_changed and next_depth; if `learning`, the multiplicities too."""

    cdef void enter(self, const Cell *cell, bint learning) noexcept nogil:
        if self.turn_pending:
            self.forget_turn()
        if cell.index[0] != self.frame:
            self.plan_turn(cell.index[0], learning)
            if learning:
                self.turn()
                self.frame = cell.index[0]
            else:
                self.turn_pending = True
        if self.n_rectangles > 1:
            self.roster.n_columns = self.family.find_in_frame(cell, self.roster.offsets)

    cdef inline void turn(self) noexcept nogil:
        """Clear the slots of the intervals that have ended."""
        cdef int64_t level, _
        cdef int part, width = self.width
        cdef vec carry, kept
        cdef vec *record
        for level in range(self.first_changed, self.next_depth):
            carry = self.roster.carry[level]
            kept = where_above(carry, splat(0), splat(1), splat(0))
            record = <vec *>(self.roster.base + level * self.roster.depth_stride)
            for _ in range(self.n_rectangles):
                record[0] *= carry
                for part in range(1, width):
                    record[part] *= kept
                record += width
        self.roster.depth = self.next_depth
        self.forget_turn()

    cdef inline void forget_turn(self) noexcept nogil:
        cdef int64_t level
        for level in range(self.first_changed, self.most_depth):
            self.roster.carry[level] = splat(1)
        self.turn_pending = False

    def get_state(self):
        """Records by slot and rectangle, which is the same for every width of vector."""
        lanes = self.records.reshape(self.most_depth, self.n_rectangles, self.width, LANES)
        slots = lanes[:self.roster.depth].transpose(0, 3, 1, 2)
        slots = slots.reshape(-1, self.n_rectangles, self.width)[:self.live_slots()]
        return {"frame": np.int64(self.frame), "records": slots}

    def set_state(self, state):
        if not -1 <= state["frame"] < self.length:
            raise ValueError(f"frame {state['frame']} is outside the grid")
        if state["frame"] >= 0:
            self.plan_turn(state["frame"], True)
            self.turn()
            self.frame = state["frame"]
        lanes = self.records.reshape(self.most_depth, self.n_rectangles, self.width, LANES)
        for slot in range(self.live_slots()):
            lanes[slot // LANES, :, :, slot % LANES] = state["records"][slot]


@cython.final
cdef class DyadicSweep(Sweep):
    """Dyadic intervals that start together have seen the same cells, so they share a slot.

    At frame t the starts are 0 and the leading bits of t: one slot for each set bit, and one more.
    That halves the work. A slot's weight is the total of the experts that it stands for.

    An `endless` stream has countless intervals that start at 0. Their copies would outweigh all
    the others, so it keeps just one: the whole stream.
    """

    cdef int top_level
    cdef int64_t mirror
    cdef bint endless

    def __init__(self, layout, int width, bint lanes_are_runs, bint backward, bint endless):
        Sweep.__init__(self, layout, width, lanes_are_runs)
        self.top_level, self.endless = len(layout.axes[0].layers) - 1, endless
        # Flipping every bit of the frame's number keeps dyadic intervals dyadic.
        self.mirror = ((<int64_t>1 << self.top_level) - 1) if backward else 0

    cdef void plan_turn(self, int64_t frame, bint learning) noexcept nogil:
        cdef int64_t now = frame ^ self.mirror, before = self.frame ^ self.mirror, above, level
        cdef int slot = 0, upper = self.top_level, split
        cdef double remaining = 0
        if self.frame >= 0:
            # Slots above the highest bit that differs live on. The last of them loses the
            # experts at that level and below, and their part of its weight.
            split = highest_bit(now ^ before)
            above = now >> (split + 1) << (split + 1)
            slot = count_bits(above)
            if above:
                upper = highest_bit(above & -above)
            remaining = <double>(upper - split) / (upper - highest_bit(before - above))
            now -= above
        if self.endless and slot == 0:
            upper, remaining = highest_bit(now) + 1, 1
        self.first_changed = self.depth_of(slot)
        self.next_depth = self.depth_of(slot + count_bits(now)) + 1
        for level in range(self.first_changed, self.most_depth):
            self.roster.carry[level] = self.by_slot(level, slot, splat(1), remaining)
        if learning:
            self.count_experts(slot, upper, now)

    cdef inline void count_experts(self, int slot, int upper, int64_t bits) noexcept nogil:
        """From `slot` on, each slot has the levels between two successive set bits."""
        cdef int lower
        cdef int64_t level
        cdef vec *multiplicity = self.roster.multiplicity
        while upper >= 0:
            lower = highest_bit(bits)
            level = self.depth_of(slot)
            multiplicity[level] = self.by_slot(level, slot, multiplicity[level], upper - lower)
            if bits:
                bits -= <int64_t>1 << lower
            slot, upper = slot + 1, lower

    cdef inline int64_t depth_of(self, unsigned slot) noexcept nogil:
        return slot if self.lanes_are_runs else slot // <unsigned>LANES

    cdef inline vec by_slot(self, int64_t level, int slot, vec earlier, double at) noexcept nogil:
        """`earlier` in the lanes before `slot`, `at` in its own, and zero after it."""
        cdef vec numbers = self.slot_numbers[level], here = splat(slot)
        return where_above(here, numbers, earlier, where_above(numbers, here, splat(0), splat(at)))

    def live_slots(self):
        return count_bits(self.frame ^ self.mirror) + 1 if self.frame >= 0 else 0


@cython.final
cdef class LayerSweep(Sweep):
    """One slot for each layer of the leading axis, whatever its shift."""

    cdef void plan_turn(self, int64_t frame, bint learning) noexcept nogil:
        cdef const Layer *layers = self.family.axes[0].layers
        cdef double *carry = <double *>self.roster.carry
        cdef int64_t k
        self.first_changed, self.next_depth = 0, self.most_depth
        for k in range(self.family.axes[0].n_layers):
            carry[k] = block_of(&layers[k], frame) == block_of(&layers[k], self.frame)

    def live_slots(self):
        return self.family.axes[0].n_layers
