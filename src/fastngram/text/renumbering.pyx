"""Mapping the word ids of one vocabulary to the ids of another."""

from libc.stdint cimport uint32_t

from fastngram.base.machine cimport START

import numpy as np


def renumber(const uint32_t[::1] ids, const uint32_t[::1] new_ids, out=None):
    """Return new_ids[ids], in `out` if that is given. START and NONE, which open sentences, are kept."""
    result = np.empty(ids.shape[0], np.uint32) if out is None else out
    cdef uint32_t[::1] renumbered = result
    cdef uint32_t last = new_ids.shape[0] - 1
    cdef uint32_t mapped
    cdef Py_ssize_t i
    with nogil:
        for i in range(ids.shape[0]):
            mapped = new_ids[min(ids[i], last)]
            # This is `ids[i] if ids[i] >= START else mapped`, without a branch.
            renumbered[i] = mapped ^ ((mapped ^ ids[i]) * (ids[i] >= START))
    return result


def count_at(const uint32_t[::1] ids, const uint32_t[::1] indices, uint32_t word):
    """Return how often a word is among ids[indices]. Every index must be valid."""
    cdef Py_ssize_t count = 0
    cdef Py_ssize_t i
    with nogil:
        for i in range(indices.shape[0]):
            count += ids[indices[i]] == word
    return count
