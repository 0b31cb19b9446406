# Many short fields in one call, where setting up for each would cost more than its rounds.

cdef struct Saved:
    void *live
    const void *copy
    size_t n_bytes


def run_fields(
    Rounds rounds, list state, const int64_t[::1] cells, const double[:, :] values,
    const uint8_t[:, :] wanted, const double[:, :, ::1] terms, double[:, :] out,
):
    """Play `cells` in each field in turn, each from what the arrays of `state` now hold.

    `terms` is (fields or 1, cells, terms) and the others are (fields, cells), in the grid's order.
    """
    cdef Owner owner = Owner()
    cdef Saved *saved = <Saved *>owner.integers(len(state) * sizeof(Saved) // sizeof(int64_t))
    cdef Block block = block_from(values, wanted, terms[0], out)
    cdef Cell cell
    cdef int64_t field, k, n_saved = len(state)
    for k in range(n_saved):
        saved[k] = Saved(address(state[k]), owner.keep(state[k].copy()), state[k].nbytes)
    with nogil:
        for field in range(values.shape[0]):
            for k in range(n_saved):
                memcpy(saved[k].live, saved[k].copy, saved[k].n_bytes)
            block.values.start = <char *>&values[field, 0]
            block.wanted.start = <char *>&wanted[field, 0]
            block.out.start = <char *>&out[field, 0]
            block.terms = &terms[min(field, terms.shape[0] - 1), 0, 0]
            for k in range(cells.shape[0]):
                locate(&cell, cells[k], rounds.middle, rounds.last)
                rounds.visit(&cell, &block, cells[k])
