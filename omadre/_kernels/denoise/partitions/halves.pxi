# Reading from and adding to the two halves of each rectangle.

cdef struct Cut:
    # The level of the halves along one axis. The table gives their indices on that axis: all
    # first halves, then all second halves. On the outer axes, -1 stands for an empty half.
    double *data
    Py_ssize_t rows, channels, width
    int axis
    const int32_t *table
    Py_ssize_t count


cdef struct Half:
    # One half of each rectangle in a row.
    double *row  # NULL if all are empty.
    Py_ssize_t width
    const int32_t *columns  # NULL if they lie in the columns of their parents.


cdef Cut cut_into(Level halves, int axis, Table table):
    return Cut(
        &halves[0, 0, 0, 0], halves.shape[1], halves.shape[2], halves.shape[3],
        axis, &table[0, 0], table.shape[1],
    )


cdef inline Half half_of(
    const Cut *cut, int side, Py_ssize_t plane, Py_ssize_t row
) noexcept nogil:
    cdef const int32_t *indices = cut.table + side * cut.count
    cdef Half half
    half.width = cut.width
    half.columns = indices if cut.axis == 2 else NULL
    if cut.axis == 0:
        plane = indices[plane]
    elif cut.axis == 1:
        row = indices[row]
    half.row = NULL
    if plane >= 0 and row >= 0:
        half.row = cut.data + (plane * cut.rows + row) * cut.channels * cut.width
    return half


cdef inline vec read(const Half *half, int channel, Py_ssize_t column) noexcept nogil:
    if half.row == NULL:
        return splat(0)
    if half.columns == NULL:
        return load(half.row + channel * half.width + column)
    return pick(half.row + channel * half.width, half.columns + column)


cdef inline void add(const Half *half, int channel, Py_ssize_t column, vec x) noexcept nogil:
    if half.row == NULL:
        return
    cdef double *target = half.row + channel * half.width
    if half.columns == NULL:
        store(target + column, load(target + column) + x)
    else:
        add_at(target, half.columns + column, x)
