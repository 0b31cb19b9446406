# Experts with a cosine basis on overlapping blocks. Each lane holds one block.

cdef inline void multiply_line(
    vec *line, Py_ssize_t stride, Py_ssize_t side, const double *matrix, Py_ssize_t width,
    vec *spare,
) noexcept nogil:
    """Multiply by a matrix whose `width` is a multiple of four: so many sums run at once."""
    cdef Py_ssize_t four, i, j
    cdef vec sums[4]
    for four in range((side + 3) // 4):
        for i in range(4):
            sums[i] = splat(0)
        for j in range(side):
            for i in range(4):
                sums[i] = sums[i] + splat(matrix[j * width + 4 * four + i]) * line[j * stride]
        for i in range(4):
            spare[4 * four + i] = sums[i]
    for i in range(side):
        line[i * stride] = spare[i]


cdef void transform(
    vec *block, vec *spare, const double[:, :, ::1] matrices, const Py_ssize_t *sides
) noexcept nogil:
    """Multiply `block` by one matrix along each axis."""
    cdef Py_ssize_t outer = 1, inner = sides[0] * sides[1] * sides[2], axis, side, slab, line
    for axis in range(3):
        side = sides[axis]
        if side == 1:
            continue
        inner //= side
        for slab in range(outer):
            for line in range(inner):
                multiply_line(
                    block + slab * side * inner + line, inner, side,
                    &matrices[axis, 0, 0], matrices.shape[2], spare,
                )
        outer *= side


def shrink_blocks(
    const double[::1] values, const double[::1] pilot,
    const double[::1] variances, const double[::1] spectrum,
    const int32_t[::1] corners, const Py_ssize_t[:, :, ::1] offsets,
    const double[:, :, ::1] forward, const double[:, :, ::1] inverse,
    double[::1] scratch, double[::1] sums, double[::1] weights,
):
    """Add a Wiener estimate of each block to `sums`, weighted by its precision.

    Blocks start at `corners`, a multiple of 8 in number, and hold the cells `offsets` further
    on. The `pilot` gives the power of each cosine. That of the noise is the block's entry in
    `variances` times the cosine's in `spectrum`. `forward` and `inverse` are right factors, one
    for each axis. The precisions multiply `weights` in place. `scratch` holds three blocks.
    """
    cdef Py_ssize_t size = offsets.shape[0] * offsets.shape[1] * offsets.shape[2], group, i
    cdef const Py_ssize_t *sides = &offsets.shape[0]
    cdef const Py_ssize_t *cells = &offsets[0, 0, 0]
    cdef const int32_t *starts
    cdef vec *block = <vec *>&scratch[0]
    cdef vec *guide = block + size
    cdef vec *spare = guide + size
    cdef vec power, gain, noise, weight, variance
    with nogil:
        for group in range(corners.shape[0] // LANES):
            starts = &corners[group * LANES]
            for i in range(size):
                block[i] = pick(&values[cells[i]], starts)
                guide[i] = pick(&pilot[cells[i]], starts)
            transform(block, spare, forward, sides)
            transform(guide, spare, forward, sides)
            variance = load(&variances[group * LANES])
            noise = splat(spectrum[0])  # The mean is kept whole.
            for i in range(1, size):
                power = guide[i] * guide[i]
                gain = power / (power + variance * spectrum[i])
                block[i] = block[i] * gain
                noise = noise + gain * gain * spectrum[i]
            transform(block, spare, inverse, sides)
            weight = load(&weights[group * LANES]) / (noise * variance)
            store(&weights[group * LANES], weight)
            for i in range(size):
                add_at(&sums[cells[i]], starts, weight * block[i])
