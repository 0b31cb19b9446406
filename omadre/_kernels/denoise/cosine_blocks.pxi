# Experts with a cosine basis on overlapping blocks. Each lane holds one stretch of the field.
#
# The axes are transformed one after another, so that blocks which overlap share the work on the
# outer ones.

cdef enum:
    LONGEST_HALF = 128  # Of a side.


cdef struct Blocks:
    Py_ssize_t sides[3]
    Py_ssize_t steps[3]
    Py_ssize_t counts[3]
    Py_ssize_t lengths[3]
    const real *cosines[3]
    const real *tapers[3]
    const real *spectrum
    const vec *variances
    vec *weights


cdef inline void forward_line(
    const vec *line, Py_ssize_t stride, Py_ssize_t side, const real *cosines, vec *out,
    Py_ssize_t out_stride,
) noexcept nogil:
    """Even cosines see only the sums of mirrored cells, and odd ones their differences."""
    cdef vec sums[LONGEST_HALF]
    cdef vec differences[LONGEST_HALF]
    cdef vec even, odd
    cdef Py_ssize_t j, k, half = side // 2
    for j in range(half):
        sums[j] = line[j * stride] + line[(side - 1 - j) * stride]
        differences[j] = line[j * stride] - line[(side - 1 - j) * stride]
    for k in range(half):
        even = odd = splat(0)
        for j in range(half):
            even += cosines[2 * k * side + j] * sums[j]
            odd += cosines[(2 * k + 1) * side + j] * differences[j]
        out[2 * k * out_stride], out[(2 * k + 1) * out_stride] = even, odd


cdef inline void inverse_line(
    const vec *waves, Py_ssize_t stride, Py_ssize_t side, const real *cosines, const real *taper,
    vec *line, Py_ssize_t line_stride,
) noexcept nogil:
    """Add the tapered sum of the `waves` to `line`."""
    cdef vec own[2 * LONGEST_HALF]
    cdef vec even, odd
    cdef Py_ssize_t j, k, half = side // 2
    for k in range(side):
        own[k] = waves[k * stride]
    for j in range(half):
        even = odd = splat(0)
        for k in range(half):
            even += cosines[2 * k * side + j] * own[2 * k]
            odd += cosines[(2 * k + 1) * side + j] * own[2 * k + 1]
        line[j * line_stride] += taper[j] * (even + odd)
        line[(side - 1 - j) * line_stride] += taper[j] * (even - odd)


cdef inline void transform_lines(
    const Blocks *blocks, int axis, Py_ssize_t side, vec *cells, vec *waves, bint is_inverse
) noexcept nogil:
    """`cells` is (outer, the axis's length, inner), and `waves` is (outer, side, inner)."""
    cdef Py_ssize_t outer = 1, inner = 1, slab, line
    cdef vec *here
    cdef vec *there
    for slab in range(3):
        outer *= blocks.sides[slab] if slab < axis else 1
        inner *= blocks.lengths[slab] if slab > axis else 1
    for slab in range(outer):
        here, there = cells + slab * blocks.lengths[axis] * inner, waves + slab * side * inner
        for line in range(inner):
            if side == 1 and is_inverse:
                here[line] += there[line]
            elif side == 1:
                there[line] = here[line]
            elif is_inverse:
                inverse_line(
                    there + line, inner, side, blocks.cosines[axis], blocks.tapers[axis],
                    here + line, inner,
                )
            else:
                forward_line(here + line, inner, side, blocks.cosines[axis], there + line, inner)


cdef void transform(
    const Blocks *blocks, int axis, vec *cells, vec *waves, bint is_inverse
) noexcept nogil:
    # With a constant side, the compiler unrolls its loops.
    if blocks.sides[axis] == 4:
        transform_lines(blocks, axis, 4, cells, waves, is_inverse)
    elif blocks.sides[axis] == 8:
        transform_lines(blocks, axis, 8, cells, waves, is_inverse)
    elif blocks.sides[axis] == 16:
        transform_lines(blocks, axis, 16, cells, waves, is_inverse)
    else:
        transform_lines(blocks, axis, blocks.sides[axis], cells, waves, is_inverse)


