"""One order of the counting pass. rows[i] is the n-gram that ends at position i, or NONE."""

from libc.stdint cimport uint8_t, uint32_t, uint64_t

from fastngram.base.machine cimport NONE, START, prefetch

import numpy as np

cdef enum:
    AHEAD = 16


def extensions(const uint32_t[::1] ids, const uint32_t[::1] shorter, const uint8_t[::1] once):
    """For positions from 1 on: the history of the n-gram there, and whether it is sure to be unique.

    An n-gram whose history or suffix occurs once occurs once itself, and needs no hashing.
    """
    histories, marks = np.empty(ids.shape[0] - 1, np.uint32), np.empty(ids.shape[0] - 1, np.uint8)
    cdef uint32_t[::1] history = histories
    cdef uint8_t[::1] unique = marks
    cdef uint32_t last = once.shape[0] - 1
    cdef Py_ssize_t i
    with nogil:
        for i in range(history.shape[0]):
            history[i] = shorter[i] | NONE * (ids[i + 1] == START)
            unique[i] = once[min(shorter[i], last)] | once[min(shorter[i + 1], last)]
    return histories, marks


def record(const uint32_t[::1] ids, const uint32_t[::1] shorter, const uint32_t[::1] rows, uint32_t next_row,
           uint32_t[::1] history, uint32_t[::1] word, uint32_t[::1] suffix, uint64_t[::1] counts):
    """Count positions from 1 on, and describe each n-gram where it first appears. Gives the next new row.

    The outputs have one spare row, which takes the writes that a branch would have avoided.
    """
    cdef uint32_t spare = counts.shape[0] - 1
    cdef Py_ssize_t i
    with nogil:
        for i in range(1, ids.shape[0]):
            if i + AHEAD < ids.shape[0]:
                prefetch(&counts[min(rows[i + AHEAD], spare)])
            counts[min(rows[i], spare)] += 1
            history[next_row], word[next_row], suffix[next_row] = shorter[i - 1], ids[i], shorter[i]
            next_row += rows[i] == next_row
    return next_row
