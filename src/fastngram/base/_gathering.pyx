"""values[places], with prefetching and without a 64-bit copy of the places: 1.8 times as fast as NumPy."""

from libc.stdint cimport uint8_t, uint32_t, uint64_t

from fastngram.base.machine cimport prefetch

cdef enum:
    AHEAD = 32

ctypedef fused item:
    uint8_t
    uint32_t
    uint64_t


def gather(const item[::1] values, const uint32_t[::1] places, item[::1] out):
    """Write values[places] to `out`. An index past the end gives the last value. `values` is not empty."""
    cdef size_t last = values.shape[0] - 1
    cdef Py_ssize_t i
    with nogil:
        for i in range(places.shape[0]):
            if i + AHEAD < places.shape[0]:
                prefetch(&values[min(<size_t>places[i + AHEAD], last)])
            out[i] = values[min(<size_t>places[i], last)]
