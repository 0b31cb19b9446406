"""Quantiles of the coming value, from the errors of any model's predictions.

omadre._online.quantiles allocates the arrays and checks their shapes. Levels increase.
"""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, fmod, isfinite, log2, pow, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

import numpy as np

include "pile.pxi"
include "error_size.pxi"
include "quantiles/pool.pxi"
include "quantiles/experts.pxi"
include "quantiles/held.pxi"


# What is kept of a run by cells, or of each cell in a run by frames.
cdef struct Series:
    double count
    double age  # Frames since the last value.
    double latest
    Pile low
    Pile high


SERIES_WIDTH = sizeof(Series) // sizeof(double)


@cython.final
cdef class Tracker:
    """`first` follows the errors a step ahead. In a run by frames, `later` follows those of the
    longer bands of leads, each over the size that was expected of it."""

    cdef Experts first, later
    cdef PileRule pile_rule
    cdef double low, high  # The given bounds,
    cdef double least, most  # and those of the series at hand.
    cdef int64_t middle, last
    cdef int n_levels
    cdef double[:, ::1] series, notes
    cdef double[:, ::1] scratch  # Two rows of quantiles, and one for those that nobody wants.
    cdef object traced

    def __init__(
        self, Experts first, Experts later, PileRule pile_rule, bounds, frame_shape, series,
    ):
        self.first, self.later, self.pile_rule, self.series = first, later, pile_rule, series
        self.low, self.high = bounds
        self.middle, self.last = frame_shape
        self.n_levels, self.scratch = first.n_levels, np.empty((3, first.n_levels))
        self.traced = np.empty(2 + later.n_bands) if later else None
        self.notes = np.empty((len(series), max(first.note_width, (later or first).note_width)))

    cdef inline void find_cell(self, int64_t frame, int64_t place, int64_t *cell) noexcept nogil:
        cell[0], cell[1], cell[2] = frame, 0, place
        if self.middle > 1:
            cell[1], cell[2] = place // self.last, place % self.last

    cdef inline void find_limits(self, const Series *series) noexcept nogil:
        self.least = pile_hold(&series.low, &self.pile_rule, series.count, self.low)
        self.most = -pile_hold(&series.high, &self.pile_rule, series.count, -self.high)

    cdef inline double bounded(self, double x) noexcept nogil:
        x = self.least if x < self.least else x
        return self.most if x > self.most else x

    cdef inline void issue(
        self, double mean, double *quantiles, double *out, Py_ssize_t stride,
    ) noexcept nogil:
        """Put the quantiles of the error around `mean`, in order."""
        cdef double x
        cdef int level, k
        for level in range(self.n_levels):
            x, k = self.bounded(mean + quantiles[level]), level
            while k and out[(k - 1) * stride] > x:
                out[k * stride] = out[(k - 1) * stride]
                k -= 1
            out[k * stride] = x

    cdef inline void compare(self, Note *note, double mean, double value) noexcept nogil:
        """A quantile that a bound holds at the very value has no loss, and so no gradient."""
        cdef double *quantiles = &self.scratch[0, 0]
        cdef double error = value - mean
        cdef int level
        if not isfinite(error):
            return
        if fabs(error) <= self.first.tuning.rounding * fabs(value):
            error = 0
        self.first.compare(note, quantiles, error)
        for level in range(self.n_levels):
            if self.bounded(mean + quantiles[level]) == value:
                self.first.gradients(note)[level] = 0

    cdef inline void note_value(self, Series *series, double value) noexcept nogil:
        if isfinite(value):
            pile_learn(&series.low, value, series.latest)
            pile_learn(&series.high, -value, -series.latest)
            series.count, series.latest, series.age = series.count + 1, value, 0

    def play_cells(
        self, const int64_t[:] cells, const double[:] values, const double[:] means,
        double[:, :] out,
    ):
        """Give each cell its quantiles, (levels, cells), and then learn its value, if any."""
        cdef Py_ssize_t k, stride = out.strides[0] // <Py_ssize_t>sizeof(double)
        with nogil:
            for k in range(cells.shape[0]):
                self.play_cell(cells[k], values[k], means[k], &out[0, k], stride)

    cdef void play_cell(
        self, int64_t flat, double value, double mean, double *out, Py_ssize_t stride,
    ) noexcept nogil:
        cdef Series *series = <Series *>&self.series[0, 0]
        cdef Note *note = <Note *>&self.notes[0, 0]
        cdef int64_t cell[3]
        cdef int64_t size = self.middle * self.last, frame = flat // size if size > 1 else flat
        self.find_cell(frame, flat - frame * size, cell)
        self.find_limits(series)
        mean = self.bounded(mean)
        self.first.assess(cell, 0, 1, note, &self.scratch[0, 0])
        self.issue(mean, &self.scratch[0, 0], out, stride)
        self.compare(note, mean, value)
        if isfinite(note.size):
            self.first.learn(note)
        self.note_value(series, value)

    cdef inline void assess_lead(
        self, const int64_t *cell, double lead, double size, Note *note,
    ) noexcept nogil:
        """Leave the error's quantiles in the scratch, from the two bands nearest to `lead`."""
        cdef double *quantiles = &self.scratch[0, 0]
        cdef double *above = &self.scratch[1, 0]
        cdef double band, part, phase
        cdef int level
        self.first.assess(cell, 0, 1, note, quantiles)
        if lead == 1:
            return
        if not size > 0:  # As for a random walk.
            for level in range(self.n_levels):
                quantiles[level] *= sqrt(lead)
            return
        if note.local:  # A calm or a storm lasts a while.
            part = note.local / self.first.scales(note)[USUAL]
            size *= pow(part, pow(self.first.tuning.fading, sqrt(lead - 1)))
        band = min(max(log2(lead + 0.5) - 1.5, 0.0), self.later.n_bands - 1.0)
        part, phase = band - <int64_t>band, self.first.phase_for_later(cell, note)
        self.later.assess(cell, <int64_t>band, phase, note, quantiles)
        self.later.assess(cell, <int64_t>band + (part > 0), phase, note, above)
        for level in range(self.n_levels):
            quantiles[level] = size * (quantiles[level] + part * (above[level] - quantiles[level]))
        note.size = NAN

    cdef inline void learn_frame(self, Experts experts, int64_t frame, int band) noexcept nogil:
        """Learn all notes. They were made first, so no cell of a frame has helped another."""
        cdef int64_t cell[3]
        cdef Py_ssize_t place
        for place in range(self.notes.shape[0]):
            if isfinite((<Note *>&self.notes[place, 0]).size):
                if self.notes.shape[0] > 1:
                    self.find_cell(frame, place, cell)
                    experts.locate(cell, band)
                experts.learn(<Note *>&self.notes[place, 0])

    def play_frames(
        self, int64_t first, const double[:, :] frames, const double[:, :] means,
        const double[:, :, :] trace, double[:, :, :] out,
    ):
        """Give each frame its quantiles, (levels, frames, cells), and then learn it.

        The first row of `trace` has the size that is expected of each error. Row b has the
        errors of earlier forecasts in band b, over their expected sizes, or NaN.
        """
        cdef Py_ssize_t t, place, stride = out.strides[0] // <Py_ssize_t>sizeof(double)
        cdef int band
        with nogil:
            for t in range(frames.shape[0]):
                for place in range(frames.shape[1]):
                    self.meet(
                        first + t, place, frames[t, place], means[t, place], trace[0, t, place],
                        &out[0, t, place], stride,
                    )
                self.learn_frame(self.first, first + t, 0)
                for band in range(self.later.n_bands):
                    self.learn_band(first + t, band, &trace[1 + band, t, 0])

    cdef void meet(
        self, int64_t frame, Py_ssize_t place, double value, double mean, double size, double *out,
        Py_ssize_t stride,
    ) noexcept nogil:
        """Give a cell of a frame its quantiles, and note what there is to learn."""
        cdef Series *series = <Series *>&self.series[place, 0]
        cdef Note *note = <Note *>&self.notes[place, 0]
        cdef int64_t cell[3]
        self.find_cell(frame, place, cell)
        self.find_limits(series)
        mean = self.bounded(mean)
        self.assess_lead(cell, series.age + 1, size, note)
        self.issue(mean, &self.scratch[0, 0], out, stride)
        if not series.age:
            self.compare(note, mean, value)
        series.age += series.count > 0
        self.note_value(series, value)

    cdef inline void learn_band(self, int64_t frame, int band, const double *errors) noexcept nogil:
        cdef int64_t cell[3]
        cdef Py_ssize_t place
        cdef Note *note
        cdef double phase
        for place in range(self.notes.shape[0]):
            note = <Note *>&self.notes[place, 0]
            note.size = NAN
            if isfinite(errors[place]):
                self.find_cell(frame, place, cell)
                phase = self.first.phase_for_later(cell, note)
                self.later.assess(cell, band, phase, note, &self.scratch[0, 0])
                self.later.compare(note, &self.scratch[0, 0], errors[place])
        self.learn_frame(self.later, frame, band)

    def look_ahead(
        self, int64_t first, int64_t ahead, const double[:, :] means, const double[:, :] sizes,
        double[:, :, :] out,
    ):
        """Change nothing. `first` is the next frame, and the arrays begin `ahead` after it."""
        cdef Py_ssize_t t, place, stride = out.strides[0] // <Py_ssize_t>sizeof(double)
        cdef int64_t cell[3]
        cdef Series *series
        cdef double lead, mean
        with nogil:
            for t in range(means.shape[0]):
                for place in range(means.shape[1]):
                    series = <Series *>&self.series[place, 0]
                    self.find_cell(first + ahead + t, place, cell)
                    self.find_limits(series)
                    lead, mean = series.age + ahead + t + 1, self.bounded(means[t, place])
                    self.assess_lead(cell, lead, sizes[t, place], <Note *>&self.notes[0, 0])
                    self.issue(mean, &self.scratch[0, 0], &out[0, t, place], stride)


include "quantiles/shortcuts.pxi"
