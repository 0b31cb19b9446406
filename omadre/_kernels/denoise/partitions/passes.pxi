# Exact Bayesian averaging over recursive dyadic partitions: up from the cells, and down again.
#
# Each call takes the strips of a range of row intervals. `fits` and `chances` last from one pass to
# the other, and have a `streamed` strip for each row interval and plane interval. The other arrays
# are (strips, channels, columns). `prior` and `counts` start with the heights of the three axes.

cdef enum:
    AHEAD = 128  # So many columns are fetched before they are needed.


cdef Store store_of(real[:, :, ::1] strips, bint along_first_cut) noexcept:
    return Store(&strips[0, 0, 0], strips.shape[1], along_first_cut)


def ascend(
    tables, rows, const real[:, :, :, ::1] cells, const real[::1] ridge,
    const real[:, :, :, ::1] prior, real[:, :, ::1] moments, real[:, :, ::1] scores,
    real[:, :, :, ::1] fits, real[:, :, :, ::1] chances,
):
    """Fill `fits` (intercept, then slopes) and `chances`.

    `cells` is (planes, rows, channels, columns): the first moments of each cell.
    """
    cdef Lattice lattice = lattice_of(tables)
    cdef Store kept_moments = store_of(moments, True), kept_scores = store_of(scores, False)
    cdef Py_ssize_t row, plane, block, start = rows.start, stop = rows.stop
    cdef int axis, height, variables = fits.shape[2], axes = chances.shape[2]
    cdef const int32_t *a
    cdef const int32_t *b
    cdef const real *ridges = &ridge[0]
    cdef Strip merged[3][2]
    cdef Strip scored[3][2]
    cdef real *fit
    cdef real *chance
    cdef bint cuts[3]
    with nogil:
        for row in range(start, stop):
            for plane in range(lattice.plane_intervals):
                a, b = lattice.outer[0] + plane * ENTRIES, lattice.outer[1] + row * ENTRIES
                cuts[0], cuts[1] = a[HEIGHT], b[HEIGHT]
                find_relatives(&lattice, &kept_moments, plane, row, HALVES, merged)
                find_relatives(&lattice, &kept_scores, plane, row, HALVES, scored)
                fit, chance = &fits[row, plane, 0, 0], &chances[row, plane, 0, 0]
                axis = 0 if cuts[0] else 1 if cuts[1] else 2
                if axis == 2:
                    place_cells(
                        &lattice, &cells[a[START], b[START], 0, 0], cells.shape[3], variables,
                        merged[2][0],
                    )
                # With a constant number of variables, the compiler unrolls their loops.
                if variables == 1:
                    fit_strip(&lattice, merged, axis, ridges, 1, fit, scored[2][0])
                elif variables == 2:
                    fit_strip(&lattice, merged, axis, ridges, 2, fit, scored[2][0])
                elif variables == 3:
                    fit_strip(&lattice, merged, axis, ridges, 3, fit, scored[2][0])
                elif variables == 4:
                    fit_strip(&lattice, merged, axis, ridges, 4, fit, scored[2][0])
                else:
                    fit_strip(&lattice, merged, axis, ridges, variables, fit, scored[2][0])
                for height in range(axis == 2, lattice.heights[2]):
                    cuts[2] = height
                    for block in range(
                        lattice.firsts[height] // LANES, lattice.firsts[height + 1] // LANES
                    ):
                        weigh(
                            &lattice, scored, cuts, &prior[a[HEIGHT], b[HEIGHT], height, 0],
                            block * LANES, streamed(chance, axes, block * LANES),
                        )


cdef inline void add_parents(
    const Lattice *lattice, Strip parents[3][2], int axis, int first, int channels,
    Py_ssize_t column, vec *totals,
) noexcept nogil:
    """Add so many channels, from the `first`, of both parents along `axis`."""
    cdef vec spare[MAX_VARIABLES]
    cdef Strip parent
    cdef int side, channel
    for side in range(2):
        parent = at_column(parents[axis][side], first, column if axis < 2 else 0)
        if axis == 2:
            parent = gathered(lattice, parent, PARENTS + side, column, channels, spare)
        for channel in range(channels):
            totals[channel] += read(parent, channel)


