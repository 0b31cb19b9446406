# Exponential weights over sleeping experts. The awake experts' total weight is conserved.

cdef struct Tally:
    vec before  # The total weight,
    vec after  # the same after the losses,
    vec mixed  # and the weighted sum of guesses.


cdef inline void tally_open(Tally *tally) noexcept nogil:
    tally.before = tally.after = tally.mixed = splat(0)


cdef inline void tally_vote(Tally *tally, vec weight, vec guess) noexcept nogil:
    tally.before += weight
    tally.mixed += weight * guess


cdef inline vec tally_charge(Tally *tally, vec weight, vec likelihood) noexcept nogil:
    """The weight after a loss, before tally_settle."""
    tally.after += weight * likelihood
    return weight * likelihood


cdef inline void tally_join_lanes(Tally *tally) noexcept nogil:
    tally.before = across(tally.before)
    tally.after = across(tally.after)
    tally.mixed = across(tally.mixed)


cdef inline vec tally_prediction(const Tally *tally, vec all_asleep) noexcept nogil:
    return where_above(tally.before, splat(0), tally.mixed / tally.before, all_asleep)


cdef inline vec tally_refund(const Tally *tally) noexcept nogil:
    """The factor that gives the awake experts their total weight back."""
    return tally.before / tally.after


cdef inline vec tally_settle(vec weight, vec refund, vec floor, vec on_waking) noexcept nogil:
    return where_above(weight, splat(0), weight * refund + floor, on_waking)
