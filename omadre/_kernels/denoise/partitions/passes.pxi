# Exact Bayesian averaging over recursive dyadic partitions: up from the cells, and down again.
#
# Each call takes the strips of a range of row intervals. `fits` and `chances` last from one pass to
# the other. Their strips are (vectors, channels, lanes), which makes one stream from far memory.
# The other arrays are (strips, channels, columns). `prior` and `counts` start with the heights.

cdef Store store_of(real[:, :, ::1] strips, bint along_first_cut) noexcept:
    return Store(&strips[0, 0, 0], strips.shape[1], along_first_cut)


cdef void fit_any_strip(
    const Family *halves, int axis, Py_ssize_t first, const real *ridge, int variables, real *fits,
    real *scores,
) noexcept nogil:
    # With a constant number of variables, the compiler keeps them in registers.
    if variables == 1:
        fit_strip(halves, axis, first, ridge, 1, fits, scores)
    elif variables == 2:
        fit_strip(halves, axis, first, ridge, 2, fits, scores)
    elif variables == 3:
        fit_strip(halves, axis, first, ridge, 3, fits, scores)
    elif variables == 4:
        fit_strip(halves, axis, first, ridge, 4, fits, scores)
    else:
        fit_strip(halves, axis, first, ridge, variables, fits, scores)


def ascend(
    tables, rows, const real[:, :, :, ::1] cells, const real[::1] ridge,
    const real[:, :, :, ::1] prior, real[:, :, ::1] zeros, real[:, :, ::1] moments,
    real[:, :, ::1] scores, real[:, :, :, ::1] fits, real[:, :, :, ::1] chances,
):
    """Fill `fits` (intercept, then slopes) and `chances`.

    `cells` is (planes, rows, channels, columns): the first moments of each cell. Where the fits are
    not wanted, `fits` may have one row.
    """
    cdef Lattice lattice = lattice_of(tables, zeros)
    cdef Store kept_moments = store_of(moments, True), kept_scores = store_of(scores, False)
    cdef Py_ssize_t row, plane, block, end, start = rows.start, stop = rows.stop
    cdef int axis, height, cuts, variables = fits.shape[2]
    cdef const int32_t *a
    cdef const int32_t *b
    cdef Family merged, scored
    with nogil:
        for row in range(start, stop):
            for plane in range(lattice.plane_intervals):
                a, b = lattice.outer[0] + plane * ENTRIES, lattice.outer[1] + row * ENTRIES
                merged = family_of(&lattice, &kept_moments, plane, row, HALVES)
                scored = family_of(&lattice, &kept_scores, plane, row, HALVES)
                axis = 0 if a[HEIGHT] else 1 if b[HEIGHT] else 2
                if axis == 2:
                    place_cells(
                        &lattice, &cells[a[START], b[START], 0, 0], cells.shape[3], variables,
                        merged.own,
                    )
                fit_any_strip(
                    &merged, axis, lattice.firsts[axis == 2], &ridge[0], variables,
                    &fits[row % fits.shape[0], plane, 0, 0], scored.own,
                )
                for height in range(axis == 2, lattice.heights[2]):
                    cuts = (a[HEIGHT] > 0) | (b[HEIGHT] > 0) << 1 | (height > 0) << 2
                    block = lattice.firsts[height] // LANES
                    end = lattice.firsts[height + 1] // LANES
                    while block < end:
                        weigh(
                            &scored, cuts, &prior[a[HEIGHT], b[HEIGHT], height, 0], block,
                            min(end - block, BATCH), <vec *>&chances[row, plane, 0, 0],
                            chances.shape[2],
                        )
                        block += BATCH


