"""The posterior of each link: forward-backward over (node, state) pairs, with no beam.

As in the search, the links into a node with one word are a run, and the pairs that take it are summed by
state before the word is scored. The forward pass keeps those steps, so the backward pass asks no model. It
hands each pair's posterior back to the steps and links that fed it, in proportion to what they brought.
"""

cimport cython
from libc.math cimport INFINITY, exp, log
from libc.stdint cimport int64_t, uint32_t
from libc.stdlib cimport free

from fastngram.base.growing cimport Growing, append, require_below, reserve
from fastngram.base.machine cimport NONE
from fastngram.lattices.ways cimport Budget, take_link
from fastngram.scoring.automaton cimport START_STATE, Arcs, Automaton
from fastngram.scoring.scorer cimport STEP_BATCH

import numpy as np

cdef struct Sum:  # of exponentials, which is exp(peak) * multiple
    double peak
    double multiple

cdef struct Pair:
    Sum paths        # from the start to here. Once the node is done, the multiple is 1.
    double posterior
    uint32_t state

cdef struct Step:  # one state, which takes the word of a run
    Sum paths        # as far as the word. Once the run is done, the multiple is 1.
    double score     # of the word, in nats
    uint32_t state
    uint32_t pair    # which it leads to

cdef struct Latest:  # by state. An entry may be stale, and so is checked against what it points to.
    uint32_t step
    uint32_t pair


cdef inline void add(Sum* total, double nats) noexcept nogil:
    if nats <= total.peak:
        total.multiple += exp(nats - total.peak)
    else:
        total.multiple = total.multiple * exp(total.peak - nats) + 1
        total.peak = nats


cdef inline void finish(Sum* total) noexcept nogil:
    total[0] = Sum(total.peak + log(total.multiple), 1)


