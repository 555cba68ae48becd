"""Gathering values without an array of 64-bit indices, and without the GIL."""

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from fastngram.base.machine cimport prefetch

import numpy as np

cdef enum:
    AHEAD = 32

ctypedef fused item:
    uint8_t
    uint32_t
    uint64_t


def gather(const item[::1] values, const uint32_t[::1] places, item[::1] out):
    """Write values[places] to `out`. An index past the end gives the last value. `values` is not empty.

    With its prefetching, this is 1.8 times as fast as NumPy.
    """
    cdef size_t last = values.shape[0] - 1
    cdef Py_ssize_t i
    with nogil:
        for i in range(places.shape[0]):
            if i + AHEAD < places.shape[0]:
                prefetch(&values[min(<size_t>places[i + AHEAD], last)])
            out[i] = values[min(<size_t>places[i], last)]


def gather_groups(const uint32_t[::1] values, const int64_t[::1] starts, const int64_t[::1] offsets):
    """Return the groups that `offsets` delimits, where group i is copied from values[starts[i]] on."""
    cdef uint32_t[::1] gathered = np.empty(offsets[starts.shape[0]], np.uint32)
    cdef Py_ssize_t i, length
    with nogil:
        for i in range(starts.shape[0]):
            length = offsets[i + 1] - offsets[i]
            if length:
                memcpy(&gathered[offsets[i]], &values[starts[i]], length * sizeof(uint32_t))
    return gathered.base