cdef void add_fits(
    const Family *sums, int first, int cuts, const vec *fits, int variables, const vec *kept
) noexcept nogil:
    """Each weighted fit, plus the sums of those parents whose first cut leads here.

    The axes before the `first` have one cell.
    """
    cdef Py_ssize_t block, entry, width = sums.width
    cdef bint from_planes = first == 0, from_rows = first < 2 and not cuts & 1
    cdef const real *planes[2]
    cdef const real *rows[2]
    cdef real *own = sums.own
    cdef int side, index
    cdef vec total, parent
    for side in range(2):
        planes[side], rows[side] = sums.outer[0][side], sums.outer[1][side]
    for block in range(width // LANES - 1, WIDEST // LANES - 1, -1):
        for index in range(variables):
            fetch_early(<const real *>(fits + (block - AHEAD) * variables + index), 1)
            entry = index * width + block * LANES
            total = kept[block * FLOWS + WEIGHT] * fits[block * variables + index]
            if from_planes:
                total += load(planes[0] + entry) + load(planes[1] + entry)
            if from_rows:
                total += load(rows[0] + entry) + load(rows[1] + entry)
                fetch_early(rows[0] + entry + sums.onwards, 1)
                fetch_early(rows[1] + entry + sums.onwards, 1)
            for side in range(0 if cuts else 2):
                read_relative(sums, 2, side, index, 1, block * LANES, &parent)
                total += parent
            store(own + entry, total)


cdef void share_strip(
    const Lattice *lattice, const Family *flows, const int32_t *a, const int32_t *b,
    const real *prior, real top, const vec *chances, int axes, vec *kept, double *counts,
) noexcept nogil:
    cdef Py_ssize_t block, first, end
    cdef int height, cuts, parents
    for height in range(lattice.heights[2] - 1, -1, -1):
        cuts = (a[HEIGHT] > 0) | (b[HEIGHT] > 0) << 1 | (height > 0) << 2
        parents = (a[HEIGHT] + 1 < lattice.heights[0]) | (b[HEIGHT] + 1 < lattice.heights[1]) << 1
        parents |= (height + 1 < lattice.heights[2]) << 2
        first, end = lattice.firsts[height] // LANES, lattice.firsts[height + 1] // LANES
        for block in range(end - 1, first - 1, -1):
            fetch_early(<const real *>(chances + (block - AHEAD) * axes), 3)
            share(
                flows, cuts, parents, prior + height * PRIOR, 0 if parents else top, block,
                chances + block * axes, kept + block * FLOWS,
            )
        if counts != NULL:
            count_choices(
                cuts, chances + first * axes, axes, kept + first * FLOWS, end - first,
                counts + height * CHOICES,
            )


def descend(
    tables, rows, const real[:, :, :, ::1] prior, real[:, :, :, ::1] chances,
    real[:, :, :, ::1] fits, real[:, :, ::1] zeros, real[:, :, ::1] flows, real[:, :, ::1] sums,
    real[:, ::1] scratch, double[:, :, :, ::1] out, double[:, :, :, ::1] counts,
):
    """Fill `out`, (channels, *grid), with the weighted sum of the `fits` of each cell's rectangles.

    If `out` is None, add to `counts` instead. `scratch` is a strip of two channels.
    """
    cdef Lattice lattice = lattice_of(tables, zeros)
    cdef Store kept_flows = store_of(flows, False), kept_sums = store_of(sums, True)
    cdef Py_ssize_t row, plane, column, index, start = rows.start, stop = rows.stop
    cdef real top = 1.0 / tables.members
    cdef bint is_counting = out is None
    cdef vec *kept = <vec *>&scratch[0, 0]
    cdef const int32_t *a
    cdef const int32_t *b
    cdef Family passed, summed
    cdef int cuts
    with nogil:
        for row in range(stop - 1, start - 1, -1):
            for plane in range(lattice.plane_intervals - 1, -1, -1):
                a, b = lattice.outer[0] + plane * ENTRIES, lattice.outer[1] + row * ENTRIES
                passed = family_of(&lattice, &kept_flows, plane, row, PARENTS)
                share_strip(
                    &lattice, &passed, a, b,
                    &prior[a[HEIGHT], b[HEIGHT], 0, 0], top, <vec *>&chances[row, plane, 0, 0],
                    chances.shape[2], kept,
                    &counts[a[HEIGHT], b[HEIGHT], 0, 0] if is_counting else NULL,
                )
                if is_counting:
                    continue
                summed = family_of(&lattice, &kept_sums, plane, row, PARENTS)
                cuts = (a[HEIGHT] > 0) | (b[HEIGHT] > 0) << 1
                add_fits(
                    &summed, 3 - chances.shape[2], cuts, <vec *>&fits[row, plane, 0, 0],
                    fits.shape[2], kept,
                )
                for index in range(0 if cuts else fits.shape[2]):
                    for column in range(out.shape[3]):
                        out[index, a[START], b[START], column] = (
                            summed.own[index * lattice.width + WIDEST + column]
                        )
