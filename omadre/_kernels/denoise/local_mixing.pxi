# What a step towards an estimate would do to the risk, block by block.

def sum_risk_terms(
    const real[:, :, :, ::1] estimate, const real[:, :, :, ::1] mixture,
    const real[:, :, ::1] weight, sides, double[:, :, :, ::1] sums,
):
    """Add to `sums`, (4, *blocks), over blocks with these `sides`.

    `estimate` and `mixture` start with their error and their optimism, whose differences are the
    move and the change. The sums are of weight × move², weight × move × error, change, and change².
    """
    cdef Py_ssize_t[3] side = sides
    cdef Py_ssize_t x, y, z, rows, columns, block, count, i
    cdef vec terms[4]
    cdef vec error, move, weighted, change
    with nogil:
        for x in range(weight.shape[0]):
            for rows in range(sums.shape[2]):
                for columns in range(sums.shape[3]):
                    count = min(side[2], weight.shape[2] - columns * side[2])
                    for i in range(4):
                        terms[i] = splat(0)
                    for y in range(rows * side[1], min((rows + 1) * side[1], weight.shape[1])):
                        for block in range((count + LANES - 1) // LANES):
                            z, i = columns * side[2] + block * LANES, count - block * LANES
                            error = load_some(&mixture[0, x, y, z], i)
                            move = load_some(&estimate[0, x, y, z], i) - error
                            weighted = move * load_some(&weight[x, y, z], i)
                            change = load_some(&estimate[1, x, y, z], i)
                            change -= load_some(&mixture[1, x, y, z], i)
                            terms[0] += weighted * move
                            terms[1] += weighted * error
                            terms[2] += change
                            terms[3] += change * change
                    for i in range(4):
                        sums[i, x // side[0], rows, columns] += lane(across(terms[i]), 0)