cdef void shrink_block(
    const Blocks *blocks, Py_ssize_t index, Py_ssize_t size, vec *block, vec *guide
) noexcept nogil:
    """Replace the cosines in `block` by their Wiener estimate, times its precision."""
    cdef vec power, variance = blocks.variances[index]
    cdef vec noise = splat(blocks.spectrum[0])
    cdef Py_ssize_t i
    guide[0] = splat(1)  # The mean is kept whole.
    for i in range(1, size):
        power = guide[i] * guide[i]
        guide[i] = power / (power + variance * splat(blocks.spectrum[i]))
        noise += guide[i] * guide[i] * blocks.spectrum[i]
    blocks.weights[index] = power = splat(1) / (noise * variance)
    for i in range(size):
        block[i] *= guide[i] * power


cdef void shrink_along(
    const Blocks *blocks, int axis, Py_ssize_t index, vec *values, vec *pilot, vec *sums,
    vec *scratch,
) noexcept nogil:
    """For each block along `axis`, whose outer axes are transformed already."""
    cdef Py_ssize_t size = 1, step = blocks.steps[axis], block, own, i
    for i in range(3):
        size *= blocks.sides[i] if i <= axis else blocks.lengths[i]
        step *= blocks.lengths[i] if i > axis else 1
    cdef vec *waves = scratch
    cdef vec *guide = scratch + size
    cdef vec *shrunk = scratch + (0 if axis == 2 else 2 * size)
    for block in range(blocks.counts[axis]):
        own = index * blocks.counts[axis] + block
        transform(blocks, axis, values + block * step, waves, False)
        transform(blocks, axis, pilot + block * step, guide, False)
        if axis == 2:
            shrink_block(blocks, own, size, waves, guide)
        else:
            for i in range(size):
                shrunk[i] = splat(0)
            shrink_along(blocks, axis + 1, own, waves, guide, shrunk, scratch + 3 * size)
        transform(blocks, axis, sums + block * step, shrunk, True)


def shrink_blocks(
    const real[:, :, :, ::1] values, const real[:, :, :, ::1] pilot,
    const real[:, :, :, ::1] variances, const real[:, :, ::1] spectrum,
    const real[:, ::1] cosines, const real[:, ::1] tapers, steps,
    real[::1] scratch, real[:, :, :, ::1] sums, real[:, :, :, ::1] weights,
):
    """Add a tapered Wiener estimate of each block to `sums`, weighted by its precision.

    The fields are (*cells, lanes), and `variances` and `weights` are (*blocks, lanes). Blocks have
    the shape of `spectrum`. The `pilot` gives the power of each cosine. That of the noise is the
    block's variance times the cosine's entry in `spectrum`. `cosines` and `tapers` have a row for
    each axis. `weights` receives the precisions. `scratch` holds three slabs for each axis.
    """
    cdef Blocks blocks
    cdef Py_ssize_t axis, first = 0
    blocks.steps, blocks.spectrum = steps, &spectrum[0, 0, 0]
    blocks.variances, blocks.weights = <vec *>&variances[0, 0, 0, 0], <vec *>&weights[0, 0, 0, 0]
    for axis in range(3):
        blocks.sides[axis], blocks.lengths[axis] = spectrum.shape[axis], values.shape[axis]
        blocks.counts[axis] = weights.shape[axis]
        blocks.cosines[axis], blocks.tapers[axis] = &cosines[axis, 0], &tapers[axis, 0]
    while first < 2 and values.shape[first] == 1:
        first += 1
    with nogil:
        shrink_along(
            &blocks, first, 0, <vec *>&values[0, 0, 0, 0], <vec *>&pilot[0, 0, 0, 0],
            <vec *>&sums[0, 0, 0, 0], <vec *>&scratch[0],
        )
