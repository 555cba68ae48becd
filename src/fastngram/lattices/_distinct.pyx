"""N-best search in a lattice: the best path of each distinct word sequence, best sequence first.

This is A* over word prefixes. A prefix has one LM state, and reaches a set of nodes; its best partial path to
such a node is an *arrival*. A backward pass gives the exact *completion* of each (node, LM state): the best
score from there to the end. So the search follows the best next word to the end without backtracking, and
queues each other word by the best total that it can lead to.

Each queued word leads to a different word sequence. So once enough sequences are queued, the lowest of their
totals is a floor, below which any path can be pruned. Without that floor, a prefix would reach every node
that epsilon links (links without a word) lead to, and the work would grow with the square of the length.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t, uint32_t
from libc.stdlib cimport free

from fastngram.base.growing cimport Growing, append, require_below
from fastngram.base.machine cimport NONE
from fastngram.counts.hash_counter cimport HashCounter
from fastngram.lattices._viterbi cimport Viterbi
from fastngram.lattices.partial_paths cimport PartialPath, is_better, trace_back
from fastngram.scoring.automaton cimport START_STATE, Arc, Automaton

import numpy as np

cdef double ROUNDING = 1e-9  # the floor's allowance for rounding, relative to a total

cdef struct Prefix:
    uint32_t start  # its arrivals are arrivals[start:end]
    uint32_t end
    uint32_t state  # the LM state after its words
    double score    # the LM score of its words, which all its arrivals share

cdef struct Branch:  # a prefix and one more word
    Prefix prefix
    PartialPath path  # the best path up to that word; its key is the word, and its score a full total


@cython.final
cdef class DistinctPaths:
    """Up to `count` best paths with distinct words, from a finished Viterbi search. `count` is at least 2.

    `leaving[first_leaving[n]:first_leaving[n + 1]]` are the links out of node n.
    """

    cdef Viterbi search
    cdef Automaton automaton
    cdef const uint32_t[::1] leaving
    cdef const int64_t[::1] first_leaving
    cdef HashCounter pairs           # gives each (node, LM state) the index of its path in the search
    cdef double[::1] completion      # by pair
    cdef double[::1] run_completion  # by LM state: the current run's word score, plus the completion after it
    cdef Growing arrivals            # partial paths whose key is a node, scored by their link weights alone
    cdef uint32_t[::1] arrival_at    # by node: its latest arrival
    cdef Growing candidates          # the best path to each word that can follow the current prefix
    cdef uint32_t[::1] candidate_of  # by word: its latest candidate
    cdef Growing branches            # the queue: a heap with the best branch on top
    cdef size_t count
    cdef Growing best_totals         # the best `count - 1` totals ever queued, in a min-heap
    cdef double floor

    def __init__(self, Viterbi search not None, leaving, first_leaving, size_t count):
        self.count = count
        self.floor = -INFINITY
        self.search = search
        self.automaton = search.automaton
        self.leaving = leaving
        self.first_leaving = first_leaving
        self.pairs = HashCounter(search.reached.paths.size + 1)
        self.completion = np.full(search.reached.paths.size, -np.inf)
        self.run_completion = np.empty(self.automaton.states.size)
        self.arrival_at = np.zeros(len(first_leaving), np.uint32)
        self.candidate_of = np.zeros(self.automaton.end_word + 1, np.uint32)
        with nogil:
            self.backward_pass()

    def __dealloc__(self):
        free(self.arrivals.items)
        free(self.candidates.items)
        free(self.branches.items)
        free(self.best_totals.items)

    # The backward pass

    cdef inline double completion_of(self, uint32_t node, uint32_t state) except? 1 nogil:
        """Return the completion of a (node, LM state). The forward pass has reached every pair asked for."""
        return self.completion[self.pairs.add_one(node, state)]

    cdef int backward_pass(self) except -1 nogil:
        """Fill in `completion`, going through the runs of links from the last to the first."""
        cdef const PartialPath* paths = <PartialPath*>self.search.reached.paths.items
        cdef const int64_t* first_path = &self.search.first_path[0]
        cdef Py_ssize_t nodes = self.search.first_path.shape[0] - 1
        cdef Py_ssize_t end = self.search.source.shape[0]
        cdef Py_ssize_t i, node, link, start
        cdef double via_link
        for node in range(nodes):
            for i in range(first_path[node], first_path[node + 1]):
                self.pairs.add_one(node, paths[i].key)
        for i in range(first_path[nodes - 1], first_path[nodes]):
            self.completion[i] = 0
        while end:
            start = end - 1
            while start and not self.search.ends_run(start - 1):
                start -= 1
            self.score_run(start, end)
            for link in range(start, end):
                node = self.search.source[link]
                for i in range(first_path[node], first_path[node + 1]):
                    via_link = self.search.weight[link] + self.run_completion[paths[i].key]
                    self.completion[i] = max(self.completion[i], via_link)
            end = start
        return 0

    cdef int score_run(self, Py_ssize_t start, Py_ssize_t end) except -1 nogil:
        """Fill in `run_completion` for each LM state that enters the run of links from `start` to `end`."""
        cdef Py_ssize_t i
        for i in range(start, end):
            self.search.extend_along(i)
        cdef PartialPath* paths = <PartialPath*>self.search.arriving.paths.items
        cdef Py_ssize_t size = self.search.arriving.paths.size
        cdef uint32_t node = self.search.target[start]
        for i in range(size):
            paths[i].score = 0
            paths[i].previous = paths[i].key  # saves the LM state from before the word
        self.search.score_word(self.search.word[start])
        for i in range(size):
            self.run_completion[paths[i].previous] = paths[i].score + self.completion_of(node, paths[i].key)
        self.search.arriving.paths.size = 0
        return 0

    # Prefixes

    cdef inline PartialPath* arrival(self, size_t number) noexcept nogil:
        return <PartialPath*>self.arrivals.items + number

    cdef inline bint ranks_above(self, PartialPath path, PartialPath other) noexcept nogil:
        return is_better(path, other, self.arrival(0), self.search.link_order)

    cdef int recombine(self, Growing* paths, size_t start, uint32_t* path_of_key,
                       PartialPath path) except -1 nogil:
        """Add a path, keeping only the better of two paths with the same key from index `start` on."""
        if not has_key(paths, start, path_of_key, path.key):
            path_of_key[path.key] = paths.size
            (<PartialPath*>append(paths, sizeof(PartialPath)))[0] = path
        elif self.ranks_above(path, (<PartialPath*>paths.items)[path_of_key[path.key]]):
            (<PartialPath*>paths.items)[path_of_key[path.key]] = path
        return 0

    cdef int follow_links(self, uint32_t number, uint32_t word, const Prefix* prefix) except -1 nogil:
        """Extend arrival `number` along each link that has this word, giving arrivals of `prefix`."""
        cdef PartialPath shorter = self.arrival(number)[0]
        cdef PartialPath longer
        cdef int64_t i, link
        for i in range(self.first_leaving[shorter.key], self.first_leaving[shorter.key + 1]):
            link = self.leaving[i]
            if self.search.word[link] != word:
                continue
            longer = PartialPath(shorter.score + self.search.weight[link], self.search.target[link],
                                 number, link)
            if not prefix.score + longer.score + self.completion_of(longer.key, prefix.state) < self.floor:
                self.recombine(&self.arrivals, prefix.start, &self.arrival_at[0], longer)
        return 0

    cdef int add_epsilon_closure(self, Prefix* prefix) except -1 nogil:
        """Add the arrivals that epsilon links lead to from the newest prefix, in topological order."""
        cdef uint32_t node = NONE
        cdef size_t done = prefix.start
        cdef size_t i
        for i in range(prefix.start, self.arrivals.size):
            node = min(node, self.arrival(i).key)
        while done < self.arrivals.size:
            if has_key(&self.arrivals, prefix.start, &self.arrival_at[0], node):
                self.follow_links(self.arrival_at[node], NONE, prefix)
                done += 1
            node += 1
        prefix.end = self.arrivals.size
        # With huge totals, rounding can push every path below the floor. That raises OverflowError.
        require_below(prefix.end == prefix.start, 0)
        return require_below(self.arrivals.size + self.branches.size, self.search.budget.max_pairs)

    cdef int extend(self, Prefix* prefix, uint32_t word) except -1 nogil:
        """Make a prefix one word longer."""
        cdef Prefix shorter = prefix[0]
        cdef size_t i
        cdef Arc arc
        self.automaton.find_arc(prefix.state, word, &arc)
        prefix[0] = Prefix(self.arrivals.size, self.arrivals.size, arc.target, prefix.score + arc.score)
        for i in range(shorter.start, shorter.end):
            self.follow_links(i, word, prefix)
        return self.add_epsilon_closure(prefix)

    cdef int find_candidates(self, Prefix prefix) except -1 nogil:
        """Fill in `candidates`: for each word that can follow the prefix, the path with the best total."""
        cdef uint32_t number, node, link, word
        cdef int64_t i
        cdef double total
        cdef Arc arc
        self.candidates.size = 0
        for number in range(prefix.start, prefix.end):
            node = self.arrival(number).key
            for i in range(self.first_leaving[node], self.first_leaving[node + 1]):
                link = self.leaving[i]
                word = self.search.word[link]
                if word == NONE:
                    continue
                self.automaton.find_arc(prefix.state, word, &arc)
                total = prefix.score + self.arrival(number).score + self.search.weight[link] + arc.score
                total += self.completion_of(self.search.target[link], arc.target)
                self.recombine(&self.candidates, 0, &self.candidate_of[0],
                               PartialPath(total, word, number, link))
        return 0

    cdef int64_t best_next_word(self, Prefix prefix) except -1 nogil:
        """Return the best word to follow a prefix, and queue a branch for each other word."""
        self.find_candidates(prefix)
        cdef const PartialPath* candidates = <PartialPath*>self.candidates.items
        require_below(self.candidates.size == 0, 0)
        cdef size_t best = 0
        cdef size_t i
        for i in range(1, self.candidates.size):
            if self.ranks_above(candidates[i], candidates[best]):
                best = i
        for i in range(self.candidates.size):
            if i != best and not candidates[i].score < self.floor:
                self.raise_floor(candidates[i].score)
                self.push(Branch(prefix, candidates[i]))
        return candidates[best].key

    # The heaps

    cdef int raise_floor(self, double total) except -1 nogil:
        """Record the total of a queued sequence. Once `count - 1` are recorded, the lowest sets the floor."""
        cdef double* heap = <double*>self.best_totals.items
        cdef size_t hole = 0
        cdef size_t child = 1
        if self.best_totals.size < self.count - 1:
            hole = self.best_totals.size
            append(&self.best_totals, sizeof(double))
            heap = <double*>self.best_totals.items
            while hole and total < heap[(hole - 1) // 2]:
                heap[hole] = heap[(hole - 1) // 2]
                hole = (hole - 1) // 2
        elif total <= heap[0]:
            return 0
        else:
            while child < self.best_totals.size:
                child += child + 1 < self.best_totals.size and heap[child + 1] < heap[child]
                if total <= heap[child]:
                    break
                heap[hole] = heap[child]
                hole = child
                child = 2 * hole + 1
        heap[hole] = total
        if self.best_totals.size == self.count - 1:
            self.floor = heap[0] - ROUNDING * (1 + fabs(heap[0]))
        return 0

    cdef int push(self, Branch branch) except -1 nogil:
        append(&self.branches, sizeof(Branch))
        cdef Branch* heap = <Branch*>self.branches.items
        cdef size_t hole = self.branches.size - 1
        while hole and self.ranks_above(branch.path, heap[(hole - 1) // 2].path):
            heap[hole] = heap[(hole - 1) // 2]
            hole = (hole - 1) // 2
        heap[hole] = branch
        return 0

    cdef Branch pop(self) noexcept nogil:
        cdef Branch* heap = <Branch*>self.branches.items
        cdef Branch best = heap[0]
        cdef Branch last = heap[self.branches.size - 1]
        cdef size_t hole = 0
        cdef size_t child = 1
        self.branches.size -= 1
        while child < self.branches.size:
            if child + 1 < self.branches.size and self.ranks_above(heap[child + 1].path, heap[child].path):
                child += 1
            if not self.ranks_above(heap[child].path, last.path):
                break
            heap[hole] = heap[child]
            hole = child
            child = 2 * hole + 1
        heap[hole] = last
        return best

    def next_path(self):
        """Return the links of the best path of the next word sequence, or None if no sequence is left."""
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
                self.recombine(&self.arrivals, 0, &self.arrival_at[0], PartialPath(0, 0, NONE, NONE))
                self.add_epsilon_closure(&prefix)
            else:
                branch = self.pop()
                prefix = branch.prefix
                word = branch.path.key
                self.extend(&prefix, word)
            while word != self.automaton.end_word:
                word = self.best_next_word(prefix)
                self.extend(&prefix, word)
            start = trace_back(self.arrival(prefix.start)[0], self.arrival(0), &links[0], links.shape[0])
        return links.base[start:].copy()


cdef inline bint has_key(const Growing* paths, size_t start, const uint32_t* path_of_key,
                         uint32_t key) noexcept nogil:
    """Say whether a path from index `start` on has this key. `path_of_key` may hold stale entries."""
    cdef uint32_t number = path_of_key[key]
    return start <= number < paths.size and (<PartialPath*>paths.items)[number].key == key
