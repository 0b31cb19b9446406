# Groups of patches that look alike, in which each patch is regressed on the others.
#
# A patch has rows of at most 8 cells, and the fields have room to read 8 from the start of any.

cdef enum:
    MOST_MEMBERS = 32
    RUN = 4  # So many vectors of successive shifts are tried together.
    PARTS = 3


def match_patches(
    const real[::1] guide, const int32_t[::1] corners, const Py_ssize_t[::1] cells,
    const int32_t[::1] shifts, const real[:, ::1] penalties, int32_t[:, :] members,
):
    """Fill `members`, (members, groups), with the starts of the patches nearest to each corner's.

    A patch holds the `cells` after its start. It may start at `corner + shifts[s] + j`, which adds
    `penalties[s, j]` to its squared distance. A row of those is a multiple of 32 long.
    """
    cdef real least[MOST_MEMBERS]
    cdef int32_t starts[MOST_MEMBERS]
    cdef vec sums[RUN]
    cdef vec gap, own
    cdef real distance
    cdef const real *here
    cdef const real *there
    cdef Py_ssize_t group, s, run, first, part, i, j, place
    cdef Py_ssize_t size = cells.shape[0], last = members.shape[0] - 1
    cdef unsigned nearer = 0
    with nogil:
        for group in range(corners.shape[0]):
            here = &guide[corners[group]]
            for j in range(last + 1):
                least[j], starts[j] = 1e29, corners[group]
            for s in range(shifts.shape[0]):
                for run in range(penalties.shape[1] // (RUN * LANES)):
                    first = run * RUN * LANES
                    there = here + shifts[s] + first
                    for j in range(RUN):
                        sums[j] = load(&penalties[s, first + j * LANES])
                    # Most runs are out of the race after a part of the cells.
                    for part in range(PARTS):
                        for i in range(part * size // PARTS, (part + 1) * size // PARTS):
                            own = splat(here[cells[i]])
                            for j in range(RUN):
                                gap = load(there + cells[i] + j * LANES) - own
                                sums[j] += gap * gap
                        nearer, own = 0, splat(least[last])
                        for j in range(RUN):
                            nearer |= <unsigned>lanes_above(own, sums[j]) << j * LANES
                        if not nearer:
                            break
                    while nearer:
                        j = lowest_bit(nearer)
                        nearer &= nearer - 1
                        distance, place = (<real *>sums)[j], last
                        if distance < least[last]:
                            while place and distance < least[place - 1]:
                                least[place], starts[place] = least[place - 1], starts[place - 1]
                                place -= 1
                            least[place], starts[place] = distance, there - &guide[0] + j
            for j in range(last + 1):
                members[j, group] = starts[j]


cdef inline void invert(vec *matrix, Py_ssize_t n) noexcept nogil:
    """From the lower triangle of a positive definite matrix to minus its inverse, by sweeps."""
    cdef vec line[MOST_MEMBERS]
    cdef vec inverse, factor
    cdef Py_ssize_t pivot, i, j
    for pivot in range(n):
        for i in range(n):
            line[i] = matrix[max(i, pivot) * n + min(i, pivot)]
        inverse = splat(1) / line[pivot]
        for i in range(n):
            factor = line[i] * inverse
            for j in range(i // 4 + 1):
                subtract_four(matrix + i * n + 4 * j, line + 4 * j, factor)
        for i in range(n):
            matrix[max(i, pivot) * n + min(i, pivot)] = line[i] * inverse
        matrix[pivot * n + pivot] = -inverse
    for i in range(n):
        for j in range(i):
            matrix[j * n + i] = matrix[i * n + j]


cdef inline void subtract_four(vec *row, const vec *line, vec factor) noexcept nogil:
    cdef int i
    for i in range(4):
        row[i] -= factor * line[i]


cdef inline void multiply_rows(
    const vec *patches, Py_ssize_t n, Py_ssize_t size, vec *matrix
) noexcept nogil:
    """The lower triangle of the products of `n` rows, in tiles whose sums run at once."""
    cdef vec sums[2][4]
    cdef Py_ssize_t pair, four, cell, j, k
    for pair in range(n // 2):
        for four in range(pair // 2 + 1):
            for j in range(8):
                sums[j // 4][j % 4] = splat(0)
            for cell in range(size):
                for j in range(2):
                    for k in range(4):
                        sums[j][k] += (
                            patches[cell * n + 2 * pair + j] * patches[cell * n + 4 * four + k]
                        )
            for j in range(8):
                matrix[(2 * pair + j // 4) * n + 4 * four + j % 4] = sums[j // 4][j % 4]


cdef inline void combine_rows(
    const real *values, const int32_t *starts, Py_ssize_t n, const real *matrix,
    const real *precisions, const vec *tapers, Py_ssize_t stride, real *sums, real *weights,
) noexcept nogil:
    """For one group, add a part of two rows of each patch's estimate, `stride` apart, to `sums`."""
    cdef vec fits[4][2]
    cdef real *target
    cdef Py_ssize_t four, j, k, row
    for four in range(n // 4):
        for j in range(8):
            fits[j // 2][j % 2] = splat(0)
        for k in range(n):
            for j in range(4):
                for row in range(2):
                    fits[j][row] += (
                        matrix[(k * n + 4 * four + j) * LANES]
                        * load(values + starts[k] + row * stride)
                    )
        for j in range(4):
            for row in range(2):
                target = sums + starts[4 * four + j] + row * stride
                store(target, load(target) + fits[j][row] * tapers[row])
                target = weights + starts[4 * four + j] + row * stride
                store(target, load(target) + precisions[(4 * four + j) * LANES] * tapers[row])


def regress_patches(
    const real[::1] values, const real[::1] pilot, const int32_t[:, :] members,
    const Py_ssize_t[::1] cells, const real[:, ::1] taper, Py_ssize_t stride,
    const real[::1] ridges, const real[::1] shares, real[::1] scratch, real[::1] sums,
    real[::1] weights,
):
    """Add each patch's estimate to `sums`, weighted by its precision and by `taper`.

    The `pilot` gives the coefficients, under the group's entry in `ridges`. Precisions are
    multiplied by the group's entry in `shares`, and the same weights are added to `weights`.
    There are a multiple of 8 groups, and of 4 members. Zeros pad `taper` to an even number of rows
    of 8, which lie `stride` apart. `scratch` holds a group's patches, and a square matrix.
    """
    cdef Py_ssize_t n = members.shape[0], size = cells.shape[0], group, first, part, i, j, k
    cdef vec *patches = <vec *>&scratch[0]
    cdef vec *matrix = patches + n * size
    cdef vec line[MOST_MEMBERS]
    cdef vec precisions[MOST_MEMBERS]
    cdef int32_t starts[MOST_MEMBERS]
    cdef int32_t own[WIDEST]
    cdef vec tapers[2]
    cdef vec mean, ridge, squares
    cdef real each = 1.0 / n
    with nogil:
        for group in range(members.shape[1] // LANES):
            # For the coefficients, each lane holds one group.
            first = group * LANES
            for j in range(n):
                for k in range(LANES):
                    own[k] = members[j, first + k]
                for i in range(size):
                    patches[i * n + j] = pick(&pilot[cells[i]], own)
            for i in range(size):
                mean = splat(0)
                for j in range(n):
                    mean += patches[i * n + j]
                for j in range(n):
                    patches[i * n + j] -= mean * each
            multiply_rows(patches, n, size, matrix)
            ridge = load(&ridges[first])
            for j in range(n):
                # The second term outweighs the rounding errors beside a huge step.
                matrix[j * n + j] += ridge + matrix[j * n + j] * ROUNDING * 10
            invert(matrix, n)
            # The group's mean is kept whole, and the rest is shrunk. Column j estimates patch j.
            for j in range(n):
                mean = squares = splat(0)
                for k in range(n):
                    mean += matrix[k * n + j]
                for k in range(n):
                    line[k] = (matrix[k * n + j] - mean * each) * ridge + splat(j == k)
                    squares += line[k] * line[k]
                precisions[j] = load(&shares[first]) / squares
                for k in range(n):
                    matrix[k * n + j] = line[k] * precisions[j]
            # For the estimates, the lanes hold a row of a patch.
            for k in range(LANES):
                for j in range(n):
                    starts[j] = members[j, first + k]
                for i in range(taper.shape[0] // 2):
                    for j in range(WIDEST // LANES):
                        tapers[0] = load(&taper[2 * i, j * LANES])
                        tapers[1] = load(&taper[2 * i + 1, j * LANES])
                        if lane(tapers[0], 0):
                            part = 2 * i * stride + j * LANES
                            combine_rows(
                                &values[part], starts, n, <real *>matrix + k,
                                <real *>precisions + k, tapers, stride, &sums[part], &weights[part],
                            )
