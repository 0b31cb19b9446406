# Partitions of a series into any intervals, dyadic or not.

cdef enum:
    HOPELESS = 30  # In log evidence.


def scan_segments(
    const double[::1] counts, const double[::1] sums, double log_odds,
    double[::1] evidence, double[::1] last_mean, double[:, ::1] scratch,
):
    """For each prefix of a series of pieces: its log evidence, and the mean of its last segment.

    `counts` and `sums` are cumulative. A segment costs `log_odds`, and spans at most `reach`
    pieces, a multiple of 8. `scratch` is (2, reach). The other arrays start with `reach` entries
    before the empty prefix, where `evidence` is very low and `counts` is negative.
    """
    cdef vec *scores = <vec *>&scratch[0, 0]
    cdef vec *inverses = <vec *>&scratch[1, 0]
    cdef vec total, best, odds, weighted
    cdef Py_ssize_t end, block, blocks, start, reach = scratch.shape[1]
    cdef Py_ssize_t oldest = reach
    cdef double top
    cdef int i
    with nogil:
        for end in range(reach + 1, counts.shape[0]):
            best, blocks = splat(-1e300), (end - oldest + LANES - 1) // LANES
            for block in range(blocks):
                start = end - (block + 1) * LANES
                total = sums[end] - load(&sums[start])
                inverses[block] = splat(1) / (counts[end] - load(&counts[start]))
                scores[block] = load(&evidence[start]) + 0.5 * total * total * inverses[block]
                best = larger(best, scores[block])
            top = lane(best, 0)
            for i in range(1, LANES):
                top = max(top, lane(best, i))
            total, weighted = splat(0), splat(0)
            for block in range(blocks):
                if lanes_above(scores[block], splat(top - HOPELESS)):
                    start = end - (block + 1) * LANES
                    odds = odds_of(scores[block] - top) * square_root(inverses[block])
                    total += odds
                    weighted += odds * inverses[block] * (sums[end] - load(&sums[start]))
            total = across(total)
            evidence[end] = log_odds + top + lane(logarithm(total), 0)
            last_mean[end] = lane(across(weighted), 0) / lane(total, 0)
            # A segment that is far worse than a fresh start can never catch up with it.
            while not lanes_above(scores[blocks - 1], splat(evidence[end] - HOPELESS)):
                blocks -= 1
            oldest = max(end - blocks * LANES, end + 1 - reach)
