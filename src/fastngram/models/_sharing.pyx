"""Skipping the start and end that a sentence shares with the one before it, as hypotheses do.

A token's score depends on it and the `context` ids before it, so where those agree it is copied.
"""

from libc.stdint cimport int64_t, uint32_t
from libc.string cimport memcpy

import numpy as np


def plan(const uint32_t[::1] ids, const int64_t[::1] offsets, Py_ssize_t context):
    """For each sentence, how many scores to copy at its start and at its end; and the ids left to score."""
    result = np.zeros((offsets.shape[0] - 1, 2), np.int64)
    cdef int64_t[:, ::1] copied = result
    cdef Py_ssize_t i, start, end, previous, most, head, tail, left = 0
    with nogil:
        for i in range(copied.shape[0]):
            previous, start, end = offsets[max(i - 1, 0)], offsets[i], offsets[i + 1]
            most = min(end - start, start - previous)
            head = tail = 0
            while head < most and ids[start + head] == ids[previous + head]:
                head += 1
            while tail < most and ids[end - 1 - tail] == ids[start - 1 - tail]:
                tail += 1
            tail = min(max(tail - context, 0), end - start - head)
            copied[i, 0], copied[i, 1] = head, tail
            if head + tail < end - start:
                left += end - start - tail - max(head - context, 0)
    return result, left


def condense(const uint32_t[::1] ids, const int64_t[::1] offsets, Py_ssize_t context,
             const int64_t[:, ::1] copied, Py_ssize_t left):
    """The stretches that must be scored, each after its context."""
    result = np.empty(left, np.uint32)
    cdef uint32_t[::1] out = result
    cdef Py_ssize_t i, start, end, size = 0
    with nogil:
        for i in range(copied.shape[0]):
            start, end = offsets[i] + max(copied[i, 0] - context, 0), offsets[i + 1] - copied[i, 1]
            if offsets[i] + copied[i, 0] < end:
                memcpy(&out[size], &ids[start], (end - start) * sizeof(uint32_t))
                size += end - start
    return result


def expand(const double[::1] condensed, const int64_t[::1] offsets, Py_ssize_t context,
           const int64_t[:, ::1] copied):
    """The score of every position, from those of condense()."""
    result = np.empty(offsets[offsets.shape[0] - 1] + 1)
    cdef double[::1] scores = result
    cdef Py_ssize_t i, start, end, head, tail, fresh, used = 0
    with nogil:
        for i in range(copied.shape[0]):
            start, end, head, tail = offsets[i], offsets[i + 1], copied[i, 0], copied[i, 1]
            fresh = end - start - head - tail
            memcpy(&scores[start], &scores[offsets[max(i - 1, 0)]], head * sizeof(double))
            memcpy(&scores[end - tail], &scores[start - tail], tail * sizeof(double))
            if fresh:
                used += min(head, context)
                memcpy(&scores[start + head], &condensed[used], fresh * sizeof(double))
                used += fresh
    return result[:scores.shape[0] - 1]
