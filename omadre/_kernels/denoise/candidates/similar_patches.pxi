# Groups of patches that look alike, in which each patch is regressed on the others.

cdef enum:
    MOST_MEMBERS = 32
    SEARCHED = 8  # Successive shifts along the last axis that are tried together.


def match_patches(
    const double[::1] guide, const int32_t[::1] corners, const Py_ssize_t[::1] cells,
    const int32_t[::1] shifts, const double[:, ::1] penalties, int32_t[:, :] members,
):
    """Fill `members`, (members, groups), with the starts of the patches nearest to each corner's.

    A patch holds the `cells` after its start. It may start at `corner + shifts[s] + j`, for j
    below 8, which adds `penalties[s, j]` to its squared distance.
    """
    cdef double least[MOST_MEMBERS]
    cdef int32_t starts[MOST_MEMBERS]
    cdef double distances[SEARCHED]
    cdef vec sums[SEARCHED]
    cdef vec gap, own
    cdef const double *here
    cdef const double *there
    cdef Py_ssize_t group, s, i, j, place, last = members.shape[0] - 1
    with nogil:
        for group in range(corners.shape[0]):
            here = &guide[corners[group]]
            for j in range(last + 1):
                least[j], starts[j] = 1e300, corners[group]
            for s in range(shifts.shape[0]):
                there = here + shifts[s]
                for j in range(SEARCHED // LANES):
                    sums[j] = load(&penalties[s, j * LANES])
                for i in range(cells.shape[0]):
                    own = splat(here[cells[i]])
                    for j in range(SEARCHED // LANES):
                        gap = load(there + cells[i] + j * LANES) - own
                        sums[j] += gap * gap
                for j in range(SEARCHED // LANES):
                    store(distances + j * LANES, sums[j])
                for j in range(SEARCHED):
                    if distances[j] < least[last]:
                        place = last
                        while place and distances[j] < least[place - 1]:
                            least[place], starts[place] = least[place - 1], starts[place - 1]
                            place -= 1
                        least[place], starts[place] = distances[j], corners[group] + shifts[s] + j
            for j in range(last + 1):
                members[j, group] = starts[j]


cdef inline void invert(vec *matrix, Py_ssize_t n) noexcept nogil:
    """In place, by Gauss-Jordan steps. A positive definite matrix needs no pivoting."""
    cdef Py_ssize_t pivot, i, j
    cdef vec factor
    for pivot in range(n):
        factor = splat(1) / matrix[pivot * n + pivot]
        matrix[pivot * n + pivot] = splat(1)
        for j in range(n):
            matrix[pivot * n + j] *= factor
        for i in range(n):
            if i != pivot:
                factor, matrix[i * n + pivot] = matrix[i * n + pivot], splat(0)
                for j in range(n):
                    matrix[i * n + j] -= factor * matrix[pivot * n + j]


cdef inline void dot_four(
    const vec *row, const vec *rows, Py_ssize_t length, vec *sums
) noexcept nogil:
    """The products of `row` with four successive `rows`, whose sums run at once."""
    cdef vec a = splat(0), b = splat(0), c = splat(0), d = splat(0)
    cdef Py_ssize_t i
    for i in range(length):
        a, b = a + row[i] * rows[i], b + row[i] * rows[length + i]
        c, d = c + row[i] * rows[2 * length + i], d + row[i] * rows[3 * length + i]
    sums[0], sums[1], sums[2], sums[3] = a, b, c, d


def regress_patches(
    const double[::1] values, const double[::1] pilot, const int32_t[:, :] members,
    const Py_ssize_t[::1] cells, const double[::1] taper, const double[::1] ridges,
    const double[::1] shares, double[::1] scratch, double[::1] sums, double[::1] weights,
):
    """Add each patch's estimate to `sums`, weighted by its precision and by `taper`.

    Each lane holds one group. The `pilot` gives the coefficients, under the group's entry in
    `ridges`. Precisions are multiplied by the group's entry in `shares`, and added to `weights`
    at the patches' starts. There are a multiple of 8 groups, and of 4 members. `scratch` holds
    the patches of a group, and a square matrix over its members.
    """
    cdef Py_ssize_t n = members.shape[0], size = cells.shape[0], group, first, i, j, k
    cdef vec *patches = <vec *>&scratch[0]
    cdef vec *matrix = patches + n * size
    cdef vec precisions[MOST_MEMBERS]
    cdef vec line[MOST_MEMBERS]
    cdef vec fits[4]
    cdef vec mean, ridge, squares
    with nogil:
        for group in range(members.shape[1] // LANES):
            first = group * LANES
            for i in range(size):
                mean = splat(0)
                for j in range(n):
                    line[j] = pick(&pilot[cells[i]], &members[j, first])
                    mean += line[j]
                for j in range(n):
                    patches[j * size + i] = line[j] - mean * (1.0 / n)
            ridge = load(&ridges[first])
            for j in range(n):
                for k in range(j // 4 + 1):
                    dot_four(
                        patches + j * size, patches + 4 * k * size, size, matrix + j * n + 4 * k
                    )
                # The second term outweighs the rounding errors beside a huge step.
                matrix[j * n + j] += ridge + 1e-12 * matrix[j * n + j]
            for j in range(n):
                for k in range(j):
                    matrix[k * n + j] = matrix[j * n + k]
            invert(matrix, n)
            # The group's mean is kept whole, and the rest is shrunk.
            for j in range(n):
                mean, squares = splat(0), splat(0)
                for k in range(n):
                    mean += matrix[j * n + k]
                for k in range(n):
                    matrix[j * n + k] = (mean * (1.0 / n) - matrix[j * n + k]) * ridge + (j == k)
                    squares += matrix[j * n + k] * matrix[j * n + k]
                precisions[j] = load(&shares[first]) / squares
                add_at(&weights[0], &members[j, first], precisions[j])
            for i in range(size):
                for j in range(n):
                    line[j] = pick(&values[cells[i]], &members[j, first])
                for j in range(n // 4):
                    dot_four(line, matrix + 4 * j * n, n, fits)
                    for k in range(4):
                        add_at(
                            &sums[cells[i]], &members[4 * j + k, first],
                            fits[k] * precisions[4 * j + k] * taper[i],
                        )
