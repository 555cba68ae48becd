"""Skipping the start and end that a sentence shares with an earlier one, as hypotheses do.

A token's score depends on it and the `context` ids before it, so where those agree it is copied. The
earlier sentence is kept until the one just before does better, so it tends to be the first of a list.
"""

from libc.stdint cimport int64_t, uint32_t
from libc.string cimport memcpy

import numpy as np

cdef enum:  # the columns of a plan
    HEAD
    TAIL
    BASE

cdef struct Shared:
    Py_ssize_t head
    Py_ssize_t tail


cdef inline Shared shared_with(const uint32_t* ids, const int64_t* own, const int64_t* other) noexcept nogil:
    """`own` and `other` point at the two offsets of a sentence."""
    cdef Py_ssize_t head = 0, tail = 0, most = min(own[1] - own[0], other[1] - other[0])
    while head < most and ids[own[0] + head] == ids[other[0] + head]:
        head += 1
    while tail < most and ids[own[1] - 1 - tail] == ids[other[1] - 1 - tail]:
        tail += 1
    return Shared(head, tail)


def plan(const uint32_t[::1] ids, const int64_t[::1] offsets, Py_ssize_t context):
    """For each sentence, the scores to copy at its start and end, and from which; and the ids left."""
    result = np.zeros((offsets.shape[0] - 1, 3), np.int64)
    cdef int64_t[:, ::1] copied = result
    cdef Py_ssize_t i, length, tail, base = 0, left = offsets[min(1, copied.shape[0])]
    cdef Shared shared, nearer
    with nogil:
        for i in range(1, copied.shape[0]):
            length, shared = offsets[i + 1] - offsets[i], shared_with(&ids[0], &offsets[i], &offsets[base])
            if 2 * (shared.head + shared.tail) < length:
                nearer = shared_with(&ids[0], &offsets[i], &offsets[i - 1])
                if nearer.head + nearer.tail > shared.head + shared.tail:
                    base, shared = i - 1, nearer
            tail = min(max(shared.tail - context, 0), length - shared.head)
            copied[i, HEAD], copied[i, TAIL], copied[i, BASE] = shared.head, tail, base
            if shared.head + tail < length:
                left += length - tail - max(shared.head - context, 0)
    return result, left


def condense(const uint32_t[::1] ids, const int64_t[::1] offsets, Py_ssize_t context,
             const int64_t[:, ::1] copied, Py_ssize_t left):
    """The stretches that must be scored, each after its context."""
    result = np.empty(left, np.uint32)
    cdef uint32_t[::1] out = result
    cdef Py_ssize_t i, start, end, size = 0
    with nogil:
        for i in range(copied.shape[0]):
            start, end = offsets[i] + max(copied[i, HEAD] - context, 0), offsets[i + 1] - copied[i, TAIL]
            if offsets[i] + copied[i, HEAD] < end:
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
            start, end, head, tail = offsets[i], offsets[i + 1], copied[i, HEAD], copied[i, TAIL]
            fresh = end - start - head - tail
            memcpy(&scores[start], &scores[offsets[copied[i, BASE]]], head * sizeof(double))
            memcpy(&scores[end - tail], &scores[offsets[copied[i, BASE] + 1] - tail], tail * sizeof(double))
            if fresh:
                used += min(head, context)
                memcpy(&scores[start + head], &condensed[used], fresh * sizeof(double))
                used += fresh
    return result[:scores.shape[0] - 1]
