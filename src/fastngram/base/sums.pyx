"""Grouped sums, always added left to right so that every code path gives bit-identical totals."""

from libc.stdint cimport int64_t, uint32_t, uint64_t

from fastngram.base.machine cimport prefetch

import numpy as np

cdef enum:
    AHEAD = 32

ctypedef fused number:
    uint64_t
    double


def add_at(number[::1] totals, const uint32_t[::1] groups, const number[::1] values):
    """Add values[i] to totals[groups[i]], in place. Groups past the end, such as NONE, are left out."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(min(groups.shape[0], values.shape[0])):
            if groups[i] < <size_t>totals.shape[0]:
                totals[groups[i]] += values[i]


def tally(uint64_t[::1] totals, const uint32_t[::1] groups):
    """Add 1 to totals[groups[i]], in place. Groups past the end, such as NONE, are left out."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(groups.shape[0]):
            if i + AHEAD < groups.shape[0] and groups[i + AHEAD] < <size_t>totals.shape[0]:
                prefetch(&totals[groups[i + AHEAD]])
            if groups[i] < <size_t>totals.shape[0]:
                totals[groups[i]] += 1


def segment_sums(const double[::1] values, const int64_t[::1] offsets, const uint32_t[::1] places=None):
    """Return the sum of each group of `values`, or of `values[places]`."""
    result = np.empty(offsets.shape[0] - 1)
    cdef double[::1] sums = result
    cdef double total
    cdef Py_ssize_t i, j
    with nogil:
        for i in range(sums.shape[0]):
            total = 0
            if places is None:
                for j in range(offsets[i], offsets[i + 1]):
                    total += values[j]
            else:
                for j in range(offsets[i], offsets[i + 1]):
                    total += values[places[j]]
            sums[i] = total
    return result


def group_rows(const uint32_t[::1] keys, Py_ssize_t groups):
    """Return the rows in order of their keys, and the offsets of the groups. Keys must be below `groups`.

    This is a counting sort. The cursor of key k is at k + 1, so that it ends as the offset of key k + 1.
    """
    result = np.empty(keys.shape[0], np.uint32)
    offsets = np.zeros(groups + 2, np.int64)
    cdef uint32_t[::1] rows = result
    cdef int64_t[::1] cursors = offsets
    cdef Py_ssize_t i, group
    with nogil:
        for i in range(keys.shape[0]):
            cursors[keys[i] + 2] += 1
        for group in range(groups):
            cursors[group + 2] += cursors[group + 1]
        for i in range(keys.shape[0]):
            group = keys[i] + 1
            rows[cursors[group]] = i
            cursors[group] += 1
    return result, offsets[:groups + 1]
