"""A bank of exponential-smoothing filters for each cell, which forecasts at any lead.

A candidate is one filter on one seasonal decomposition. A few forecasts are always pending in
each band of leads, and when one's value comes, the candidates are charged for it and another is
made. omadre._online.forecasting allocates the arrays and checks their shapes.
"""

cimport cython
from libc.math cimport INFINITY, NAN, copysign, fabs, floor, fmod, hypot, isfinite, log, pow, sqrt
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memset

from omadre._kernels.vector cimport (
    LANES, across, clip, exponential, highest_bit, lane, larger, load, splat, store, vec,
)

import numpy as np

include "pile.pxi"
include "error_size.pxi"
include "forecasting/plan.pxi"
include "forecasting/records.pxi"
include "forecasting/cycles.pxi"
include "forecasting/filters.pxi"
include "forecasting/weights.pxi"
include "forecasting/guards.pxi"
include "forecasting/issuing.pxi"
include "forecasting/spread.pxi"
include "forecasting/schedule.pxi"
include "forecasting/round.pxi"
include "forecasting/pooling.pxi"

cdef enum:
    GROUP = 32  # This many cells go through the frames together, and stay in the cache.


@cython.final
cdef class Bank:
    """Works in place on `state`, which has a row for each cell. `offsets` says where in a row
    each of a Cell's arrays begins.

    Threads may call the methods that take a `start` and a `stop` at once, for different cells.
    """

    cdef public int64_t frames_done
    # For append_value(): where to keep the recent inputs, and the frame to leave to Python.
    cdef public double[:, :, ::1] ring
    cdef public int64_t next_review
    cdef Plan plan
    cdef Scratch scratch  # For the methods that hold the GIL.
    cdef object kept
    cdef double[:, ::1] state
    cdef const int64_t[::1] offsets, blocks
    cdef int64_t[::1] due  # As in a Schedule.
    cdef const double[:, :, ::1] log_priors
    cdef const double[:, ::1] prior_trust

    def __init__(
        self, BankTuning tuning, PileRule pile_rule, const double[:, ::1] filters,
        const double[:, ::1] decompositions, const double[:, ::1] tables,
        const double[:, ::1] table_rates, const double[:, ::1] sharing,
        const int64_t[::1] slot_bands, const int64_t[::1] offsets, const int64_t[::1] blocks,
        double[:, ::1] state, int64_t[::1] due, const double[:, :, ::1] log_priors,
        const double[:, ::1] prior_trust,
    ):
        cdef int n_filters = filters.shape[1], k
        cdef double[:, ::1] fadings = np.empty((TABLED_LEADS, 3 * n_filters))
        cdef Plan *plan = &self.plan
        plan.tuning, plan.pile_rule = tuning, pile_rule
        plan.n_filters, plan.n_vectors, plan.filters = n_filters, n_filters // LANES, &filters[0, 0]
        plan.n_decompositions = decompositions.shape[0]
        plan.n_candidates = n_filters * plan.n_decompositions
        plan.decompositions = <Decomposition *>&decompositions[0, 0]
        for k in range(plan.n_decompositions):
            plan.n_additive += not plan.decompositions[k].multiplies
        plan.n_bands, plan.sharing = sharing.shape[1], &sharing[0, 0]
        plan.n_slots, plan.slot_bands = slot_bands.shape[0], &slot_bands[0]
        plan.n_tables, plan.fadings = tables.shape[0], <Fading *>&fadings[0, 0]
        if plan.n_tables:
            plan.tables, plan.table_rates = <Table *>&tables[0, 0], &table_rates[0, 0]
        tabulate_fading(plan, <Fading *>&fadings[0, 0])
        self.kept = [filters, decompositions, tables, table_rates, sharing, slot_bands, fadings]
        self.kept.append(self.make_room(&self.scratch))
        self.offsets, self.blocks, self.state, self.due = offsets, blocks, state, due
        self.log_priors, self.prior_trust = log_priors, prior_trust

    def expect_sizes(self, SizeTuning size_tuning, GrowthTuning growth_tuning):
        """From now on, give each forecast the size of error that is expected of it."""
        self.plan.sizing = True
        self.plan.size_tuning, self.plan.growth_tuning = size_tuning, growth_tuning

    cdef object make_room(self, Scratch *scratch):
        """Point `scratch` into a new array, which the caller must keep."""
        cdef const Plan *plan = &self.plan
        cdef int n_phases = plan.n_slots * plan.n_tables * sizeof(Phase) // sizeof(double)
        cdef double[::1] room = np.empty(2 * plan.n_candidates + 3 * plan.n_filters + n_phases)
        scratch.weights, scratch.candidates = &room[0], &room[plan.n_candidates]
        scratch.fading = <Fading *>(scratch.candidates + plan.n_candidates)
        scratch.phases = <Phase *>(scratch.fading + plan.n_vectors)
        return room

    cdef inline Cell cell_at(self, Py_ssize_t place) noexcept nogil:
        cdef double *row = &self.state[place, 0]
        cdef const int64_t *at = &self.offsets[0]
        return Cell(
            <Record *>(row + at[0]), <Adjusted *>(row + at[1]), row + at[2], row + at[3],
            row + at[4], <Pending *>(row + at[5]), row + at[6], <Band *>(row + at[7]),
            row + at[8], <Trust *>(row + at[9]), &self.log_priors[self.blocks[place], 0, 0],
            &self.prior_trust[self.blocks[place], 0],
        )

    def play(
        self, Py_ssize_t start, Py_ssize_t stop, const double[:, :] frames,
        const double[:, :] regressions, const double[:, :] effects, double[:, :] out,
        double[:, :, :] trace = None,
    ):
        """Forecast and then learn some cells of each frame. `advance` follows, once all have been.

        The arrays are (frames, cells). `regressions` are the regression's forecasts, or NaN, and
        `effects` the covariates' part of them, or None. `trace` is filled in for the `Tracker` of
        quantiles.
        """
        cdef Py_ssize_t stride = 0 if trace is None else trace.strides[0] // sizeof(double)
        cdef Py_ssize_t t, place
        cdef Schedule schedule
        cdef Scratch scratch
        cdef Cell cell
        _room = self.make_room(&scratch)
        with nogil:
            while start < stop:
                memcpy(schedule.due, &self.due[0], self.plan.n_slots * sizeof(int64_t))
                for t in range(frames.shape[0]):
                    schedule_frame(&self.plan, &schedule, self.frames_done + t, scratch.phases)
                    for place in range(start, min(start + <int>GROUP, stop)):
                        cell = self.cell_at(place)
                        out[t, place] = play_cell(
                            &self.plan, &cell, &scratch, &schedule, frames[t, place],
                            regressions[t, place], 0 if effects is None else effects[t, place],
                            NULL if trace is None else &trace[0, t, place], stride,
                        )
                start += <int>GROUP

    def advance(self, int64_t n_frames):
        cdef Schedule schedule
        self.walk(&schedule, n_frames, NULL)

    cdef void walk(self, Schedule *schedule, int64_t n_frames, Phase *phases) noexcept:
        memcpy(schedule.due, &self.due[0], self.plan.n_slots * sizeof(int64_t))
        for _ in range(n_frames):
            schedule_frame(&self.plan, schedule, self.frames_done, phases)
            self.frames_done += 1
        memcpy(&self.due[0], schedule.due, self.plan.n_slots * sizeof(int64_t))

    def add_evidence(
        self, Py_ssize_t start, Py_ssize_t stop, double[:, :, ::1] evidence,
        double[:, :, ::1] trust, double[::1] counts,
    ):
        """Add each cell's losses and `Trust` to those of its block, which no other thread has."""
        cdef Py_ssize_t place, block
        cdef Cell cell
        with nogil:
            for place in range(start, stop):
                cell, block = self.cell_at(place), self.blocks[place]
                add_cell_evidence(
                    &self.plan, &cell, &evidence[block, 0, 0], &trust[block, 0, 0], &counts[block]
                )

    def look_ahead(
        self, Py_ssize_t start, Py_ssize_t stop, const double[:] regression,
        const double[:, :] effects, double[:, :] out, double[:, :] sizes = None,
    ):
        """Forecast some cells, and change nothing.

        `regression` is for the next frame. The other arrays are (frames, cells).
        """
        cdef Py_ssize_t place, t
        cdef Scratch scratch
        cdef Cell cell
        cdef double departure, size
        _room = self.make_room(&scratch)
        with nogil:
            for place in range(start, stop):
                cell = self.cell_at(place)
                for t in range(out.shape[0]):
                    find_phases(&self.plan, self.frames_done + t, scratch.phases)
                    out[t, place] = look_at(
                        &self.plan, &cell, &scratch, t + 1, regression[place],
                        0 if effects is None else effects[t, place], &departure, &size,
                    )
                    if sizes is not None:
                        sizes[t, place] = size

    # One value of a series at a time. `look` and `learn` are the forecast and append of the
    # regression's Shortcut. These hold the GIL as that does, and decline where it does.

    def forecast_value(self, look):
        cdef Cell cell = self.cell_at(0)
        cdef double departure, size
        regression = look() if self.frames_done < self.next_review else None
        if regression is None:
            return None
        find_phases(&self.plan, self.frames_done, self.scratch.phases)
        return look_at(&self.plan, &cell, &self.scratch, 1, regression, 0, &departure, &size)

    def append_value(self, value, look, learn, double[::1] traced = None):
        """`traced` gets the forecast that the value had, and then the trace."""
        cdef Cell cell = self.cell_at(0)
        cdef Schedule schedule
        cdef Py_ssize_t row
        cdef double forecast
        if not (isinstance(value, float) and isfinite(value)):
            return False
        regression = look() if self.frames_done + 1 < self.next_review else None
        if regression is None or not learn(value):
            return False
        row = self.frames_done % self.ring.shape[1]
        self.ring[0, row, 0], self.ring[1, row, 0] = value, regression
        self.walk(&schedule, 1, self.scratch.phases)
        forecast = play_cell(
            &self.plan, &cell, &self.scratch, &schedule, value, regression, 0,
            NULL if traced is None else &traced[1], 1,
        )
        if traced is not None:
            traced[0] = forecast
        return True
