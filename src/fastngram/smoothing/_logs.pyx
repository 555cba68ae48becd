"""Converting probabilities to the float32 logarithms that a back-off model holds.

This module is compiled with and without AVX2, and takes half the time with it.
"""

from fastngram.base.logarithm cimport take_log10

cdef enum:
    TILE = 512


def store_log10(const double[:] values, float[:] out_logs):
    """Write the log10 of each value to `out_logs`. Either may be a column of a wider array."""
    cdef double tile[TILE]  # a copy, because take_log10 works in place
    cdef Py_ssize_t i, size
    cdef Py_ssize_t start = 0
    with nogil:
        while start < values.shape[0]:
            size = min(<Py_ssize_t>TILE, values.shape[0] - start)
            for i in range(size):
                tile[i] = values[start + i]
            take_log10(tile, size)
            for i in range(size):
                out_logs[start + i] = <float>tile[i]
            start += size
