# A sweep that merges the experts which cannot be told apart.

@cython.final
cdef class DyadicSweep(Sweep):
    """Dyadic intervals that start together have seen the same cells, so they share a slot.

    At frame t the starts are 0 and the leading bits of t: one slot for each set bit, and one more.
    That halves the work.

    An `endless` stream has countless intervals that start at 0. Their copies would outweigh all
    the others, so it keeps just one: the whole stream.
    """

    cdef int top_level, skipped_levels
    cdef int64_t mirror
    cdef bint endless

    def __init__(
        self, ExpertIndex index, int width, bint lanes_are_runs, bint backward, bint endless,
    ):
        Sweep.__init__(self, index, width, lanes_are_runs)
        # In a series the intervals of level 0 are single cells, which never speak.
        self.skipped_levels = self.n_rectangles == 1 and self.n_layers > 1
        self.top_level, self.endless = self.n_layers - 1 - self.skipped_levels, endless
        # Flipping every bit of the frame's number keeps dyadic intervals dyadic.
        self.mirror = ((<int64_t>1 << (self.n_layers - 1)) - 1) if backward else 0

    cdef inline int64_t time_of(self, int64_t frame) noexcept nogil:
        return (frame ^ self.mirror) >> self.skipped_levels

    cdef void turn_to(self, int64_t frame) noexcept nogil:
        self.turn(frame, self.width, self.n_rectangles, self.lanes_are_runs)

    cdef inline int turn(
        self, int64_t frame, int width, int64_t n_rectangles, bint lanes_are_runs,
    ) noexcept nogil:
        """turn_to, for a caller that knows the rest as constants. Returns the first slot that it
        cleared, or -1."""
        cdef int64_t now = self.time_of(frame), before = self.time_of(self.frame), above = 0, level
        cdef int n_kept = 0, slot = 0, upper = self.top_level, lower
        cdef bint started = self.frame >= 0
        cdef vec *current = self.current
        self.frame = frame
        if started:
            if now == before:
                return -1
            above = shared_bits(now, before)
            slot = count_bits(above)
            n_kept = slot + 1
        if above:
            upper = highest_bit(above & -above)
        elif self.endless:
            upper = highest_bit(now) + 1
        self.active.depth = depth_of(count_bits(now), lanes_are_runs) + 1
        # From the last slot that lives on, each has the levels between two successive set bits.
        now -= above
        while True:
            lower, level = highest_bit(now), depth_of(slot, lanes_are_runs)
            current[level] = self.by_slot(level, slot, current[level], upper - lower)
            if not now:
                break
            now, slot, upper = now - (<int64_t>1 << lower), slot + 1, lower
        for level in range(depth_of(n_kept, lanes_are_runs), self.active.depth):
            self.clear(level, self.by_slot(level, n_kept, splat(1), 0), width, n_rectangles)
        return n_kept

    cdef void look_at(self, int64_t frame) noexcept nogil:
        cdef int64_t now = self.time_of(frame), before = self.time_of(self.frame), above, level
        cdef int slot = self.top_level + 1, upper = self.top_level, remaining = 0
        if self.frame >= 0 and now != before:
            above = shared_bits(now, before)
            slot = count_bits(above)
            if above:
                upper = highest_bit(above & -above)
            remaining = 1 if self.endless and not above else upper - highest_bit(now - above)
        for level in range(self.active.depth):
            self.preview[level] = self.by_slot(level, slot, self.current[level], remaining)

    cdef inline vec by_slot(self, int64_t level, int slot, vec earlier, double at) noexcept nogil:
        """`earlier` in the lanes before `slot`, `at` in its own, and zero after it."""
        cdef vec numbers = self.slot_numbers[level], here = splat(slot)
        return where_above(here, numbers, earlier, where_above(numbers, here, splat(0), splat(at)))

    def live_slots(self):
        return count_bits(self.time_of(self.frame)) + 1 if self.frame >= 0 else 0


cdef inline int64_t shared_bits(int64_t now, int64_t before) noexcept nogil:
    """The leading bits of two different times. Intervals that start there or earlier hold both."""
    cdef int differing = highest_bit(now ^ before) + 1
    return now >> differing << differing


cdef inline int64_t depth_of(unsigned slot, bint lanes_are_runs) noexcept nogil:
    return slot if lanes_are_runs else slot // <unsigned>LANES
