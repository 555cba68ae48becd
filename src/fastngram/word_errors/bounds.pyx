"""Bounds on where each node of a lattice lies, relative to one path through the lattice."""

from libc.stdint cimport int64_t, uint32_t

import numpy as np


def bounds_around(graph, path, places, int64_t end):
    """Return a lower and an upper bound on the place of each node.

    `places` has the place of the target node of each link in `path`, and rises from 0 to at most `end`. A
    node's lower bound is the place of the last node on the path that leads to it. Its upper bound is the
    place of the first node on the path that it leads to. The graph's links must be sorted by target.
    """
    cdef const uint32_t[::1] source = graph.source
    cdef const uint32_t[::1] target = graph.target
    cdef int64_t[::1] first = np.zeros(target[target.shape[0] - 1] + 1, np.int64)
    cdef int64_t[::1] last = np.full(first.shape[0], end, np.int64)
    first.base[graph.target[path]] = last.base[graph.target[path]] = places
    last[0] = 0
    cdef Py_ssize_t link
    with nogil:
        for link in range(source.shape[0]):
            first[target[link]] = max(first[target[link]], first[source[link]])
        for link in range(source.shape[0] - 1, -1, -1):
            last[source[link]] = min(last[source[link]], last[target[link]])
    return first.base, last.base
