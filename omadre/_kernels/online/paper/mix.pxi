# The paper's round, in a copy for each rule. As methods these would be compiled once more, for
# Cython's table of methods.

cdef inline vec mix_unrolled(PaperRounds paper, ActiveSet active, Example example) noexcept nogil:
    if paper.rule == MEAN:
        return mix(paper, active, MEAN, 0, example)
    if paper.rule == RIDGE and paper.n_terms == 2:
        return mix(paper, active, RIDGE, 2, example)
    if paper.rule == RIDGE and paper.n_terms == 3:
        return mix(paper, active, RIDGE, 3, example)
    if paper.rule == RIDGE and paper.n_terms == UNROLLED_TERMS:
        return mix(paper, active, RIDGE, UNROLLED_TERMS, example)
    return paper.mix_any(active, example)


cdef inline vec mix(
    PaperRounds paper, ActiveSet active, PaperRule rule, int n, Example example,
) noexcept nogil:
    """One round. The caller passes constants where it can, and gets a loop made for them."""
    cdef vec few_terms[UNROLLED_TERMS]
    cdef vec few_gains[UNROLLED_TERMS]
    cdef vec guesses[64]
    cdef vec *terms = &few_terms[0] if n <= UNROLLED_TERMS else paper.terms
    cdef vec *gain = &few_gains[0] if n <= UNROLLED_TERMS else paper.gain
    cdef vec target = clip(example.value, 1) * ERROR_SCALE, guess, weight, likelihood
    cdef vec *record
    cdef int64_t level, column
    cdef int a, width = record_width(rule, n)
    cdef Tally tally, part
    if example.gathering:
        active.depth = 1
    active.record_size = width if example.gathering else width * LANES
    tally_open(&tally)
    for a in range(n):
        terms[a] = splat(example.terms[a])
    # Along a series the rounds are short and wait on long chains, which overlap better in halves.
    for level in range(active.depth if rule == RIDGE and example.primed else 0):
        guesses[level] = vaw_round(
            record_at(&active, level, 0), n, terms, paper.ones, gain, example
        )
    for level in range(active.depth):
        tally_open(&part)
        for column in range(active.n_columns):
            if example.gathering:
                record = <vec *>active.base + column * width
                gather_rows(record, active.table, active.found + column * LANES, width)
            else:
                record = record_at(&active, level, column)
            weight = record[0]
            take_hints(&active, column)
            if rule == MEAN:
                guess = mean_guess(record + 1)
                if example.learning:
                    mean_learn(record + 1, example.value, example.seen, 1)
            elif rule == RIDGE and example.primed:
                guess = guesses[level]
            elif rule == RIDGE:
                guess = vaw_round(record, n, terms, paper.ones, gain, example)
            else:
                guess = load(example.terms + column * LANES) / paper.truncation
            if not example.learning and paper.trace is not None:
                paper.trace.guesses[column] = guess
            guess = clip(guess, 1)
            tally_vote(&part, weight, guess)
            if example.learning:
                likelihood = paper_likelihood(target - guess * ERROR_SCALE)
                if example.lanes_are_runs:
                    likelihood = where_above(example.seen, splat(0), likelihood, splat(1))
                record[0] = tally_charge(&part, weight, likelihood)
        tally_add(&tally, &part, active.multiplicity[level])
    if example.lanes_are_runs:
        tally_close(&tally)
    else:
        tally_join_lanes(&tally)
    if example.gathering:
        settle_and_scatter(&active, width, tally.refund)
    elif example.learning:
        settle_weights(&active, tally.refund, example.seen * FIRST_WEIGHT)
    return tally.prediction
