"""The exact best path through a lattice: Viterbi search over (node, LM state) pairs, with no beam.

Links are sorted by their target node, and then by their word. A *run* is all the links that enter one node
with one word. The partial paths along a run are first recombined by LM state, so that the word is scored only
once for each state, and in batches.
"""

cimport cython
from libc.stdint cimport int64_t, uint32_t
from libc.stdlib cimport free, realloc

from fastngram.base.growing cimport allocate, checked, require_below, reserve
from fastngram.base.machine cimport NONE, highest_bit
from fastngram.lattices.partial_paths cimport is_better, spend_steps, trace_back
from fastngram.scoring.automaton cimport START_STATE
from fastngram.scoring.scorer cimport STEP_BATCH

import numpy as np

cdef enum:
    MAX_CACHE_SIZE = 1 << 15
    # The first estimate of a lattice's (node, LM state) pairs. Unlike a block that grows from nothing, one
    # large block is reused by glibc for the next lattice, which makes rescoring files 12% faster.
    PAIRS_PER_LINK = 8
    MAX_FIRST_PAIRS = 1 << 19


cdef inline int reserve_paths(Frontier* frontier, size_t more, size_t states) except -1 nogil:
    """Make room for `more` paths, with LM states below `states`."""
    cdef size_t needed = frontier.paths.size + more
    if needed > frontier.paths.capacity:
        frontier.paths.items = <char*>checked(realloc(frontier.paths.items, 2 * needed * sizeof(PartialPath)))
        frontier.paths.capacity = 2 * needed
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
        cdef size_t i
        self.cache_size = min(<size_t>1 << highest_bit(links), <size_t>MAX_CACHE_SIZE)
        with nogil:
            self.cache = <CachedArc*>allocate(self.cache_size * sizeof(CachedArc))
            for i in range(self.cache_size):
                self.cache[i] = CachedArc(START_STATE, NONE, START_STATE, 0)
            reserve_paths(&self.reached, min(links * PAIRS_PER_LINK, MAX_FIRST_PAIRS), 1)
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
        free(self.cache)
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
        cdef PartialPath* uncached[STEP_BATCH]  # the path of each of the `arcs`
        cdef const CachedArc* cached
        cdef Arcs arcs
        cdef size_t i
        if word == NONE:
            return 0
        arcs.size = 0
        for i in range(self.arriving.paths.size):
            cached = self.cache_entry(paths[i].key, word)
            if cached.word == word and cached.source == paths[i].key:
                paths[i].score += cached.score
                paths[i].key = cached.target
                continue
            uncached[arcs.size] = paths + i
            arcs.source[arcs.size] = paths[i].key
            arcs.word[arcs.size] = word
            arcs.size += 1
            if arcs.size == STEP_BATCH:
                self.score_uncached(&arcs, uncached)
        return self.score_uncached(&arcs, uncached) if arcs.size else 0

    cdef inline CachedArc* cache_entry(self, uint32_t state, uint32_t word) noexcept nogil:
        """Return the only entry that may hold a transition. One word's entries are in the order of states."""
        return self.cache + ((state + word * 0x9E3779B1U) & (self.cache_size - 1))

    cdef int score_uncached(self, Arcs* arcs, PartialPath** paths) except -1 nogil:
        """Advance each path by its transition in `arcs`, cache the transitions, and empty `arcs`."""
        cdef int i
        self.automaton.find_arcs(arcs)
        for i in range(arcs.size):
            paths[i].score += arcs.score[i]
            paths[i].key = arcs.target[i]
            self.cache_entry(arcs.source[i], arcs.word[i])[0] = CachedArc(
                arcs.source[i], arcs.word[i], arcs.target[i], arcs.score[i]
            )
        arcs.size = 0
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
