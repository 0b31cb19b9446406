# One cell at a time from Python, without the cost of building arrays.

@cython.final
cdef class Shortcut:
    """Serves a learner's plain calls, on rounds that need no terms.

    Each method declines whatever is unusual, and leaves it to the learner's general path, which
    also words the errors. The arrays are the learner's own record of what has been revealed.

    A call holds the GIL throughout, so it needs no lock: it only declines while the general path
    holds the learner's.
    """

    cdef readonly int64_t flat  # The cell that was found last.
    cdef Rounds rounds
    cdef uint8_t[::1] revealed
    cdef int64_t[::1] latest  # The latest frame with a revealed cell.
    cdef int64_t sides[3]
    cdef int64_t size
    cdef int n_dims
    cdef bint endless
    cdef const int64_t[::1] holders

    def __init__(
        self, Rounds rounds, tuple shape, int64_t size, bint endless, uint8_t[::1] revealed,
        int64_t[::1] latest, const int64_t[::1] holders,
    ):
        self.rounds, self.revealed, self.latest, self.holders = rounds, revealed, latest, holders
        self.endless, self.n_dims, self.size = endless, len(shape), size
        for axis, side in enumerate(shape):
            self.sides[axis] = side

    def retire(self):
        """Decline from now on: another thread may still be about to call."""
        self.holders = np.ones(1, np.int64)

    cdef inline bint find(self, Cell *cell, index) except -1:
        cdef int64_t flat = 0, part
        cdef int axis
        if self.holders[0]:
            return False
        if type(index) is tuple and len(<tuple>index) == self.n_dims:
            for axis in range(self.n_dims):
                part = plain_index((<tuple>index)[axis], self.sides[axis])
                if part < 0:
                    return False
                flat = flat * self.sides[axis] + part
        else:
            flat = plain_index(index, self.size)
        if not 0 <= flat < self.size:
            return False
        self.flat = flat
        locate(cell, flat, self.rounds.middle, self.rounds.last)
        return not self.endless or cell.index[0] >= self.latest[0]

    def predict(self, index):
        """The prediction, or None to decline."""
        cdef Cell cell
        return self.rounds.look(&cell, NULL) if self.find(&cell, index) else None

    def update(self, index, value):
        """Whether the value was learned."""
        cdef Cell cell
        cdef double predictions[LANES]
        cdef double number
        cdef int64_t place
        if not (isinstance(value, float) and self.find(&cell, index)):
            return False
        number = value
        place = cell.index[1] * self.rounds.last + cell.index[2] if self.endless else cell.flat
        if not isfinite(number):
            return False
        if self.endless and cell.index[0] > self.latest[0]:
            memset(&self.revealed[0], 0, self.revealed.shape[0])
        if self.revealed[place]:
            return False
        self.rounds.play(&cell, &number, NULL, predictions, True)
        self.revealed[place] = True
        self.latest[0] = max(self.latest[0], cell.index[0])
        return True

    def forecast(self):
        """For a series that is run by frames: the forecast, or None to decline."""
        cdef Cell cell
        locate(&cell, self.rounds.frames_done, 1, 1)
        return None if self.holders[0] else self.rounds.look(&cell, NULL)

    def append(self, value):
        """Whether the value was learned."""
        cdef double forecast
        if self.holders[0] or not isinstance(value, float):
            return False
        for _ in range(self.rounds.n_phases):
            self.rounds.step_frame(value, NULL, &forecast)
        return True


cdef object NUMPY_INTEGER = np.int64


cdef inline int64_t plain_index(index, int64_t limit) except -2:
    """-1 unless `index` is an integer from 0 to below `limit`."""
    cdef int overflow
    cdef long long number
    if type(index) is not int and type(index) is not NUMPY_INTEGER:
        return -1
    number = PyLong_AsLongLongAndOverflow(index, &overflow)
    return number if 0 <= number < limit else -1
