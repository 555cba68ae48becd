"""The exact best path: Viterbi over (node, state) pairs, with no beam.

Links come in order of their target and then of their word. Those into a node with one word are a run. The
ways along a run are merged by state first, so that the word is scored once for each state, and in batches.
"""

cimport cython
from libc.stdint cimport int64_t, uint32_t
from libc.stdlib cimport free

from fastngram.base.growing cimport require_below, reserve
from fastngram.base.machine cimport NONE
from fastngram.lattices.ways cimport is_better, take_link, trace_back
from fastngram.scoring.automaton cimport START_STATE, Arcs
from fastngram.scoring.scorer cimport STEP_BATCH

import numpy as np


cdef inline int reserve_ways(Frontier* frontier, size_t more, size_t states) except -1 nogil:
    reserve(&frontier.ways, frontier.ways.size + more, sizeof(Way))
    return reserve(&frontier.way_of_state, states, sizeof(uint32_t))


@cython.final
cdef class Viterbi:
    """Making it runs the search, which raises OverflowError past its `budget`.

    `word` and `weight` are by link of the graph. A word is one of the automaton's, or NONE.
    """

    def __init__(self, graph, word, weight, Automaton automaton not None, Budget budget):
        self.source = graph.source
        self.target = graph.target
        self.position = graph.position
        self.link_order = LinkOrder(&self.source[0], &self.position[0])
        self.word = word
        self.weight = weight
        self.automaton = automaton
        self.first_way = np.zeros(graph.nodes + 1, np.int64)
        self.budget = budget
        cdef Py_ssize_t links = self.source.shape[0]
        cdef Py_ssize_t link, node
        with nogil:
            reserve_ways(&self.reached, 1, 1)
            self.offer(&self.reached, Way(0, START_STATE, NONE, NONE))
            self.first_way[1] = self.reached.begin = 1
            for link in range(links):
                node = self.source[link]
                take_link(&self.budget, self.first_way[node + 1] - self.first_way[node])
                self.gather(link)
                if self.ends_run(link):
                    self.take_word(self.word[link])
                    self.join_node()
                if link + 1 == links or self.target[link + 1] != self.target[link]:
                    self.first_way[self.target[link] + 1] = self.reached.begin = self.reached.ways.size

    def __dealloc__(self):
        free(self.reached.ways.items)
        free(self.reached.way_of_state.items)
        free(self.arriving.ways.items)
        free(self.arriving.way_of_state.items)

    cdef bint ends_run(self, Py_ssize_t link) noexcept nogil:
        """Say whether a link is the last into its target with its word."""
        if link + 1 == self.source.shape[0]:
            return True
        return self.target[link + 1] != self.target[link] or self.word[link + 1] != self.word[link]

    cdef inline void offer(self, Frontier* frontier, Way way) noexcept nogil:
        """Keep a way if its state is new there, or if it is the better. Stale entries need no clearing."""
        cdef Way* ways = <Way*>frontier.ways.items
        cdef uint32_t* rival = <uint32_t*>frontier.way_of_state.items + way.place
        if not frontier.begin <= rival[0] < frontier.ways.size or ways[rival[0]].place != way.place:
            rival[0] = frontier.ways.size
            ways[rival[0]] = way
            frontier.ways.size += 1
        elif is_better(way, ways[rival[0]], <Way*>self.reached.ways.items, self.link_order):
            ways[rival[0]] = way

    cdef int gather(self, Py_ssize_t link) except -1 nogil:
        """Let the ways at a link's source take it."""
        cdef uint32_t node = self.source[link]
        cdef int64_t start = self.first_way[node]
        cdef int64_t end = self.first_way[node + 1]
        cdef const Way* ways = <Way*>self.reached.ways.items
        cdef double weight = self.weight[link]
        cdef int64_t i
        reserve_ways(&self.arriving, end - start, self.automaton.states.size)
        for i in range(start, end):
            self.offer(&self.arriving, Way(ways[i].score + weight, ways[i].place, i, link))
        return 0

    cdef int take_word(self, uint32_t word) except -1 nogil:
        """Give each arriving way the word's score, and the state after it."""
        cdef Way* ways = <Way*>self.arriving.ways.items
        cdef size_t left = self.arriving.ways.size
        cdef Arcs arcs
        cdef int i
        if word == NONE:
            return 0
        while left:
            arcs.size = min(left, <size_t>STEP_BATCH)
            for i in range(arcs.size):
                arcs.source[i] = ways[i].place
                arcs.word[i] = word
            self.automaton.find_arcs(&arcs)
            for i in range(arcs.size):
                ways[i].score += arcs.score[i]
                ways[i].place = arcs.target[i]
            ways += arcs.size
            left -= arcs.size
        return 0

    cdef int join_node(self) except -1 nogil:
        """Move the arriving ways among those of their node."""
        cdef const Way* ways = <Way*>self.arriving.ways.items
        cdef size_t i
        require_below(self.reached.ways.size, self.budget.states)
        reserve_ways(&self.reached, self.arriving.ways.size, self.automaton.states.size)
        for i in range(self.arriving.ways.size):
            self.offer(&self.reached, ways[i])
        self.arriving.ways.size = 0
        return 0

    def best_path(self):
        """Return the links of the best path."""
        cdef const Way* ways = <Way*>self.reached.ways.items
        cdef Py_ssize_t nodes = self.first_way.shape[0] - 1
        cdef int64_t[::1] links = np.empty(nodes, np.int64)
        cdef Way best = ways[self.first_way[nodes - 1]]
        cdef Py_ssize_t i
        for i in range(self.first_way[nodes - 1] + 1, self.first_way[nodes]):
            if is_better(ways[i], best, ways, self.link_order):
                best = ways[i]
        return links.base[trace_back(best, ways, &links[0], nodes):].copy()