@cython.final
cdef class ForwardBackward:
    """`word` and `weight` are as for `Viterbi`. A path counts as exp(nats * its total)."""

    cdef const uint32_t[::1] source, target, word
    cdef const double[::1] weight
    cdef double nats
    cdef Automaton automaton
    cdef Budget budget
    cdef Growing pairs, steps, latest
    cdef int64_t[::1] first_pair  # by node
    cdef int64_t[::1] first_step  # by link: the first step of its run

    def __init__(self, graph, word, weight, Automaton automaton not None, double nats, Budget budget):
        self.source = graph.source
        self.target = graph.target
        self.word = word
        self.weight = weight
        self.nats = nats
        self.automaton = automaton
        self.budget = budget
        self.first_pair = np.zeros(graph.nodes + 1, np.int64)
        self.first_step = np.zeros(len(word), np.int64)

    def __dealloc__(self):
        free(self.pairs.items)
        free(self.steps.items)
        free(self.latest.items)

    def posteriors(self):
        """Return each link's share of all paths. This raises OverflowError past the budget."""
        cdef double[::1] of_links = np.zeros(self.source.shape[0])
        with nogil:
            self.forward()
            self.backward(&of_links[0])
        return of_links.base

    cdef inline Pair* pair(self, size_t number) noexcept nogil:
        return <Pair*>self.pairs.items + number

    cdef inline Step* step(self, size_t number) noexcept nogil:
        return <Step*>self.steps.items + number

    cdef inline Latest* latest_of(self, uint32_t state) noexcept nogil:
        return <Latest*>self.latest.items + state

    cdef int forward(self) except -1 nogil:
        cdef Py_ssize_t links = self.source.shape[0]
        cdef size_t first_step = 0
        cdef Py_ssize_t link, i
        cdef uint32_t node
        cdef bint ends_node
        (<Pair*>append(&self.pairs, sizeof(Pair)))[0] = Pair(Sum(0, 1), 0, START_STATE)
        self.first_pair[1] = 1
        reserve(&self.latest, 1, sizeof(Latest))
        for link in range(links):
            node = self.target[link]
            self.first_step[link] = first_step
            self.gather(link, first_step)
            ends_node = link + 1 == links or self.target[link + 1] != node
            if ends_node or self.word[link + 1] != self.word[link]:
                self.take_word(self.word[link], first_step, self.first_pair[node])
                first_step = self.steps.size
            if ends_node:
                self.first_pair[node + 1] = self.pairs.size
                for i in range(self.first_pair[node], self.first_pair[node + 1]):
                    finish(&self.pair(i).paths)
        return 0

    cdef int gather(self, Py_ssize_t link, size_t first_step) except -1 nogil:
        """Add the pairs at a link's source to the steps of its run."""
        cdef uint32_t node = self.source[link]
        cdef double weight = self.nats * self.weight[link]
        cdef const Pair* pair
        cdef uint32_t* step
        cdef int64_t i
        take_link(&self.budget, self.first_pair[node + 1] - self.first_pair[node])
        for i in range(self.first_pair[node], self.first_pair[node + 1]):
            pair = self.pair(i)
            step = &self.latest_of(pair.state).step
            if first_step <= step[0] < self.steps.size and self.step(step[0]).state == pair.state:
                add(&self.step(step[0]).paths, pair.paths.peak + weight)
            else:
                step[0] = self.steps.size
                (<Step*>append(&self.steps, sizeof(Step)))[0] = Step(
                    Sum(pair.paths.peak + weight, 1), 0, pair.state, NONE
                )
        return require_below(self.pairs.size, self.budget.states)

    cdef int take_word(self, uint32_t word, size_t first_step, size_t first_pair) except -1 nogil:
        """Score a word for the steps from `first_step` on, and add each to the pair that it leads to."""
        cdef Arcs arcs
        cdef Step* steps
        cdef int i
        while first_step < self.steps.size:
            steps = self.step(first_step)
            arcs.size = min(self.steps.size - first_step, <size_t>STEP_BATCH)
            for i in range(arcs.size):
                arcs.source[i] = arcs.target[i] = steps[i].state
                arcs.word[i] = word
                arcs.score[i] = 0
            if word != NONE:
                self.automaton.find_arcs(&arcs)
                reserve(&self.latest, self.automaton.states.size, sizeof(Latest))
            for i in range(arcs.size):
                finish(&steps[i].paths)
                steps[i].score = self.nats * arcs.score[i]
                steps[i].pair = self.reach(arcs.target[i], steps[i].paths.peak + steps[i].score, first_pair)
            first_step += arcs.size
        return 0

    cdef inline int64_t reach(self, uint32_t state, double nats, size_t first_pair) except -1 nogil:
        """Add some paths to a state's pair at the node in hand, and return the number of that pair."""
        cdef uint32_t* pair = &self.latest_of(state).pair
        if first_pair <= pair[0] < self.pairs.size and self.pair(pair[0]).state == state:
            add(&self.pair(pair[0]).paths, nats)
        else:
            pair[0] = self.pairs.size
            (<Pair*>append(&self.pairs, sizeof(Pair)))[0] = Pair(Sum(nats, 1), 0, state)
        return pair[0]

    cdef void backward(self, double* of_links) noexcept nogil:
        cdef size_t at_end = self.first_pair[self.first_pair.shape[0] - 2]
        cdef size_t end_step = self.steps.size
        cdef Sum whole = Sum(-INFINITY, 0)
        cdef Py_ssize_t link
        cdef size_t i
        for i in range(at_end, self.pairs.size):
            add(&whole, self.pair(i).paths.peak)
        for i in range(at_end, self.pairs.size):
            self.pair(i).posterior = exp(self.pair(i).paths.peak - whole.peak) / whole.multiple
        for link in range(self.source.shape[0] - 1, -1, -1):
            for i in range(self.first_step[link], end_step):
                self.latest_of(self.step(i).state).step = i
            end_step = self.first_step[link]
            of_links[link] = self.hand_back(link)

    cdef double hand_back(self, Py_ssize_t link) noexcept nogil:
        """Give the pairs at a link's source their posteriors by way of it, and return the sum of those."""
        cdef uint32_t node = self.source[link]
        cdef double weight = self.nats * self.weight[link]
        cdef double total = 0
        cdef double share
        cdef const Step* step
        cdef const Pair* after
        cdef Pair* before
        cdef int64_t i
        for i in range(self.first_pair[node], self.first_pair[node + 1]):
            before = self.pair(i)
            step = self.step(self.latest_of(before.state).step)
            after = self.pair(step.pair)
            share = after.posterior * exp(before.paths.peak + weight + step.score - after.paths.peak)
            before.posterior += share
            total += share
        return total
