# Feeds blocks of cells to an algorithm without the GIL. Blocks are short, so that Ctrl-C
# is prompt and always lands between two rounds.

cdef inline int64_t quotient(int64_t a, int64_t b) noexcept nogil:
    """Many processors divide 32 bits three times as fast as 64."""
    return <unsigned>a // <unsigned>b if (a | b) >> 32 == 0 else a // b


cdef inline void locate(Cell *cell, int64_t flat, int64_t middle, int64_t last) noexcept nogil:
    cdef int64_t row
    cell.flat = flat
    if middle * last == 1:
        cell.index[0], cell.index[1], cell.index[2] = flat, 0, 0
        return
    row = quotient(flat, last)
    cell.index[2] = flat - row * last
    cell.index[0] = row if middle == 1 else quotient(row, middle)
    cell.index[1] = row - cell.index[0] * middle


cdef inline void advance(Cell *cell, int direction, int64_t middle, int64_t last) noexcept nogil:
    """The next cell in C order, or the one before: without dividing, within a row."""
    cell.flat += direction
    cell.index[2] += direction
    if not 0 <= cell.index[2] < last:
        locate(cell, cell.flat, middle, last)


cdef struct Strided:
    char *start
    Py_ssize_t run_stride
    Py_ssize_t cell_stride


cdef struct Block:
    int64_t count
    Strided values
    Strided wanted
    Strided out
    const double *terms
    int64_t n_terms


cdef inline char *element(const Strided *array, int run, int64_t t) noexcept nogil:
    return array.start + run * array.run_stride + t * array.cell_stride


cdef inline double *number_at(const Strided *array, int64_t t) noexcept nogil:
    return <double *>element(array, 0, t)


cdef Block block_from(
    const double[:, :] values, const uint8_t[:, :] wanted, const double[:, ::1] terms,
    double[:, :] out,
) except *:
    """One or more cells. `terms` is (cells, terms), and the others are (runs, cells).

    A cell with no value is predicted only where it is wanted.
    """
    return Block(
        values.shape[1],
        Strided(<char *>&values[0, 0], values.strides[0], values.strides[1]),
        Strided(<char *>&wanted[0, 0], wanted.strides[0], wanted.strides[1]),
        Strided(<char *>&out[0, 0], out.strides[0], out.strides[1]),
        &terms[0, 0],
        terms.shape[1],
    )


cdef class Rounds(Owner):
    """An online algorithm on a grid, for `n_runs` fields at once."""

    cdef int64_t middle, last
    cdef int n_runs
    # Progress in a run by frames. Each phase of a frame takes a step for each cell: first all
    # the forecasts, then one or more passes that learn.
    cdef int n_phases, phase
    cdef int64_t place
    cdef public int64_t frames_done

    cdef void play(
        self, const Cell *cell, const double *values, const double *terms, double *predictions,
        bint learning,
    ) noexcept nogil:
        """Predict a cell in each run; then, if `learning`, learn the values that are finite."""

    cdef void expect(self, const Cell *cell) noexcept nogil:
        """A hint that `cell` comes after the next one."""

    cdef void revisit(
        self, const Cell *cell, double value, const double *terms, int phase,
    ) noexcept nogil:
        """In a run by frames: learn a cell that has been forecast."""
        cdef double predictions[LANES]
        self.play(cell, &value, terms, predictions, True)

    cdef void close_frame(self) noexcept nogil:
        """In a run by frames: every cell of a frame has been learned."""

    cdef inline void visit(self, const Cell *cell, const Block *block, int64_t t) noexcept nogil:
        cdef double given[LANES]
        cdef double predictions[LANES]
        cdef bint asked[LANES]
        cdef bint learning = False, playing = False
        cdef int run, n_runs = self.n_runs
        store(given, splat(NAN))
        for run in range(n_runs):
            given[run] = (<double *>element(&block.values, run, t))[0]
            learning |= isfinite(given[run]) != 0
            asked[run] = isfinite(given[run]) or element(&block.wanted, run, t)[0]
            playing |= asked[run]
        if playing:
            self.play(cell, given, block.terms + t * block.n_terms, predictions, learning)
        for run in range(n_runs):
            (<double *>element(&block.out, run, t))[0] = predictions[run] if asked[run] else NAN

    cdef void play_range(self, int64_t first, int direction, const Block *block) noexcept nogil:
        cdef Cell cell
        cdef int64_t t
        locate(&cell, first, self.middle, self.last)
        for t in range(block.count):
            self.visit(&cell, block, t)
            advance(&cell, direction, self.middle, self.last)

    def run_range(
        self, int64_t first, int direction, const double[:, :] values, const uint8_t[:, :] wanted,
        const double[:, ::1] terms, double[:, :] out,
    ):
        """Play successive cells from `first`. The arrays are as for block_from."""
        cdef Block block = block_from(values, wanted, terms, out)
        with nogil:
            self.play_range(first, direction, &block)

    def run_cells(
        self, const int64_t[:] cells, const double[:, :] values, const uint8_t[:, :] wanted,
        const double[:, ::1] terms, double[:, :] out,
    ):
        """Play a list of cells."""
        cdef Block block = block_from(values, wanted, terms, out)
        cdef Cell cell, upcoming
        cdef int64_t t
        with nogil:
            locate(&upcoming, cells[0], self.middle, self.last)
            for t in range(block.count):
                cell = upcoming
                if t + 1 < block.count:
                    locate(&upcoming, cells[t + 1], self.middle, self.last)
                    self.expect(&upcoming)
                self.visit(&cell, &block, t)

    def run_frames(
        self, const double[:, :] frames, const double[:, :, ::1] terms, double[:, :] out,
        int64_t budget,
    ):
        """Forecast and then learn each frame, for at most `budget` steps. One run only.

        `frames` and `out` are (frames, cells), and `terms` is (frames, cells, terms).
        """
        cdef int64_t first = self.frames_done, t = 0, k
        with nogil:
            while budget > 0 and t < frames.shape[0]:
                k = self.place
                self.step_frame(frames[t, k], &terms[t, k, 0], &out[t, k])
                budget, t = budget - 1, self.frames_done - first

    cdef inline void step_frame(
        self, double value, const double *terms, double *out,
    ) noexcept nogil:
        cdef int64_t size = self.middle * self.last
        cdef Cell cell
        locate(&cell, self.frames_done * size + self.place, self.middle, self.last)
        if self.phase == 0:
            out[0] = self.look(&cell, terms)
        elif isfinite(value):
            self.revisit(&cell, value, terms, self.phase)
        self.place += 1
        if self.place == size:
            self.phase, self.place = self.phase + 1, 0
        if self.phase == self.n_phases:
            self.close_frame()
            self.frames_done, self.phase = self.frames_done + 1, 0

    cdef inline double look(self, const Cell *cell, const double *terms) noexcept nogil:
        cdef double predictions[LANES]
        cdef double nothing = NAN
        self.play(cell, &nothing, terms, predictions, False)
        return predictions[0]
