# Feeds blocks of cells to an algorithm without the GIL. The engine keeps blocks short, so that
# Ctrl-C is prompt and always lands between two rounds.

cdef inline void locate(Cell *cell, int64_t flat, int64_t middle, int64_t last) noexcept nogil:
    cdef int64_t row
    cell.flat = flat
    if middle * last == 1:
        cell.index[0], cell.index[1], cell.index[2] = flat, 0, 0
        return
    row = flat // last
    cell.index[2] = flat - row * last
    cell.index[0] = row if middle == 1 else row // middle
    cell.index[1] = row - cell.index[0] * middle


cdef inline void advance(Cell *cell, int direction, int64_t middle, int64_t last) noexcept nogil:
    """The next cell in C order, or the one before: without dividing, within a row."""
    cell.flat += direction
    cell.index[2] += direction
    if not 0 <= cell.index[2] < last:
        locate(cell, cell.flat, middle, last)


cdef class Rounds(Owner):
    """An online algorithm on a grid, for `n_runs` fields at once."""

    cdef int64_t middle, last
    cdef readonly int n_runs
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

    cdef void study(
        self, const Cell *cell, double value, const double *terms, int phase,
    ) noexcept nogil:
        """In a run by frames: learn a cell that has been forecast."""
        cdef double predictions[LANES]
        self.play(cell, &value, terms, predictions, True)

    cdef void close_frame(self) noexcept nogil:
        """In a run by frames: every cell of a frame has been learned."""

    cdef inline void visit(
        self, const Cell *cell, Py_ssize_t t, const double[:, :] values, const uint8_t[:, :] wanted,
        const double[:, ::1] terms, double[:, :] out,
    ) noexcept nogil:
        cdef double given[LANES]
        cdef double predictions[LANES]
        cdef bint learning = False, asked = False
        cdef int run, n_runs = self.n_runs
        for run in range(n_runs):
            given[run] = values[run, t]
            learning |= isfinite(given[run]) != 0
            asked |= wanted[run, t]
        if n_runs > 1:
            for run in range(n_runs, LANES):
                given[run] = NAN
        if learning or asked:
            self.play(cell, given, &terms[t, 0], predictions, learning)
        for run in range(n_runs):
            out[run, t] = predictions[run] if wanted[run, t] or isfinite(given[run]) else NAN

    def run_range(
        self, int64_t first, int direction, const double[:, :] values, const uint8_t[:, :] wanted,
        const double[:, ::1] terms, double[:, :] out,
    ):
        """Play successive cells from `first`.

        `values`, `wanted` and `out` are (runs, cells), and `terms` is (cells, terms). A cell with
        no value is predicted only where it is wanted.
        """
        cdef Cell cell
        cdef Py_ssize_t t
        with nogil:
            locate(&cell, first, self.middle, self.last)
            for t in range(values.shape[1]):
                self.visit(&cell, t, values, wanted, terms, out)
                advance(&cell, direction, self.middle, self.last)

    def run_cells(
        self, const int64_t[:] cells, const double[:, :] values, const uint8_t[:, :] wanted,
        const double[:, ::1] terms, double[:, :] out,
    ):
        """As run_range, for a list of cells."""
        cdef Cell cell, upcoming
        cdef Py_ssize_t t, count = cells.shape[0]
        with nogil:
            if count:
                locate(&upcoming, cells[0], self.middle, self.last)
            for t in range(count):
                cell = upcoming
                if t + 1 < count:
                    locate(&upcoming, cells[t + 1], self.middle, self.last)
                    self.expect(&upcoming)
                self.visit(&cell, t, values, wanted, terms, out)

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
            self.study(&cell, value, terms, self.phase)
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
