# When forecasts are made and scored. A slot holds one pending forecast, and all cells keep to the
# same schedule.

cdef struct Schedule:
    int64_t frame
    int64_t due[MOST_SLOTS]  # The frame that each slot's forecast is for.
    int n_made  # The slots that get a new forecast at this frame,
    int made[MOST_SLOTS]
    int n_settled  # and those whose value comes with it.
    int settled[MOST_SLOTS]


cdef inline int64_t next_lead(int64_t frame, int64_t slot, int64_t band) noexcept nogil:
    """Fibonacci hashing spreads the leads over the band, out of step with any season."""
    cdef uint64_t fraction = (<uint64_t>(frame + 7 * slot) * 2654435769ULL) & 0xFFFFFFFFULL
    return (<int64_t>1 << band) + <int64_t>(fraction << band >> 32)


cdef void schedule_frame(
    const Plan *plan, Schedule *schedule, int64_t frame, Phase *phases,
) noexcept nogil:
    """Go on to the next `frame`. `phases`, unless it is NULL, gets those of the new forecasts."""
    cdef int slot, n_made = 0, n_settled = 0
    for slot in range(plan.n_slots):
        if schedule.due[slot] < frame:
            schedule.due[slot] = frame + next_lead(frame, slot, plan.slot_bands[slot]) - 1
            schedule.made[n_made], n_made = slot, n_made + 1
            if phases:
                find_phases(plan, schedule.due[slot], phases + slot * plan.n_tables)
        schedule.settled[n_settled] = slot
        n_settled += schedule.due[slot] == frame
    schedule.frame, schedule.n_made, schedule.n_settled = frame, n_made, n_settled
