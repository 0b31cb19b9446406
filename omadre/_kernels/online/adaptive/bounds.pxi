# The bounds that a run by cells finds for its predictions.

cdef struct Piles:
    Pile low
    Pile high
    double count
    double latest


cdef inline double piles_play(
    Piles *piles, const PileRule *rule, double prediction, double value,
) noexcept nogil:
    """Keep a prediction within any bounds found so far, and then note the value."""
    prediction = pile_hold(&piles.low, rule, piles.count, prediction)
    prediction = -pile_hold(&piles.high, rule, piles.count, -prediction)
    if not isnan(value):
        pile_learn(&piles.low, value, piles.latest)
        pile_learn(&piles.high, -value, -piles.latest)
        piles.count, piles.latest = piles.count + 1, value
    return prediction
