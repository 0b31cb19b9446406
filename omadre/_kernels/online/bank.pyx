"""A bank of exponential-smoothing filters for each cell, which forecasts at any lead.

A candidate is one filter on one seasonal decomposition. A few forecasts are always pending in
each band of leads, and when one's value comes, the candidates are charged for it and another is
made. omadre._online.forecasting allocates the arrays and checks their shapes.
"""

cimport cython
from libc.math cimport INFINITY, NAN, copysign, fabs, floor, fmod, hypot, isfinite, pow, sqrt
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from omadre._kernels.vector cimport (
    LANES, across, clip, exponential, highest_bit, lane, larger, load, splat, store, vec,
)

import numpy as np

include "pile.pxi"
include "error_size.pxi"
include "forecasting/records.pxi"
include "forecasting/cycles.pxi"
include "forecasting/filters.pxi"
include "forecasting/weights.pxi"
include "forecasting/guards.pxi"
include "forecasting/issuing.pxi"
include "forecasting/spread.pxi"


cdef inline int64_t next_lead(int64_t frame, int64_t slot, int64_t band) noexcept nogil:
    """Fibonacci hashing spreads the leads over the band, out of step with any season."""
    cdef uint64_t fraction = (<uint64_t>(frame + 7 * slot) * 2654435769ULL) & 0xFFFFFFFFULL
    return (<int64_t>1 << band) + <int64_t>(fraction << band >> 32)


