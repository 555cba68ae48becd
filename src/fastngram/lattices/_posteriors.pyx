"""Link posteriors: forward-backward over (node, LM state) pairs, with no beam.

As in _viterbi.pyx, a *run* is all the links that enter one node with one word. The forward scores along a run
are summed by LM state before the word is scored. The forward pass stores each such step, so the backward pass
needs no LM lookups. The backward pass divides each pair's posterior among the steps and links that lead to
the pair, in proportion to their parts of its forward score.
"""

cimport cython
from libc.math cimport INFINITY, exp, log
from libc.stdint cimport int64_t, uint32_t
from libc.stdlib cimport free

from fastngram.base.growing cimport Growing, append, require_below, reserve
from fastngram.base.machine cimport NONE
from fastngram.lattices.partial_paths cimport Budget, spend_steps
from fastngram.scoring.automaton cimport START_STATE, Arcs, Automaton
from fastngram.scoring.scorer cimport STEP_BATCH

import numpy as np

cdef struct LogSum:  # a running log-sum-exp, whose value is exp(peak) * multiple
    double peak
    double multiple

cdef struct Pair:  # a node and an LM state
    LogSum forward  # the sum over the partial paths to this pair; normalised once the node is complete
    double posterior
    uint32_t state

cdef struct Step:  # the word of a run, scored in one LM state
    LogSum forward   # the sum over the partial paths up to the word; normalised once the run is complete
    double score     # the LM score of the word, in nats
    uint32_t state   # the LM state before the word
    uint32_t pair    # the pair that the step leads to

cdef struct Latest:  # an LM state's latest step and pair; each may be stale, so check its state
    uint32_t step
    uint32_t pair


cdef inline void add(LogSum* total, double nats) noexcept nogil:
    """Add exp(nats) to the sum."""
    if nats <= total.peak:
        total.multiple += exp(nats - total.peak)
    else:
        total.multiple = total.multiple * exp(total.peak - nats) + 1
        total.peak = nats


cdef inline void normalise(LogSum* total) noexcept nogil:
    """Fold the multiple into the peak, which is then the logarithm of the whole sum."""
    total[0] = LogSum(total.peak + log(total.multiple), 1)


@cython.final
cdef class ForwardBackward:
    """Forward-backward with `word` and `weight` as for `Viterbi`. A path has the weight exp(nats * total)."""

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
        """Return the posterior probability of each link. Raise OverflowError if the budget is exceeded."""
        cdef double[::1] link_posteriors = np.zeros(self.source.shape[0])
        with nogil:
            self.forward_pass()
            self.backward_pass(&link_posteriors[0])
        return link_posteriors.base

    cdef inline Pair* pair(self, size_t number) noexcept nogil:
        return <Pair*>self.pairs.items + number

    cdef inline Step* step(self, size_t number) noexcept nogil:
        return <Step*>self.steps.items + number

    cdef inline Latest* latest_of(self, uint32_t state) noexcept nogil:
        return <Latest*>self.latest.items + state

    cdef int forward_pass(self) except -1 nogil:
        cdef Py_ssize_t links = self.source.shape[0]
        cdef size_t first_step = 0
        cdef Py_ssize_t link, i
        cdef uint32_t node
        cdef bint ends_node
        (<Pair*>append(&self.pairs, sizeof(Pair)))[0] = Pair(LogSum(0, 1), 0, START_STATE)
        self.first_pair[1] = 1
        reserve(&self.latest, 1, sizeof(Latest))
        for link in range(links):
            node = self.target[link]
            self.first_step[link] = first_step
            self.extend_along(link, first_step)
            ends_node = link + 1 == links or self.target[link + 1] != node
            if ends_node or self.word[link + 1] != self.word[link]:
                self.score_word(self.word[link], first_step, self.first_pair[node])
                first_step = self.steps.size
            if ends_node:
                self.first_pair[node + 1] = self.pairs.size
                for i in range(self.first_pair[node], self.first_pair[node + 1]):
                    normalise(&self.pair(i).forward)
        return 0

    cdef int extend_along(self, Py_ssize_t link, size_t first_step) except -1 nogil:
        """Add the forward score of each pair at the link's source node to its step in the link's run."""
        cdef uint32_t node = self.source[link]
        cdef double weight = self.nats * self.weight[link]
        cdef const Pair* pair
        cdef uint32_t* step
        cdef int64_t i
        spend_steps(&self.budget, self.first_pair[node + 1] - self.first_pair[node])
        for i in range(self.first_pair[node], self.first_pair[node + 1]):
            pair = self.pair(i)
            step = &self.latest_of(pair.state).step
            if first_step <= step[0] < self.steps.size and self.step(step[0]).state == pair.state:
                add(&self.step(step[0]).forward, pair.forward.peak + weight)
            else:
                step[0] = self.steps.size
                (<Step*>append(&self.steps, sizeof(Step)))[0] = Step(
                    LogSum(pair.forward.peak + weight, 1), 0, pair.state, NONE
                )
        return require_below(self.pairs.size, self.budget.max_pairs)

    cdef int score_word(self, uint32_t word, size_t first_step, size_t first_pair) except -1 nogil:
        """Score a word in the steps from `first_step` on, and add each step to the pair that it leads to."""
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
                normalise(&steps[i].forward)
                steps[i].score = self.nats * arcs.score[i]
                steps[i].pair = self.add_to_pair(arcs.target[i], steps[i].forward.peak + steps[i].score,
                                                 first_pair)
            first_step += arcs.size
        return 0

    cdef inline int64_t add_to_pair(self, uint32_t state, double nats, size_t first_pair) except -1 nogil:
        """Add exp(nats) to the forward score of (current node, `state`), and return that pair's index."""
        cdef uint32_t* pair = &self.latest_of(state).pair
        if first_pair <= pair[0] < self.pairs.size and self.pair(pair[0]).state == state:
            add(&self.pair(pair[0]).forward, nats)
        else:
            pair[0] = self.pairs.size
            (<Pair*>append(&self.pairs, sizeof(Pair)))[0] = Pair(LogSum(nats, 1), 0, state)
        return pair[0]

    cdef void backward_pass(self, double* link_posteriors) noexcept nogil:
        cdef size_t first_final_pair = self.first_pair[self.first_pair.shape[0] - 2]
        cdef size_t end_step = self.steps.size
        cdef LogSum all_paths = LogSum(-INFINITY, 0)
        cdef Py_ssize_t link
        cdef size_t i
        for i in range(first_final_pair, self.pairs.size):
            add(&all_paths, self.pair(i).forward.peak)
        for i in range(first_final_pair, self.pairs.size):
            self.pair(i).posterior = exp(self.pair(i).forward.peak - all_paths.peak) / all_paths.multiple
        for link in range(self.source.shape[0] - 1, -1, -1):
            for i in range(self.first_step[link], end_step):
                self.latest_of(self.step(i).state).step = i
            end_step = self.first_step[link]
            link_posteriors[link] = self.backward_step(link)

    cdef double backward_step(self, Py_ssize_t link) noexcept nogil:
        """Do the backward step for one link, and return the link's posterior."""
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
            share = after.posterior * exp(before.forward.peak + weight + step.score - after.forward.peak)
            before.posterior += share
            total += share
        return total
