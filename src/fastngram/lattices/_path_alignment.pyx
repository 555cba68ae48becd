"""Word confidences by aligning a whole lattice to one of its paths (Xu, Povey, Mangu and Zhu, 2011).

The method needs no times. In the forward pass, the cell (node, q) gets the expected edit distance between the
partial paths to that node and the first q words of the path: each link takes its cheapest edit, and the links
into a node are averaged by their posteriors. In the backward pass, the posterior mass follows those edits.
The confidence of a word of the path is the mass that matches the word.

The table is banded. A node has cells only from the path's last node that can reach it to the path's first
node that it can reach, and for MARGIN more words on either side. So the work grows linearly with the length
of a recording.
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
    MATCH_OR_SUBSTITUTION  # the link's word is aligned to a word of the path
    INSERTION              # the link's word is aligned to no word, or the link has no word
    DELETION               # a word of the path is aligned to no link

cdef double ROUNDING = 1e-9


@cython.final
cdef class PathAlignment:
    """The alignment table. The constructor raises OverflowError if it would have more than `limit` cells.

    `word` and `posterior` have an entry for each link of the graph, and `path` lists the links of the path.
    """

    cdef const uint32_t[::1] source, target, word
    cdef const uint32_t[::1] path_words  # from index 1 on
    cdef const double[::1] share         # by link: its posterior, given that a path enters its target
    cdef int64_t[::1] first, last        # by node: the lowest and the highest q that have a cell
    cdef int64_t[::1] origin             # by node: its cell for q is at origin + q
    cdef double[::1] distance, mass      # by cell
    cdef double[::1] row                 # by q: the edit distance via the current link
    cdef uint8_t[::1] edits              # by q: the last edit of that distance

    def __init__(self, graph, word, posterior, path, size_t limit):
        self.source = graph.source
        self.target = graph.target
        self.word = word
        has_word = word[path] != NONE
        self.path_words = np.append(np.uint32(NONE), word[path][has_word])
        target_posterior = np.bincount(graph.target, posterior)[graph.target]
        self.share = np.divide(posterior, target_posterior, out=np.zeros(len(word)),
                               where=target_posterior > 0)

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
                self.align_link(link)
                for q in range(self.first[node], self.last[node] + 1):
                    self.distance[self.origin[node] + q] += self.share[link] * self.row[q]
            self.mass[self.mass.shape[0] - 1] = 1
            for link in range(self.source.shape[0] - 1, -1, -1):
                self.align_link(link)
                self.backward_step(link, &matched[0])
        return matched.base[1:]

    cdef void align_link(self, Py_ssize_t link) noexcept nogil:
        """Fill in `row` and `edits` for a link."""
        cdef uint32_t node = self.source[link]
        cdef uint32_t word = self.word[link]
        cdef int64_t origin = self.origin[node]
        cdef double best = INFINITY
        cdef double other
        cdef Edit edit
        cdef int64_t q
        for q in range(self.first[node], self.last[self.target[link]] + 1):
            best += 1
            edit = DELETION
            if q <= self.last[node]:
                other = self.distance[origin + q] + (word != NONE)
                if other < best + ROUNDING:
                    best = other
                    edit = INSERTION
            if word != NONE and self.first[node] < q <= self.last[node] + 1:
                other = self.distance[origin + q - 1] + (word != self.path_words[q])
                if other < best + ROUNDING:
                    best = other
                    edit = MATCH_OR_SUBSTITUTION
            self.row[q] = best
            self.edits[q] = edit

    cdef void backward_step(self, Py_ssize_t link, double* matched) noexcept nogil:
        """Move a link's share of the posterior mass from its target's cells to its source's cells."""
        cdef uint32_t source = self.source[link]
        cdef uint32_t target = self.target[link]
        cdef double mass = 0
        cdef int64_t q
        for q in range(self.last[target], self.first[source] - 1, -1):
            if q >= self.first[target]:
                mass += self.share[link] * self.mass[self.origin[target] + q]
            if self.edits[q] == DELETION:
                continue
            if self.edits[q] == MATCH_OR_SUBSTITUTION and self.word[link] == self.path_words[q]:
                matched[q] += mass
            self.mass[self.origin[source] + q - (self.edits[q] == MATCH_OR_SUBSTITUTION)] += mass
            mass = 0
