# Memory for the kernels. NumPy owns it, and zeroed pages cost nothing until they are touched.

cdef object aligned_zeros(Py_ssize_t count, dtype):
    """Zeros that start on a cache line, since a vector that straddles two costs double."""
    padded = np.zeros(count + 8, dtype)
    skip = -<size_t>address(padded) % 64 // 8
    return padded[skip:skip + count]


cdef void *address(array) except? NULL:
    """Valid for as long as the array lives."""
    cdef Py_buffer view
    cdef void *start
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    start = view.buf
    PyBuffer_Release(&view)
    return start


cdef class Owner:
    """Keeps alive the arrays that a kernel object points into."""

    cdef list arrays

    def __cinit__(self):
        self.arrays = []

    cdef void *keep(self, array) except? NULL:
        self.arrays.append(array)
        return address(array)

    cdef vec *vectors(self, Py_ssize_t count) except? NULL:
        return <vec *>self.keep(aligned_zeros(count * LANES, np.float64))

    cdef int64_t *integers(self, Py_ssize_t count) except? NULL:
        """With the spare entries that shift_offsets writes past the end."""
        return <int64_t *>self.keep(aligned_zeros(count + LANES, np.int64))
