# Diagnostics for the paper's algorithm, in units of λ.

@cython.final
cdef class Trace(Owner):
    """Watches the rounds on an ExpertTable with experts in the lanes.

    `ledger` is (experts, 3), and gathers each expert's cells, the regret against it, and the part
    of Proposition 1's bound that values beyond λ add. `tags` is (experts, k), and `mean_tags`,
    (cells, k), gets their weighted mean.
    """

    cdef ExpertTable table
    cdef vec *guesses  # Untruncated.
    cdef double[:, ::1] ledger, mean_tags
    cdef const double[:, ::1] tags

    def __init__(
        self, ExpertTable table, double[:, ::1] ledger, const double[:, ::1] tags,
        double[:, ::1] mean_tags,
    ):
        self.table, self.ledger, self.tags, self.mean_tags = table, ledger, tags, mean_tags
        self.guesses = self.vectors(table.index.most_per_cell // LANES + 1)

    cdef void note(self, const Cell *cell, double value, double prediction) noexcept nogil:
        cdef double excess = max(fabs(value) - 1, 0), total = 0, weight, error
        cdef int64_t k, expert, tag
        for tag in range(self.tags.shape[1]):
            self.mean_tags[cell.flat, tag] = 0
        for k in range(self.table.n_found):
            expert = self.table.offsets[k] // self.table.record_size
            error = value - (<double *>self.guesses)[k]
            self.ledger[expert, 0] += 1
            self.ledger[expert, 1] += (value - prediction) * (value - prediction) - error * error
            self.ledger[expert, 2] += 2 * excess * excess + 4 * (excess > 0)
            weight = self.table.table[self.table.offsets[k]]
            total += weight
            for tag in range(self.tags.shape[1]):
                self.mean_tags[cell.flat, tag] += weight * self.tags[expert, tag]
        for tag in range(self.tags.shape[1]):
            self.mean_tags[cell.flat, tag] /= total
