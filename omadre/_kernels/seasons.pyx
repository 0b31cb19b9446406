"""The loops of omadre._core.seasons. Arrays are (frames, cells), with zeros where not `seen`."""

from libc.math cimport fabs, fmod, sqrt
from libc.stdint cimport uint8_t
from libc.stdlib cimport calloc, free


cdef void standardize_column(double[:] series, const uint8_t[:] seen) noexcept nogil:
    cdef Py_ssize_t t, n = series.shape[0]
    cdef double largest = 1e-300, count = 0, mean = 0, spread = 0
    for t in range(n):
        series[t] = series[t] if seen[t] else 0
        largest, count = max(largest, fabs(series[t])), count + seen[t]
    for t in range(n):
        series[t] /= largest
        mean += series[t]
    mean /= max(count, 1.0)
    for t in range(n):
        series[t] = seen[t] * (series[t] - mean)
        spread += series[t] * series[t]
    spread = sqrt(spread / max(count, 1.0))
    for t in range(n):
        series[t] = series[t] / spread if spread > 1e-13 else 0


def standardize(double[:, :] series, const uint8_t[:, :] seen, double outlier):
    """In place: mean 0 and variance 1, or all 0 where only rounding varies. Values are first
    clipped at `outlier` standard deviations."""
    cdef Py_ssize_t t, cell
    with nogil:
        for cell in range(series.shape[1]):
            standardize_column(series[:, cell], seen[:, cell])
            for t in range(series.shape[0]):
                series[t, cell] = min(max(series[t, cell], -outlier), outlier)
            standardize_column(series[:, cell], seen[:, cell])


cdef void detrend_column(double[:] level, double[:] time, const uint8_t[:] seen) noexcept nogil:
    cdef Py_ssize_t t, n = level.shape[0]
    cdef double count = 0, slope = 0, largest = 0, size = 0, growth = 0
    for t in range(n):
        time[t], count = t, count + seen[t]
    standardize_column(level, seen)
    standardize_column(time, seen)
    for t in range(n):
        slope += time[t] * level[t]
    for t in range(n):
        level[t] -= time[t] * (slope / count)
        largest = max(largest, fabs(level[t]))
        size, growth = size + fabs(level[t]), growth + time[t] * fabs(level[t])
    size, growth = size / count, growth / count
    for t in range(n):
        # A straight line leaves only rounding, and a season may grow with the level.
        level[t] *= (largest > 1e-6) / max(size + time[t] * growth, size / 3, 1e-6)


def detrend(
    double[:, :] series, const uint8_t[:, :] seen, double[:, :] innovations, double extra_memory,
):
    """Take out of each series a line, and one in its size. `innovations` gets what an
    autoregression leaves of that, whose coefficient is raised by `extra_memory`.

    Its first row, and those where either value is unseen, mean nothing.
    """
    cdef Py_ssize_t t, cell
    cdef double product, square, memory
    with nogil:
        for cell in range(series.shape[1]):
            detrend_column(series[:, cell], innovations[:, cell], seen[:, cell])
            product = square = 0
            for t in range(1, series.shape[0]):
                product += series[t, cell] * series[t - 1, cell]
                square += seen[t - 1, cell] * series[t, cell] * series[t, cell]
            memory = min(max(product / max(square, 1e-30) + extra_memory, 0.0), 1.0)
            for t in range(1, series.shape[0]):
                innovations[t, cell] = series[t, cell] - memory * series[t - 1, cell]


def remove_cycle(
    const double[:, ::1] series, const uint8_t[:, ::1] seen, double period, Py_ssize_t bins,
    double[:, ::1] out,
):
    """Take from each value the mean of its bin of phases, and give the sum of the squares left."""
    cdef Py_ssize_t t, cell, n = series.shape[0], width = series.shape[1], size = bins * width
    cdef double *means = <double *>calloc(2 * size + n, sizeof(double))
    if not means:
        raise MemoryError
    cdef double *counts = means + size
    cdef Py_ssize_t *rows = <Py_ssize_t *>(counts + size)
    cdef double squares = 0
    with nogil:
        for t in range(n):
            rows[t] = <Py_ssize_t>(fmod(t, period) * (bins / period) + 1e-9) % bins * width
            for cell in range(width):
                means[rows[t] + cell] += series[t, cell]
                counts[rows[t] + cell] += seen[t, cell]
        for cell in range(size):
            means[cell] /= max(counts[cell], 1.0)
        for t in range(n):
            for cell in range(width):
                out[t, cell] = series[t, cell] - seen[t, cell] * means[rows[t] + cell]
                squares += out[t, cell] * out[t, cell]
    free(means)
    return squares


def two_peaks(const double[:] curve, Py_ssize_t first):
    """The places of the two highest local maxima from `first` on, or as many as there are."""
    cdef Py_ssize_t k, best = 0, second = 0
    for k in range(max(first, 1), curve.shape[0] - 1):
        if curve[k - 1] < curve[k] >= curve[k + 1]:
            if not best or curve[k] > curve[best]:
                best, second = k, best
            elif not second or curve[k] > curve[second]:
                second = k
    return [best, second] if second else [best] if best else []