@cython.final
cdef class Bank:
    """Works in place on `state`, which has a row for each cell. `offsets` says where in a row
    each of a Cell's arrays begins."""

    cdef public int64_t frames_done
    # For append_value(): where to keep the recent inputs, and the frame to leave to Python.
    cdef public double[:, :, ::1] ring
    cdef public int64_t next_review
    cdef Plan plan
    cdef bint sizing
    cdef SizeTuning size_tuning
    cdef GrowthTuning growth_tuning
    cdef object kept
    cdef double[:, ::1] state
    cdef const int64_t[::1] offsets, slot_bands, blocks
    cdef int64_t[::1] due  # The frame that each pending forecast is for.
    cdef const double[:, :, ::1] log_priors
    cdef const double[:, ::1] prior_trust
    cdef Phase *phases  # For each slot.
    cdef Fading *fading
    cdef double *weights
    cdef double *candidates

    def __init__(
        self, BankTuning tuning, PileRule pile_rule, const double[:, ::1] filters,
        const double[:, ::1] decompositions, const double[:, ::1] tables,
        const double[:, ::1] table_rates, const double[:, ::1] sharing,
        const int64_t[::1] slot_bands, const int64_t[::1] offsets, const int64_t[::1] blocks,
        double[:, ::1] state, int64_t[::1] due, const double[:, :, ::1] log_priors,
        const double[:, ::1] prior_trust,
    ):
        cdef int n_filters = filters.shape[1], n_tables = tables.shape[0]
        cdef int n_candidates = n_filters * decompositions.shape[0]
        cdef int n_phases = slot_bands.shape[0] * n_tables * sizeof(Phase) // sizeof(double)
        cdef double[::1] scratch = np.zeros(2 * n_candidates + 3 * n_filters + n_phases)
        cdef Plan *plan = &self.plan
        cdef int k
        plan.tuning, plan.pile_rule = tuning, pile_rule
        plan.n_filters, plan.n_vectors, plan.filters = n_filters, n_filters // LANES, &filters[0, 0]
        plan.n_decompositions, plan.n_candidates = decompositions.shape[0], n_candidates
        plan.decompositions = <Decomposition *>&decompositions[0, 0]
        for k in range(plan.n_decompositions):
            plan.n_additive += not plan.decompositions[k].multiplies
        plan.n_bands, plan.sharing, plan.n_tables = sharing.shape[1], &sharing[0, 0], n_tables
        if n_tables:
            plan.tables, plan.table_rates = <Table *>&tables[0, 0], &table_rates[0, 0]
        self.kept = filters, decompositions, tables, table_rates, sharing, scratch
        self.slot_bands, self.offsets, self.blocks = slot_bands, offsets, blocks
        self.state, self.due = state, due
        self.log_priors, self.prior_trust = log_priors, prior_trust
        self.weights, self.candidates = &scratch[0], &scratch[n_candidates]
        self.fading = <Fading *>(self.candidates + n_candidates)
        self.phases = <Phase *>(self.fading + self.plan.n_vectors)

    def expect_sizes(self, SizeTuning size_tuning, GrowthTuning growth_tuning):
        """From now on, give each forecast the size of error that is expected of it."""
        self.sizing, self.size_tuning, self.growth_tuning = True, size_tuning, growth_tuning

    cdef inline Cell cell_at(self, Py_ssize_t place) noexcept nogil:
        cdef double *row = &self.state[place, 0]
        cdef const int64_t *at = &self.offsets[0]
        return Cell(
            <Record *>(row + at[0]), <Adjusted *>(row + at[1]), row + at[2], row + at[3],
            row + at[4], <Pending *>(row + at[5]), row + at[6], <Band *>(row + at[7]),
            row + at[8], <Trust *>(row + at[9]), &self.log_priors[self.blocks[place], 0, 0],
            &self.prior_trust[self.blocks[place], 0],
        )

    cdef void forecast(
        self, const Cell *cell, int64_t ahead, const Phase *phases, double *candidates,
        Pending *pending,
    ) noexcept nogil:
        """The mixture for the frame `ahead` - 1 after this one."""
        pending.lead = cell.record.age + ahead
        find_fading(&self.plan, pending.lead, self.fading)
        forecast_candidates(&self.plan, cell, pending.lead, self.fading, phases, candidates)
        weigh(&self.plan, cell, pending.lead, self.weights)
        mix(&self.plan, cell, self.weights, candidates, pending)
        pending.growth = pending.size = 0
        if self.sizing:
            expect(
                &self.plan, &self.size_tuning, &self.growth_tuning, cell, self.fading,
                self.weights, candidates, pending,
            )

    cdef void trace_errors(
        self, const Cell *cell, double raw, double effect, double *trace, Py_ssize_t stride,
    ) noexcept nogil:
        """Those of the forecasts that are due, over their expected sizes, by band."""
        cdef const Pending *pending
        cdef Py_ssize_t slot
        for slot in range(self.due.shape[0]):
            pending = cell.pending + slot
            if self.due[slot] == self.frames_done and pending.size:
                trace[band_of(&self.plan, pending.lead) * stride] = (
                    (raw - result(&self.plan, cell, pending, effect)) / pending.size
                )

    cdef double play_cell(
        self, Py_ssize_t place, const int64_t *leads, double raw, double regression,
        double raw_effect, double *trace, Py_ssize_t stride,
    ) noexcept nogil:
        """Forecast a cell, make the pending forecasts that have `leads`, and learn the value."""
        cdef Cell cell = self.cell_at(place)
        cdef const Plan *plan = &self.plan
        cdef double forecast = NAN, departure = NAN, effect
        cdef Py_ssize_t slot
        if cell.record.count:
            offer_unit(cell.record, raw_effect)
            offer_unit(cell.record, regression - cell.record.origin)
            effect = standard(cell.record, raw_effect)
            for slot in range(self.due.shape[0]):
                if leads[slot]:
                    self.forecast(
                        &cell, leads[slot], self.phases + slot * plan.n_tables,
                        cell.candidates + slot * plan.n_candidates, cell.pending + slot,
                    )
                    if slot == 0:
                        departure = departure_of(&cell, cell.pending, regression, effect)
                    issue(&self.plan, &cell, leads[slot], departure, cell.pending + slot)
            forecast = result(&self.plan, &cell, cell.pending, effect)
            if trace:
                trace[0] = cell.pending.size
                self.trace_errors(&cell, raw, effect, trace, stride)
            if self.sizing and isfinite(raw):
                learn_size(
                    &self.size_tuning, &cell.record.usual, (raw - forecast) / cell.pending.growth,
                    forecast,
                )
        if not isfinite(raw):
            cell.record.age += cell.record.count > 0
            return forecast
        if was_false_start(&plan.tuning, cell.record, raw):
            memset(&self.state[place, 0], 0, self.state.shape[1] * sizeof(double))
        self.learn(&cell, raw, raw_effect)
        return forecast

    cdef inline void learn(self, Cell *cell, double raw, double raw_effect) noexcept nogil:
        cdef const Plan *plan = &self.plan
        cdef double value, effect
        cdef Py_ssize_t slot
        cdef bint changed = raw != cell.record.latest
        note_extremes(cell.record, raw)
        offer_unit(cell.record, raw_effect)
        effect = standard(cell.record, raw_effect)
        value = screen(plan, cell, standard(cell.record, raw - cell.record.origin), effect)
        for slot in range(self.due.shape[0]):
            if self.due[slot] == self.frames_done and cell.pending[slot].lead:
                score(
                    plan, cell, cell.pending + slot, cell.candidates + slot * plan.n_candidates,
                    value, effect, changed,
                )
        learn_value(plan, cell, value, effect, self.phases, self.fading, self.weights)

    cdef inline void schedule(self, int64_t *leads) noexcept nogil:
        """Give a lead to each slot whose forecast has been settled, and zero to the others."""
        cdef Py_ssize_t slot
        for slot in range(self.due.shape[0]):
            leads[slot] = 0
            if self.due[slot] < self.frames_done:
                leads[slot] = next_lead(self.frames_done, slot, self.slot_bands[slot])
                self.due[slot] = self.frames_done + leads[slot] - 1
                find_phases(&self.plan, self.due[slot], self.phases + slot * self.plan.n_tables)

    def play(
        self, const double[:, :] frames, const double[:, :] regressions, const double[:, :] effects,
        double[:, :] out, double[:, :, :] trace = None,
    ):
        """Forecast and then learn each frame. All arrays are (frames, cells).

        `regressions` are the regression's forecasts, or NaN, and `effects` the covariates' part
        of them, or None. `trace` is filled in for the `Tracker` of quantiles.
        """
        cdef int64_t leads[MOST_SLOTS]
        cdef Py_ssize_t t, place
        cdef Py_ssize_t stride = 0 if trace is None else trace.strides[0] // sizeof(double)
        with nogil:
            for t in range(frames.shape[0]):
                self.schedule(leads)
                for place in range(frames.shape[1]):
                    out[t, place] = self.play_cell(
                        place, leads, frames[t, place], regressions[t, place],
                        0 if effects is None else effects[t, place],
                        NULL if trace is None else &trace[0, t, place], stride,
                    )
                self.frames_done += 1

    cdef double look_at(
        self, const Cell *cell, int64_t ahead, double regression, double raw_effect,
        double *departure, double *size,
    ) noexcept nogil:
        """The first frame ahead leaves its `departure` for the later ones."""
        cdef Pending pending
        cdef double effect
        if not cell.record.count:
            size[0] = NAN
            return NAN
        effect = standard(cell.record, raw_effect)
        find_phases(&self.plan, self.frames_done + ahead - 1, self.phases)
        self.forecast(cell, ahead, self.phases, self.candidates, &pending)
        if ahead == 1:
            departure[0] = departure_of(cell, &pending, regression, effect)
        issue(&self.plan, cell, ahead, departure[0], &pending)
        size[0] = pending.size
        return result(&self.plan, cell, &pending, effect)

    def look_ahead(
        self, Py_ssize_t start, Py_ssize_t stop, const double[:] regression,
        const double[:, :] effects, double[:, :] out, double[:, :] sizes = None,
    ):
        """Forecast the cells from `start` to `stop`, and change nothing.

        `regression` is for the next frame. The other arrays are (frames, cells).
        """
        cdef Py_ssize_t place, t
        cdef Cell cell
        cdef double departure, size
        with nogil:
            for place in range(start, stop):
                cell = self.cell_at(place)
                for t in range(out.shape[0]):
                    out[t, place] = self.look_at(
                        &cell, t + 1, regression[place],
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
        return self.look_at(&cell, 1, regression, 0, &departure, &size)

    def append_value(self, value, look, learn):
        cdef int64_t leads[MOST_SLOTS]
        cdef Py_ssize_t row
        if not (isinstance(value, float) and isfinite(value)):
            return False
        regression = look() if self.frames_done + 1 < self.next_review else None
        if regression is None or not learn(value):
            return False
        row = self.frames_done % self.ring.shape[1]
        self.ring[0, row, 0], self.ring[1, row, 0] = value, regression
        self.schedule(leads)
        self.play_cell(0, leads, value, regression, 0, NULL, 0)
        self.frames_done += 1
        return True
