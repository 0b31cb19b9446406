# Finds bounds causally: an extreme at which the data pile up, such as no rain, is one.

cdef struct Pile:
    double value   # The least so far. The pile of the greatest values holds their negatives.
    double count
    double visits  # Runs of such values. One run alone may be a pause on the way.


# The least that makes a bound.
cdef struct PileRule:
    double count
    double visits
    double share


cdef inline void pile_learn(Pile *pile, double value, double latest) noexcept nogil:
    if value < pile.value or not pile.count:
        pile.value, pile.count, pile.visits = value, 1, 1
    elif value == pile.value:
        pile.count += 1
        pile.visits += value != latest


cdef inline double pile_hold(
    const Pile *pile, const PileRule *rule, double count, double estimate,
) noexcept nogil:
    """`estimate`, or the pile's value if that is a bound and `estimate` lies beyond it."""
    if pile.visits < rule.visits or pile.count < max(rule.count, rule.share * count):
        return estimate
    return pile.value if estimate < pile.value else estimate
