"""The formulas of witten_bell.pxd and plus_delta.pxd, over whole arrays."""

from libc.stdint cimport uint8_t, uint32_t, uint64_t

from fastngram.smoothing.plus_delta cimport plus_delta
from fastngram.smoothing.witten_bell cimport padded_witten_bell

import numpy as np


def witten_bell_probs(const uint64_t[::1] counts, const uint32_t[::1] history,
                      const double[::1] lower_probs, const uint64_t[:] totals, const uint64_t[:] followers,
                      const uint8_t[::1] padding):
    """Return P(w|h) of each n-gram. The first three arrays are indexed by n-gram, and the rest by history."""
    cdef double[::1] probs = np.empty(counts.shape[0])
    cdef Py_ssize_t row, h
    with nogil:
        for row in range(counts.shape[0]):
            h = history[row]
            probs[row] = padded_witten_bell(counts[row], totals[h], followers[h], lower_probs[row],
                                            padding[h])
    return probs.base


def plus_delta_probs(const uint64_t[::1] counts, const uint64_t[::1] totals, double delta, double vocab_size):
    """Return P(w|h) of each n-gram, from its c(hw) and its c(h)."""
    cdef double[::1] probs = np.empty(counts.shape[0])
    cdef Py_ssize_t row
    with nogil:
        for row in range(counts.shape[0]):
            probs[row] = plus_delta(counts[row], totals[row], delta, vocab_size)
    return probs.base
