# Values that have been revealed, for regression on a cell's neighbours.
#
# A cell has one channel for its value and one for each covariate. Sweeps keep a ring of frames.

@cython.final
cdef class History(Owner):
    """A term is the mean of what is known at its `offsets`, (terms, offsets, 3), from the cell:
    now, or else in each of its last `seasons`. Those point back at most `margin` frames more.
    """

    cdef readonly object values, stamps, averages
    cdef double *cells
    cdef int64_t *frame_of_row
    cdef int64_t n_rows, middle, last, frame_size
    cdef int n_channels
    cdef const int64_t *offsets
    cdef const int64_t *seasons
    cdef int n_neighbourhoods, n_offsets, margin
    # In a run by frames: exponential averages of each cell's past, as (cells, rates, channels).
    cdef const double *rates
    cdef int n_rates
    cdef double *smoothed

    def __init__(
        self, int64_t n_rows, int64_t middle, int64_t last, int n_channels,
        const int64_t[:, :, ::1] offsets, const int64_t[::1] seasons, int margin,
        const double[::1] rates,
    ):
        self.n_rows, self.middle, self.last, self.margin = n_rows, middle, last, margin
        self.frame_size, self.n_channels = self.middle * self.last, n_channels
        self.values = np.zeros((n_rows, self.frame_size, n_channels))
        self.stamps = np.full(n_rows, -1, np.int64)
        self.averages = np.full((self.frame_size, len(rates), n_channels), NAN)
        self.cells = <double *>address(self.values)
        self.frame_of_row = <int64_t *>address(self.stamps)
        self.smoothed = <double *>address(self.averages)
        self.offsets, self.n_offsets = <int64_t *>self.keep(offsets), offsets.shape[1]
        self.seasons, self.n_neighbourhoods = <int64_t *>self.keep(seasons), len(seasons)
        self.rates, self.n_rates = <double *>self.keep(rates), len(rates)

    cdef inline int64_t place_of(self, const Cell *cell) noexcept nogil:
        return cell.index[1] * self.last + cell.index[2]

    cdef inline int64_t row_of(self, int64_t frame) noexcept nogil:
        # A ring has a power of two of rows; any other history has a row for every frame.
        return frame if frame < self.n_rows else frame & (self.n_rows - 1)

    cdef inline const double *known_at(self, int64_t frame, int64_t place) noexcept nogil:
        """A cell's channels, or NULL."""
        cdef const double *channels
        if frame < 0 or self.frame_of_row[self.row_of(frame)] != frame:
            return NULL
        channels = self.cells + (self.row_of(frame) * self.frame_size + place) * self.n_channels
        if isnan(channels[0]):
            return NULL
        return channels

    cdef inline double *slot(self, int64_t frame, int64_t place) noexcept nogil:
        """Where to write a cell's channels."""
        cdef int64_t row = self.row_of(frame), k
        cdef double *start = self.cells + row * self.frame_size * self.n_channels
        if self.frame_of_row[row] != frame:
            self.frame_of_row[row] = frame
            for k in range(self.frame_size):
                start[k * self.n_channels] = NAN
        return start + place * self.n_channels

    cdef inline void expect(self, const Cell *cell) noexcept nogil:
        """Ask for the neighbours of a cell that comes soon, where all frames are kept."""
        cdef const int64_t *offset
        cdef int64_t k, flat
        for k in range(self.n_neighbourhoods * self.n_offsets):
            offset = self.offsets + 3 * k
            flat = cell.flat + offset[0] * self.frame_size + offset[1] * self.last + offset[2]
            if <size_t>flat < <size_t>(self.n_rows * self.frame_size):
                prefetch(self.cells + flat * self.n_channels)

    cdef inline bint mean_of(
        self, const int64_t *offset, int n_offsets, const Cell *cell, int64_t frame, int64_t period,
        int64_t n_frames, int channel, double *mean,
    ) noexcept nogil:
        """Of the known neighbours of `cell`, in `n_frames` from `frame` back. False if none is."""
        cdef const double *channels
        cdef int64_t j, k, back, found = 0, _
        cdef double first = NAN, excess = 0  # Summed as differences, equal values stay exact.
        for _ in range(n_offsets):
            j, k = cell.index[1] + offset[1], cell.index[2] + offset[2]
            if <size_t>j < <size_t>self.middle and <size_t>k < <size_t>self.last:
                for back in range(n_frames):
                    channels = self.known_at(frame + offset[0] - back * period, j * self.last + k)
                    if channels:
                        first = first if found else channels[channel]
                        excess, found = excess + (channels[channel] - first), found + 1
            offset += 3
        mean[0] = first + excess / found if found > 1 else first
        return found > 0

    cdef void recall(
        self, const Cell *cell, int64_t lead, int64_t period, double *out,
    ) noexcept nogil:
        """Fill `out`, (terms, channels). An unknown term repeats the first known one, unless it is
        seasonal. If none is known, the first number is NaN. The usual counts are constants.
        """
        if self.n_channels == 1 and self.n_offsets == 1:
            self.recall_with(cell, lead, period, out, 1, 1)
        elif self.n_channels == 1 and self.n_offsets == 2:
            self.recall_with(cell, lead, period, out, 1, 2)
        else:
            self.recall_with(cell, lead, period, out, self.n_channels, self.n_offsets)

    cdef inline void recall_with(
        self, const Cell *cell, int64_t lead, int64_t period, double *out, int n, int n_offsets,
    ) noexcept nogil:
        cdef int term, k, first = -1
        cdef const int64_t *near
        cdef int64_t frame = cell.index[0] + lead, place = self.place_of(cell)
        # All seasonal terms go back equally far, so that their differences mean something.
        cdef int64_t count, reach = min(frame, self.n_rows - 1) - self.margin
        cdef int64_t n_past = quotient(reach, period) if 0 < period <= reach else 0
        cdef bint known = False
        for term in range(self.n_neighbourhoods):
            near, count = self.offsets + 3 * n_offsets * term, min(self.seasons[term], n_past)
            for k in range(n):
                if self.seasons[term]:
                    known = self.mean_of(
                        near, n_offsets, cell, frame - period, period, count, k, &out[term * n + k]
                    )
                else:
                    known = self.mean_of(near, n_offsets, cell, frame, 0, 1, k, &out[term * n + k])
            if known and first < 0:
                first = term
        if first < 0:
            return
        for term in range(self.n_neighbourhoods):
            if isnan(out[term * n]) and not self.seasons[term]:
                for k in range(n):
                    out[term * n + k] = out[first * n + k]
        for k in range(self.n_rates * n):
            out[self.n_neighbourhoods * n + k] = self.smoothed[place * self.n_rates * n + k]

    cdef void add_frame(self, int64_t frame, const double *cells, double reach) noexcept nogil:
        """Keep a finished frame, (cells, channels + 1), and fold it into the exponential averages.

        They start again after a step beyond `reach`, which they would take ages to forget.
        """
        cdef int64_t place
        cdef int k, channel, n = self.n_channels
        cdef double *channels
        cdef double *average
        cdef const double *before
        cdef double rate
        cdef bint stepped
        for place in range(self.frame_size):
            channels = self.slot(frame, place)
            for channel in range(n):
                channels[channel] = cells[place * (n + 1) + channel]
            if isnan(channels[0]):
                continue
            before = self.known_at(frame - 1, place)
            stepped = before == NULL or 0 < reach < fabs(channels[0] - before[0])
            for k in range(self.n_rates):
                average = self.smoothed + (place * self.n_rates + k) * n
                # Early on this is the plain mean, which forgets the first value sooner.
                rate = max(self.rates[k], 1.0 / (frame + 1))
                for channel in range(n):
                    if stepped:
                        average[channel] = channels[channel]
                    average[channel] += rate * (channels[channel] - average[channel])
