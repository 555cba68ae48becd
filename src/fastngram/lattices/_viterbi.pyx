"""The exact best path through a lattice: Viterbi search over (node, LM state) pairs, with no beam.

Links are sorted by their target node, and then by their word. A *run* is all the links that enter one node
with one word. The partial paths along a run are first recombined by LM state, so that the word is scored only
once for each state, and in batches.
"""

cimport cython
from libc.stdint cimport int64_t, uint32_t
from libc.stdlib cimport free

from fastngram.base.growing cimport require_below, reserve
from fastngram.base.machine cimport NONE
from fastngram.lattices.partial_paths cimport is_better, spend_steps, trace_back
from fastngram.scoring.automaton cimport START_STATE, Arcs
from fastngram.scoring.scorer cimport STEP_BATCH

import numpy as np


cdef inline int reserve_paths(Frontier* frontier, size_t more, size_t states) except -1 nogil:
    reserve(&frontier.paths, frontier.paths.size + more, sizeof(PartialPath))
    return reserve(&frontier.path_of_state, states, sizeof(uint32_t))


@cython.final
cdef class Viterbi:
    """The forward pass. The constructor runs it, and raises OverflowError if it exceeds the `budget`.

    `word` and `weight` have an entry for each link of the graph. A word is an id of the automaton, or NONE.
    """

    def __init__(self, graph, word, weight, Automaton automaton not None, Budget budget):
        self.source = graph.source
        self.target = graph.target
        self.position = graph.position
        self.link_order = LinkOrder(&self.source[0], &self.position[0])
        self.word = word
        self.weight = weight
        self.automaton = automaton
        self.first_path = np.zeros(graph.nodes + 1, np.int64)
        self.budget = budget
        cdef Py_ssize_t links = self.source.shape[0]
        cdef Py_ssize_t link, node
        with nogil:
            reserve_paths(&self.reached, 1, 1)
            self.recombine(&self.reached, PartialPath(0, START_STATE, NONE, NONE))
            self.first_path[1] = self.reached.begin = 1
            for link in range(links):
                node = self.source[link]
                spend_steps(&self.budget, self.first_path[node + 1] - self.first_path[node])
                self.extend_along(link)
                if self.ends_run(link):
                    self.score_word(self.word[link])
                    self.store_at_node()
                if link + 1 == links or self.target[link + 1] != self.target[link]:
                    self.first_path[self.target[link] + 1] = self.reached.begin = self.reached.paths.size

    def __dealloc__(self):
        free(self.reached.paths.items)
        free(self.reached.path_of_state.items)
        free(self.arriving.paths.items)
        free(self.arriving.path_of_state.items)

    cdef bint ends_run(self, Py_ssize_t link) noexcept nogil:
        """Say whether a link is the last of its run."""
        if link + 1 == self.source.shape[0]:
            return True
        return self.target[link + 1] != self.target[link] or self.word[link + 1] != self.word[link]

    cdef inline void recombine(self, Frontier* frontier, PartialPath path) noexcept nogil:
        """Add a path to a frontier, keeping only the better of two paths with the same LM state.

        An entry of `path_of_state` is checked against the path that it points to, so it never needs clearing.
        """
        cdef PartialPath* paths = <PartialPath*>frontier.paths.items
        cdef uint32_t* survivor = <uint32_t*>frontier.path_of_state.items + path.key
        if not frontier.begin <= survivor[0] < frontier.paths.size or paths[survivor[0]].key != path.key:
            survivor[0] = frontier.paths.size
            paths[survivor[0]] = path
            frontier.paths.size += 1
        elif is_better(path, paths[survivor[0]], <PartialPath*>self.reached.paths.items, self.link_order):
            paths[survivor[0]] = path

    cdef int extend_along(self, Py_ssize_t link) except -1 nogil:
        """Extend each partial path at the link's source node along the link, into `arriving`."""
        cdef uint32_t node = self.source[link]
        cdef int64_t start = self.first_path[node]
        cdef int64_t end = self.first_path[node + 1]
        cdef const PartialPath* paths = <PartialPath*>self.reached.paths.items
        cdef double weight = self.weight[link]
        cdef int64_t i
        reserve_paths(&self.arriving, end - start, self.automaton.states.size)
        for i in range(start, end):
            self.recombine(&self.arriving, PartialPath(paths[i].score + weight, paths[i].key, i, link))
        return 0

    cdef int score_word(self, uint32_t word) except -1 nogil:
        """Add the word's LM score to each arriving path, and advance the path's LM state."""
        cdef PartialPath* paths = <PartialPath*>self.arriving.paths.items
        cdef size_t remaining = self.arriving.paths.size
        cdef Arcs arcs
        cdef int i
        if word == NONE:
            return 0
        while remaining:
            arcs.size = min(remaining, <size_t>STEP_BATCH)
            for i in range(arcs.size):
                arcs.source[i] = paths[i].key
                arcs.word[i] = word
            self.automaton.find_arcs(&arcs)
            for i in range(arcs.size):
                paths[i].score += arcs.score[i]
                paths[i].key = arcs.target[i]
            paths += arcs.size
            remaining -= arcs.size
        return 0

    cdef int store_at_node(self) except -1 nogil:
        """Move the arriving paths to `reached`, recombining them with the other paths of their node."""
        cdef const PartialPath* paths = <PartialPath*>self.arriving.paths.items
        cdef size_t i
        require_below(self.reached.paths.size, self.budget.max_pairs)
        reserve_paths(&self.reached, self.arriving.paths.size, self.automaton.states.size)
        for i in range(self.arriving.paths.size):
            self.recombine(&self.reached, paths[i])
        self.arriving.paths.size = 0
        return 0

    def best_path(self):
        """Return the links of the best path."""
        cdef const PartialPath* paths = <PartialPath*>self.reached.paths.items
        cdef Py_ssize_t nodes = self.first_path.shape[0] - 1
        cdef int64_t[::1] links = np.empty(nodes, np.int64)
        cdef PartialPath best = paths[self.first_path[nodes - 1]]
        cdef Py_ssize_t i
        for i in range(self.first_path[nodes - 1] + 1, self.first_path[nodes]):
            if is_better(paths[i], best, paths, self.link_order):
                best = paths[i]
        return links.base[trace_back(best, paths, &links[0], nodes):].copy()
