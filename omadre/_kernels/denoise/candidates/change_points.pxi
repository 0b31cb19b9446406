# Partitions of a series into any intervals, dyadic or not.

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
    cdef vec *means = <vec *>&scratch[1, 0]
    cdef vec count, total, best, odds, weighted
    cdef Py_ssize_t end, block, start, reach = scratch.shape[1]
    cdef double top
    cdef int i
    with nogil:
        for end in range(reach + 1, counts.shape[0]):
            best = splat(-1e300)
            for block in range(reach // LANES):
                start = end - reach + block * LANES
                count = splat(counts[end]) - load(&counts[start])
                total = splat(sums[end]) - load(&sums[start])
                means[block] = total / count
                scores[block] = (
                    load(&evidence[start]) + 0.5 * (total * means[block] - logarithm(count))
                )
                best = larger(best, scores[block])
            top = lane(best, 0)
            for i in range(1, LANES):
                top = max(top, lane(best, i))
            total, weighted = splat(0), splat(0)
            for block in range(reach // LANES):
                odds = odds_of(scores[block] - top)
                total, weighted = total + odds, weighted + odds * means[block]
            total = across(total)
            evidence[end] = log_odds + top + lane(logarithm(total), 0)
            last_mean[end] = lane(across(weighted), 0) / lane(total, 0)
