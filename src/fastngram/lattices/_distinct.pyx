"""The best path of each word sequence, the best sequence first.

This is A* over prefixes of words. A prefix has one state, and reaches a set of nodes. A backward pass gives
the exact best completion of each (node, state), so the search follows the best word to the end without ever
turning back, and queues the other words by their best totals.

Each word that is queued stands for a sequence of its own. So once there are as many as are wanted, nothing
can matter that is worse than all of those. Without that floor, a prefix would reach every node that links
without words lead to, and the work would grow with the square of the length.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t, uint32_t
from libc.stdlib cimport free

from fastngram.base.growing cimport Growing, append, require_below
from fastngram.base.machine cimport NONE
from fastngram.counts.hash_counter cimport HashCounter
from fastngram.lattices._viterbi cimport Viterbi
from fastngram.lattices.ways cimport Way, is_better, trace_back
from fastngram.scoring.automaton cimport START_STATE, Arc, Automaton

import numpy as np

cdef double ROUNDING = 1e-9  # relative to a total

cdef struct Prefix:
    uint32_t start  # of its arrivals
    uint32_t end
    uint32_t state
    double score    # of the models alone, which give all its arrivals the same

cdef struct Branch:  # a prefix and one more word
    Prefix prefix
    Way way  # its best way as far as that word, which is its `place`, with the total of its best completion


@cython.final
cdef class DistinctPaths:
    """`leaving[first_leaving[n]:first_leaving[n + 1]]` are the links out of node n.

    It gives up to `count` paths, which must be at least 2.
    """

    cdef Viterbi search
    cdef Automaton automaton
    cdef const uint32_t[::1] leaving
    cdef const int64_t[::1] first_leaving
    cdef HashCounter pairs           # which numbers each (node, state) as the search's ways are numbered
    cdef double[::1] completion      # by pair
    cdef double[::1] after_word      # by state: its completion by way of the run in hand
    cdef Growing arrivals            # the best way to each node of each prefix, scored by its links alone
    cdef uint32_t[::1] arrival_at    # by node: its latest arrival
    cdef Growing candidates          # the best way to each word that can follow the prefix in hand
    cdef uint32_t[::1] candidate_of  # by word: its latest candidate
    cdef Growing branches            # a heap
    cdef size_t count
    cdef Growing best_totals         # of up to `count` sequences, in a heap with the lowest on top
    cdef double floor

    def __init__(self, Viterbi search not None, leaving, first_leaving, size_t count):
        self.count = count
        self.floor = -INFINITY
        self.search = search
        self.automaton = search.automaton
        self.leaving = leaving
        self.first_leaving = first_leaving
        self.pairs = HashCounter(search.reached.ways.size + 1)
        self.completion = np.full(search.reached.ways.size, -np.inf)
        self.after_word = np.empty(self.automaton.states.size)
        self.arrival_at = np.zeros(len(first_leaving), np.uint32)
        self.candidate_of = np.zeros(self.automaton.end_word + 1, np.uint32)
        with nogil:
            self.complete_backwards()

    def __dealloc__(self):
        free(self.arrivals.items)
        free(self.candidates.items)
        free(self.branches.items)
        free(self.best_totals.items)

    # The backward pass

    cdef inline double best_from(self, uint32_t node, uint32_t state) except? 1 nogil:
        """Return the best completion of a pair. The forward pass has met every one that can be asked for."""
        return self.completion[self.pairs.add_one(node, state)]

    cdef int complete_backwards(self) except -1 nogil:
        cdef const Way* ways = <Way*>self.search.reached.ways.items
        cdef const int64_t* first_way = &self.search.first_way[0]
        cdef Py_ssize_t nodes = self.search.first_way.shape[0] - 1
        cdef Py_ssize_t end = self.search.source.shape[0]
        cdef Py_ssize_t i, node, link, start
        cdef double by_link
        for node in range(nodes):
            for i in range(first_way[node], first_way[node + 1]):
                self.pairs.add_one(node, ways[i].place)
        for i in range(first_way[nodes - 1], first_way[nodes]):
            self.completion[i] = 0
        while end:
            start = end - 1
            while start and not self.search.ends_run(start - 1):
                start -= 1
            self.complete_run(start, end)
            for link in range(start, end):
                node = self.search.source[link]
                for i in range(first_way[node], first_way[node + 1]):
                    by_link = self.search.weight[link] + self.after_word[ways[i].place]
                    self.completion[i] = max(self.completion[i], by_link)
            end = start
        return 0

    cdef int complete_run(self, Py_ssize_t start, Py_ssize_t end) except -1 nogil:
        """Write `after_word` for each state that takes a run of links into one node with one word."""
        cdef Py_ssize_t i
        for i in range(start, end):
            self.search.gather(i)
        cdef Way* ways = <Way*>self.search.arriving.ways.items
        cdef Py_ssize_t size = self.search.arriving.ways.size
        cdef uint32_t node = self.search.target[start]
        for i in range(size):
            ways[i].score = 0
            ways[i].previous = ways[i].place  # keeps the state from before the word
        self.search.take_word(self.search.word[start])
        for i in range(size):
            self.after_word[ways[i].previous] = ways[i].score + self.best_from(node, ways[i].place)
        self.search.arriving.ways.size = 0
        return 0

    # Prefixes

    cdef inline Way* arrival(self, size_t number) noexcept nogil:
        return <Way*>self.arrivals.items + number

    cdef inline bint wins(self, Way way, Way other) noexcept nogil:
        return is_better(way, other, self.arrival(0), self.search.link_order)

    cdef int offer(self, Growing* ways, size_t start, uint32_t* way_of_place, Way way) except -1 nogil:
        """Keep a way if none of those from `start` on has its place, or if it is the better."""
        if not has_place(ways, start, way_of_place, way.place):
            way_of_place[way.place] = ways.size
            (<Way*>append(ways, sizeof(Way)))[0] = way
        elif self.wins(way, (<Way*>ways.items)[way_of_place[way.place]]):
            (<Way*>ways.items)[way_of_place[way.place]] = way
        return 0

    cdef int follow_links(self, uint32_t number, uint32_t word, const Prefix* prefix) except -1 nogil:
        """Go from one arrival, along the links that have a word, to the arrivals of the newest prefix."""
        cdef Way old = self.arrival(number)[0]
        cdef Way new
        cdef int64_t i, link
        for i in range(self.first_leaving[old.place], self.first_leaving[old.place + 1]):
            link = self.leaving[i]
            if self.search.word[link] != word:
                continue
            new = Way(old.score + self.search.weight[link], self.search.target[link], number, link)
            if not prefix.score + new.score + self.best_from(new.place, prefix.state) < self.floor:
                self.offer(&self.arrivals, prefix.start, &self.arrival_at[0], new)
        return 0

    cdef int close(self, Prefix* prefix) except -1 nogil:
        """Add where links without words lead from the newest arrivals, in the order of the nodes."""
        cdef uint32_t node = NONE
        cdef size_t done = prefix.start
        cdef size_t i
        for i in range(prefix.start, self.arrivals.size):
            node = min(node, self.arrival(i).place)
        while done < self.arrivals.size:
            if has_place(&self.arrivals, prefix.start, &self.arrival_at[0], node):
                self.follow_links(self.arrival_at[node], NONE, prefix)
                done += 1
            node += 1
        prefix.end = self.arrivals.size
        require_below(prefix.end == prefix.start, 0)  # totals too large to add can fall through the floor
        return require_below(self.arrivals.size + self.branches.size, self.search.budget.states)

    cdef int extend(self, Prefix* prefix, uint32_t word) except -1 nogil:
        """Make a prefix one word longer."""
        cdef Prefix shorter = prefix[0]
        cdef size_t i
        cdef Arc arc
        self.automaton.find_arc(prefix.state, word, &arc)
        prefix[0] = Prefix(self.arrivals.size, self.arrivals.size, arc.target, prefix.score + arc.score)
        for i in range(shorter.start, shorter.end):
            self.follow_links(i, word, prefix)
        return self.close(prefix)

    cdef int find_candidates(self, Prefix prefix) except -1 nogil:
        cdef uint32_t number, node, link, word
        cdef int64_t i
        cdef double total
        cdef Arc arc
        self.candidates.size = 0
        for number in range(prefix.start, prefix.end):
            node = self.arrival(number).place
            for i in range(self.first_leaving[node], self.first_leaving[node + 1]):
                link = self.leaving[i]
                word = self.search.word[link]
                if word == NONE:
                    continue
                self.automaton.find_arc(prefix.state, word, &arc)
                total = prefix.score + self.arrival(number).score + self.search.weight[link] + arc.score
                total += self.best_from(self.search.target[link], arc.target)
                self.offer(&self.candidates, 0, &self.candidate_of[0], Way(total, word, number, link))
        return 0

    cdef int64_t best_next_word(self, Prefix prefix) except -1 nogil:
        """Return the word with the best completion after a prefix, and queue the others."""
        self.find_candidates(prefix)
        cdef const Way* candidates = <Way*>self.candidates.items
        require_below(self.candidates.size == 0, 0)
        cdef size_t best = 0
        cdef size_t i
        for i in range(1, self.candidates.size):
            if self.wins(candidates[i], candidates[best]):
                best = i
        for i in range(self.candidates.size):
            if i != best and not candidates[i].score < self.floor:
                self.raise_floor(candidates[i].score)
                self.push(Branch(prefix, candidates[i]))
        return candidates[best].place

    # The heaps

    cdef int raise_floor(self, double total) except -1 nogil:
        """Count one more sequence beside the best."""
        cdef double* heap = <double*>self.best_totals.items
        cdef size_t at = 0
        cdef size_t child = 1
        if self.best_totals.size < self.count - 1:
            at = self.best_totals.size
            append(&self.best_totals, sizeof(double))
            heap = <double*>self.best_totals.items
            while at and total < heap[(at - 1) // 2]:
                heap[at] = heap[(at - 1) // 2]
                at = (at - 1) // 2
        elif total <= heap[0]:
            return 0
        else:
            while child < self.best_totals.size:
                child += child + 1 < self.best_totals.size and heap[child + 1] < heap[child]
                if total <= heap[child]:
                    break
                heap[at] = heap[child]
                at = child
                child = 2 * at + 1
        heap[at] = total
        if self.best_totals.size == self.count - 1:
            self.floor = heap[0] - ROUNDING * (1 + fabs(heap[0]))
        return 0

    cdef int push(self, Branch branch) except -1 nogil:
        append(&self.branches, sizeof(Branch))
        cdef Branch* heap = <Branch*>self.branches.items
        cdef size_t at = self.branches.size - 1
        while at and self.wins(branch.way, heap[(at - 1) // 2].way):
            heap[at] = heap[(at - 1) // 2]
            at = (at - 1) // 2
        heap[at] = branch
        return 0

    cdef Branch pop(self) noexcept nogil:
        cdef Branch* heap = <Branch*>self.branches.items
        cdef Branch best = heap[0]
        cdef Branch last = heap[self.branches.size - 1]
        cdef size_t at = 0
        cdef size_t child = 1
        self.branches.size -= 1
        while child < self.branches.size:
            if child + 1 < self.branches.size and self.wins(heap[child + 1].way, heap[child].way):
                child += 1
            if not self.wins(heap[child].way, last.way):
                break
            heap[at] = heap[child]
            at = child
            child = 2 * at + 1
        heap[at] = last
        return best

    def next_path(self):
        """Return the links of the next sequence's best path, or None if there is no further sequence."""
        cdef int64_t[::1] links = np.empty(self.arrival_at.shape[0], np.int64)
        cdef Prefix prefix = Prefix(0, 0, START_STATE, 0)
        cdef uint32_t word = NONE
        cdef Branch branch
        cdef Py_ssize_t start
        cdef bint is_first = self.arrivals.size == 0
        if not is_first and not self.branches.size:
            return None
        with nogil:
            if is_first:
                self.offer(&self.arrivals, 0, &self.arrival_at[0], Way(0, 0, NONE, NONE))
                self.close(&prefix)
            else:
                branch = self.pop()
                prefix = branch.prefix
                word = branch.way.place
                self.extend(&prefix, word)
            while word != self.automaton.end_word:
                word = self.best_next_word(prefix)
                self.extend(&prefix, word)
            start = trace_back(self.arrival(prefix.start)[0], self.arrival(0), &links[0], links.shape[0])
        return links.base[start:].copy()


cdef inline bint has_place(const Growing* ways, size_t start, const uint32_t* way_of_place,
                           uint32_t place) noexcept nogil:
    """Say whether one of the ways from `start` on has this place. Stale entries need no clearing."""
    cdef uint32_t number = way_of_place[place]
    return start <= number < ways.size and (<Way*>ways.items)[number].place == place