def descend(
    tables, rows, const real[:, :, :, ::1] prior, real[:, :, :, ::1] chances,
    real[:, :, :, ::1] fits, real[:, :, ::1] flows, real[:, :, ::1] sums,
    double[:, :, :, ::1] out, double[:, :, :, ::1] counts,
):
    """Fill `out`, (channels, *grid), with the weighted sum of the `fits` of each cell's rectangles.

    If `out` is None, add to `counts` what `share` tallies.
    """
    cdef Lattice lattice = lattice_of(tables)
    cdef Store kept_flows = store_of(flows, False), kept_sums = store_of(sums, True)
    cdef Py_ssize_t row, plane, block, column, start = rows.start, stop = rows.stop
    cdef int axis, height, index, variables = fits.shape[2], axes = chances.shape[2]
    cdef real each_member = 1.0 / tables.members
    cdef bint is_counting = out is None
    cdef const int32_t *a
    cdef const int32_t *b
    cdef Strip passed[3][2]
    cdef Strip summed[3][2]
    cdef Strip own
    cdef real *fit
    cdef real *chance
    cdef vec tally[CHOICES]
    cdef vec flow[FLOWS]
    cdef vec total
    cdef bint cuts[3]
    cdef bint below[3]
    with nogil:
        for row in range(stop - 1, start - 1, -1):
            for plane in range(lattice.plane_intervals - 1, -1, -1):
                a, b = lattice.outer[0] + plane * ENTRIES, lattice.outer[1] + row * ENTRIES
                cuts[0], cuts[1] = a[HEIGHT], b[HEIGHT]
                below[0] = a[HEIGHT] + 1 < lattice.heights[0]
                below[1] = b[HEIGHT] + 1 < lattice.heights[1]
                find_relatives(&lattice, &kept_flows, plane, row, PARENTS, passed)
                find_relatives(&lattice, &kept_sums, plane, row, PARENTS, summed)
                fit, chance = &fits[row, plane, 0, 0], &chances[row, plane, 0, 0]
                own = summed[2][0]
                for height in range(lattice.heights[2] - 1, -1, -1):
                    cuts[2], below[2] = height, height + 1 < lattice.heights[2]
                    for index in range(CHOICES):
                        tally[index] = splat(0)
                    for block in range(
                        lattice.firsts[height + 1] // LANES - 1,
                        lattice.firsts[height] // LANES - 1, -1
                    ):
                        column = block * LANES
                        fetch_early(chance + (column - AHEAD) * axes, axes)
                        if not is_counting:
                            fetch_early(fit + (column - AHEAD) * variables, variables)
                        flow[MASS] = flow[WEIGHT] = splat(
                            0 if below[0] or below[1] or below[2] else each_member
                        )
                        for axis in range(3):
                            if below[axis]:
                                add_parents(
                                    &lattice, passed, axis, (2 - axis) * FLOWS, FLOWS, column, flow
                                )
                        flow[WEIGHT] -= share(
                            streamed(chance, axes, column), cuts,
                            &prior[a[HEIGHT], b[HEIGHT], height, 0], flow[MASS],
                            at_column(passed[2][0], 0, column), tally if is_counting else NULL,
                        )
                        for index in range(0 if is_counting else variables):
                            total = flow[WEIGHT] * read(streamed(fit, variables, column), index)
                            for axis in range(3):
                                if below[axis]:
                                    add_parents(&lattice, summed, axis, index, 1, column, &total)
                                if cuts[axis]:
                                    break
                            write(at_column(own, 0, column), index, total)
                    for index in range(CHOICES if is_counting else 0):
                        counts[a[HEIGHT], b[HEIGHT], height, index] += lane(across(tally[index]), 0)
                if not (is_counting or cuts[0] or cuts[1]):
                    for index in range(variables):
                        for column in range(out.shape[3]):
                            out[index, a[START], b[START], column] = (
                                own.data[index * own.stride + WIDEST + column]
                            )
