"""How far along one of its paths each node of a lattice lies."""

from libc.stdint cimport int64_t, uint32_t

import numpy as np


def bounds_around(graph, path, places, int64_t end):
    """Return for each node the place of the path's last node that leads to it, and its first that follows.

    The path's `places` rise from 0 to at most `end`, and are by its links, for their targets. The graph's
    links are in order of their targets.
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
