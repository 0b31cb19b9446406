# What a round sees of the place where experts are kept.
#
# A record is `width` vectors: the weight, then the rule's state. All zeros is an expert that has
# seen nothing, and a weight of zero means that it sleeps.

# The records of one cell's experts: `n_columns` rectangles of a frame, each `depth` records deep
# along the leading axis.
cdef struct ActiveSet:
    double *base
    int64_t *offsets
    int64_t n_columns
    int64_t depth
    int64_t depth_stride
    # By depth: how many experts a lane stands for. Zero marks one that is empty or has ended.
    vec *multiplicity
    # For a table: its records, and the offsets of the cell's own among them.
    double *table
    int64_t record_size
    const int64_t *found
    # Records that the next round will need: a few for each column. Asking for them all at once
    # would stall the processor, so a round asks as it goes.
    const int64_t *upcoming  # The list of the next cell's offsets,
    const int64_t *cold      # and the places in it of those that are likely out of the cache.
    int64_t hints_per_column


cdef inline vec *record_at(const ActiveSet *active, int64_t level, int64_t column) noexcept nogil:
    return <vec *>(active.base + level * active.depth_stride + active.offsets[column])


cdef inline void take_hints(const ActiveSet *active, int64_t column) noexcept nogil:
    cdef int64_t k, line
    cdef const double *record
    for k in range(column * active.hints_per_column, (column + 1) * active.hints_per_column):
        record = active.table + active.upcoming[active.cold[k]]
        prefetch(record)
        prefetch(record + active.record_size - 1)
        for line in range(8, active.record_size - 4, 8):  # The cache lines in between.
            prefetch(record + line)


cdef class ExpertStore(Owner):
    cdef ActiveSet active
    cdef ExpertIndex index
    cdef int width
    cdef bint lanes_are_runs
    cdef readonly object records

    def __init__(self, ExpertIndex index, int width, bint lanes_are_runs):
        self.index, self.width, self.lanes_are_runs = index, width, lanes_are_runs

    cdef void allocate_depth(self, int64_t depth) except *:
        self.active.depth = depth
        self.active.multiplicity = self.vectors(depth)
        for level in range(depth):
            self.active.multiplicity[level] = splat(1)

    cdef void enter(self, const Cell *cell, bint learning) noexcept nogil:
        """Point the active set at the experts of `cell`. Unless `learning`, no expert changes."""

    cdef void leave(self) noexcept nogil:
        """Keep what the experts of the active set have learned."""

    cdef void expect(self, const Cell *cell) noexcept nogil:
        """A hint that `cell` comes after the one about to be entered."""
