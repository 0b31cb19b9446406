# For a model that does not try its own forecasts at longer leads, its forecast of the next frame
# is held, and stands for them.

cdef struct HeldCell:
    double age
    ErrorSize usual


# One for each lead follows a HeldCell.
cdef struct HeldForecast:
    double forecast
    double size


HELD_WIDTHS = sizeof(HeldCell) // sizeof(double), sizeof(HeldForecast) // sizeof(double)


@cython.final
cdef class Held:
    """Works in place on `state`, which has a row for each cell. `leads` has one for each band
    but the first, and errors are taken to grow as this `power` of the lead."""

    cdef SizeTuning tuning
    cdef double power
    cdef const int64_t[::1] leads
    cdef double[:, ::1] state

    def __init__(self, SizeTuning tuning, double power, leads, state):
        self.tuning, self.power, self.leads, self.state = tuning, power, leads, state

    cdef inline double growth(self, double lead) noexcept nogil:
        return pow(lead, self.power) if lead > 1 else 1

    cdef inline double size(self, const HeldCell *cell, double ahead) noexcept nogil:
        return expected_size(&self.tuning, &cell.usual) * self.growth(cell.age + ahead)

    def play(
        self, int64_t first, const double[:, :] frames, const double[:, :] forecasts,
        double[:, :, :] trace,
    ):
        """Fill in `trace`, as the bank does."""
        cdef Py_ssize_t t, place, band
        cdef int64_t turn
        cdef HeldCell *cell
        cdef HeldForecast *held
        cdef double error
        with nogil:
            for t in range(frames.shape[0]):
                for band in range(self.leads.shape[0]):
                    turn = (first + t) % self.leads[band]
                    if 0 < turn < self.leads[band] - 1:
                        continue
                    for place in range(frames.shape[1]):
                        cell = <HeldCell *>&self.state[place, 0]
                        held = <HeldForecast *>(cell + 1) + band
                        if not turn:
                            held.forecast = forecasts[t, place]
                            held.size = self.size(cell, self.leads[band])
                        elif held.size:
                            error = frames[t, place] - held.forecast
                            trace[1 + band, t, place] = error / held.size
                for place in range(frames.shape[1]):
                    cell = <HeldCell *>&self.state[place, 0]
                    trace[0, t, place] = self.size(cell, 1)
                    error = frames[t, place] - forecasts[t, place]
                    if isfinite(error):
                        learn_size(&self.tuning, &cell.usual, error / self.growth(cell.age + 1), 0)
                    cell.age = 0 if isfinite(error) else cell.age + (cell.usual.count > 0)

    def look_ahead(self, double[:, :] sizes):
        cdef Py_ssize_t t, place
        with nogil:
            for t in range(sizes.shape[0]):
                for place in range(sizes.shape[1]):
                    sizes[t, place] = self.size(<HeldCell *>&self.state[place, 0], t + 1)
