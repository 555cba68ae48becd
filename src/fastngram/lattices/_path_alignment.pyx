"""Aligning a whole lattice to one of its paths, as Xu, Povey, Mangu and Zhu (2011) do. It needs no times.

Forward, a cell (node, q) gets the expected edit distance between the ways to that node and the path's first q
words: each link takes its best edit, and the links into a node are averaged by their posteriors. Backward,
the posterior follows those edits. What matches a word of the path is that word's confidence.

A node has cells only from the last node of the path that leads to it, up to the first that it leads to, and
for MARGIN words on either side. So the work grows with the length of a recording, and not with its square.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t, uint32_t

from fastngram.base.machine cimport NONE

import numpy as np

from fastngram.word_errors.bounds import bounds_around

cdef enum:
    MARGIN = 8

cdef enum Edit:  # in the order that breaks ties
    BOTH       # the link's word stands for a word of the path
    LINK_ONLY  # it stands for none, or the link has no word
    PATH_ONLY

cdef double ROUNDING = 1e-9


@cython.final
cdef class PathAlignment:
    """`word` and `posterior` are by link of the graph. It raises OverflowError past `limit` cells."""

    cdef const uint32_t[::1] source, target, word
    cdef const uint32_t[::1] path_words  # from index 1 on
    cdef const double[::1] share         # by link: its posterior, given its target
    cdef int64_t[::1] first, last        # by node: the least and the most q
    cdef int64_t[::1] origin             # by node: its cell for q is at origin + q
    cdef double[::1] distance, mass      # by cell
    cdef double[::1] row                 # by q: the distances by way of the link in hand
    cdef uint8_t[::1] edits              # by q: what gave them

    def __init__(self, graph, word, posterior, path, size_t limit):
        self.source = graph.source
        self.target = graph.target
        self.word = word
        has_word = word[path] != NONE
        self.path_words = np.append(np.uint32(NONE), word[path][has_word])
        of_targets = np.bincount(graph.target, posterior)[graph.target]
        self.share = np.divide(posterior, of_targets, out=np.zeros(len(word)), where=of_targets > 0)

        words = self.path_words.shape[0] - 1
        first, last = bounds_around(graph, path, np.cumsum(has_word), words)
        self.first = first = np.maximum(first - MARGIN, 0)
        self.last = last = np.minimum(last + MARGIN, words)
        ends = np.cumsum(last + 1 - first)
        cells = ends.max()
        if cells > limit:
            raise OverflowError
        self.origin = ends - (last + 1)
        self.distance = np.zeros(cells)
        self.mass = np.zeros(cells)
        self.row = np.empty(words + 1)
        self.edits = np.empty(words + 1, np.uint8)

    def confidences(self):
        """Return the posterior of each word of the path."""
        cdef double[::1] matched = np.zeros(self.path_words.shape[0])
        cdef Py_ssize_t link, q
        cdef uint32_t node
        with nogil:
            for q in range(self.last[0] + 1):
                self.distance[q] = q
            for link in range(self.source.shape[0]):
                node = self.target[link]
                self.edit(link)
                for q in range(self.first[node], self.last[node] + 1):
                    self.distance[self.origin[node] + q] += self.share[link] * self.row[q]
            self.mass[self.mass.shape[0] - 1] = 1
            for link in range(self.source.shape[0] - 1, -1, -1):
                self.edit(link)
                self.follow_back(link, &matched[0])
        return matched.base[1:]

    cdef void edit(self, Py_ssize_t link) noexcept nogil:
        """Write `row` and `edits` for a link."""
        cdef uint32_t node = self.source[link]
        cdef uint32_t word = self.word[link]
        cdef int64_t origin = self.origin[node]
        cdef double best = INFINITY
        cdef double other
        cdef Edit edit
        cdef int64_t q
        for q in range(self.first[node], self.last[self.target[link]] + 1):
            best += 1
            edit = PATH_ONLY
            if q <= self.last[node]:
                other = self.distance[origin + q] + (word != NONE)
                if other < best + ROUNDING:
                    best = other
                    edit = LINK_ONLY
            if word != NONE and self.first[node] < q <= self.last[node] + 1:
                other = self.distance[origin + q - 1] + (word != self.path_words[q])
                if other < best + ROUNDING:
                    best = other
                    edit = BOTH
            self.row[q] = best
            self.edits[q] = edit

    cdef void follow_back(self, Py_ssize_t link, double* matched) noexcept nogil:
        """Move a link's share of the mass from the cells of its target to those of its source."""
        cdef uint32_t source = self.source[link]
        cdef uint32_t target = self.target[link]
        cdef double mass = 0
        cdef int64_t q
        for q in range(self.last[target], self.first[source] - 1, -1):
            if q >= self.first[target]:
                mass += self.share[link] * self.mass[self.origin[target] + q]
            if self.edits[q] == PATH_ONLY:
                continue
            if self.edits[q] == BOTH and self.word[link] == self.path_words[q]:
                matched[q] += mass
            self.mass[self.origin[source] + q - (self.edits[q] == BOTH)] += mass
            mass = 0
