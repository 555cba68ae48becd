"""Sorting a graph's nodes by Kahn's algorithm, sorting its links, finding cycles and timing nodes."""

from libc.stdint cimport int64_t, uint8_t, uint32_t

from fastngram.base.machine cimport NONE

import numpy as np

cdef enum:  # the stage of a node in a depth-first search
    UNSEEN
    ON_STACK
    DONE


def nodes_on_paths(const uint32_t[::1] targets, const int64_t[::1] first, uint32_t start, uint32_t end):
    """Return the nodes that lie on a path from start to end, in topological order, or None for a cycle.

    The links out of node n lead to targets[first[n]:first[n + 1]].
    """
    cdef Py_ssize_t nodes = first.shape[0] - 1
    cdef int64_t[::1] in_degree = np.zeros(nodes, np.int64)
    cdef uint32_t[::1] order = np.empty(nodes, np.uint32)
    cdef uint8_t[::1] after_start = np.zeros(nodes, np.uint8)
    cdef uint8_t[::1] before_end = np.zeros(nodes, np.uint8)
    cdef Py_ssize_t at, i, node
    cdef Py_ssize_t found = 0
    cdef Py_ssize_t done = 0
    with nogil:
        after_start[start] = True
        before_end[end] = True
        for i in range(first[nodes]):
            in_degree[targets[i]] += 1
        for node in range(nodes):
            if not in_degree[node]:
                order[found] = node
                found += 1
        while done < found:
            node = order[done]
            done += 1
            for i in range(first[node], first[node + 1]):
                after_start[targets[i]] |= after_start[node]
                in_degree[targets[i]] -= 1
                if not in_degree[targets[i]]:
                    order[found] = targets[i]
                    found += 1
        for at in range(found - 1, -1, -1):
            node = order[at]
            for i in range(first[node], first[node + 1]):
                before_end[node] |= before_end[targets[i]]
    if found < nodes:
        return None
    is_on_path = (after_start.base & before_end.base) != 0
    return order.base[is_on_path[order.base]]


cdef inline void accumulate(uint32_t[::1] counts) noexcept nogil:
    """Replace each count by the sum of the counts before it."""
    cdef uint32_t total = 0
    cdef Py_ssize_t i
    for i in range(counts.shape[0]):
        total += counts[i]
        counts[i] = total - counts[i]


def sorted_links(const uint32_t[::1] source, const uint32_t[::1] target, const uint32_t[::1] word,
                 const uint32_t[::1] new_node, uint32_t words):
    """Return the positions, new sources, new targets and words of the links, by new target and then by word.

    A link is dropped if the `new_node` of its source or target is NONE. A word is below `words`, or else
    NONE, which comes last. This is a radix sort in two stable passes.
    """
    cdef uint32_t[::1] next_of_word = np.zeros(words + 1, np.uint32)
    cdef uint32_t[::1] next_of_target = np.zeros(new_node.shape[0], np.uint32)
    cdef uint32_t[::1] by_word = np.empty(source.shape[0], np.uint32)
    cdef uint32_t[:, ::1] result = np.empty((4, source.shape[0]), np.uint32)
    cdef Py_ssize_t kept = 0
    cdef Py_ssize_t link, i
    cdef uint32_t key, row
    with nogil:
        for link in range(source.shape[0]):
            if new_node[source[link]] != NONE and new_node[target[link]] != NONE:
                next_of_word[min(word[link], words)] += 1
                next_of_target[new_node[target[link]]] += 1
                kept += 1
        accumulate(next_of_word)
        accumulate(next_of_target)
        for link in range(source.shape[0]):
            if new_node[source[link]] != NONE and new_node[target[link]] != NONE:
                key = min(word[link], words)
                by_word[next_of_word[key]] = link
                next_of_word[key] += 1
        for i in range(kept):
            link = by_word[i]
            key = new_node[target[link]]
            row = next_of_target[key]
            next_of_target[key] += 1
            result[0, row] = link
            result[1, row] = new_node[source[link]]
            result[2, row] = key
            result[3, row] = word[link]
    return tuple(result.base[:, :kept])


def back_links(const uint32_t[::1] targets, const int64_t[::1] first, uint32_t start):
    """Return a mask of the links that close a cycle in a depth-first search.

    Removing those links does not change which nodes `start` reaches.
    """
    cdef Py_ssize_t nodes = first.shape[0] - 1
    cdef uint8_t[::1] is_back = np.zeros(targets.shape[0], np.uint8)
    cdef uint8_t[::1] stage = np.full(nodes, UNSEEN, np.uint8)
    cdef int64_t[::1] next_link = np.array(first, dtype=np.int64)
    cdef uint32_t[::1] stack = np.empty(nodes, np.uint32)
    cdef Py_ssize_t root_number, depth, node, link
    with nogil:
        for root_number in range(nodes):
            stack[0] = (start + root_number) % nodes
            depth = 1 if stage[stack[0]] == UNSEEN else 0
            while depth:
                node = stack[depth - 1]
                link = next_link[node]
                if link == first[node + 1]:
                    stage[node] = DONE
                    depth -= 1
                    continue
                stage[node] = ON_STACK
                next_link[node] += 1
                is_back[link] = stage[targets[link]] == ON_STACK
                if stage[targets[link]] == UNSEEN:
                    stack[depth] = targets[link]
                    depth += 1
    return is_back.base.view(np.bool_)


def latest_arrivals(const uint32_t[::1] source, const uint32_t[::1] target, const double[::1] durations):
    """Return the duration of the longest path from node 0 to each node. Links must be sorted by target."""
    cdef double[::1] times = np.zeros(target[target.shape[0] - 1] + 1)
    cdef Py_ssize_t link
    with nogil:
        for link in range(source.shape[0]):
            times[target[link]] = max(times[target[link]], times[source[link]] + durations[link])
    return times.base
