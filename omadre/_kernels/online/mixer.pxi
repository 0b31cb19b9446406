# Exponential weights over sleeping experts. The awake experts' total weight is conserved.

cdef struct Tally:
    vec before  # The total weight,
    vec after  # the same after the losses,
    vec mixed  # and the weighted sum of guesses.
    vec prediction  # Zero if all experts sleep.
    vec refund      # The factor that gives the awake experts their total weight back.


cdef inline void tally_open(Tally *tally) noexcept nogil:
    tally.before = tally.after = tally.mixed = splat(-0.0)  # Adding to -0 folds away; to 0, not.


cdef inline void tally_vote(Tally *tally, vec weight, vec guess) noexcept nogil:
    tally.before += weight
    tally.mixed += weight * guess


cdef inline vec tally_charge(Tally *tally, vec weight, vec likelihood) noexcept nogil:
    """The weight after a loss, before tally_settle."""
    tally.after += weight * likelihood
    return weight * likelihood


cdef inline void tally_add(Tally *tally, const Tally *part, vec multiplicity) noexcept nogil:
    tally.before += multiplicity * part.before
    tally.after += multiplicity * part.after
    tally.mixed += multiplicity * part.mixed


cdef inline void tally_join_lanes(Tally *tally) noexcept nogil:
    """Where the lanes are experts of one run. This also divides, as scalars do that far faster."""
    cdef double sums[3]
    across_three(tally.before, tally.after, tally.mixed, sums)
    tally.refund = splat(sums[0] / sums[1])
    tally.prediction = splat(sums[2] / sums[0] if sums[0] > 0 else 0)
    tally.before = splat(sums[0])


cdef inline void tally_close(Tally *tally) noexcept nogil:
    """Where the lanes are runs."""
    tally.refund = tally.before / tally.after
    tally.prediction = where_above(tally.before, splat(0), tally.mixed / tally.before, splat(0))


cdef inline vec tally_settle(vec weight, vec refund, vec floor, vec on_waking) noexcept nogil:
    return where_above(weight, splat(0), weight * refund + floor, on_waking)
