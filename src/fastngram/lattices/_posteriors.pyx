"""Link posteriors: forward-backward over (node, LM state) pairs, with no beam.

A *run* is all the links that enter one node with one word. The forward scores (alpha) along a run are summed
by LM state before the word is scored. A *step* is the word of one run, scored in one LM state. The forward
pass stores every step, so the backward pass needs no LM lookups. The backward pass divides each pair's
posterior among the steps and links that lead to the pair, in proportion to their parts of its forward score.

All logarithms that are stored here are natural logarithms.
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

cdef struct LogSum:  # a running log-sum-exp: the sum is exp(shift) * shifted_sum
    double shift        # the logarithm of the largest term so far, which keeps exp() in range
    double shifted_sum  # the sum of exp(log_term - shift) over the terms

cdef struct Pair:  # a node and an LM state
    LogSum forward  # the sum over the partial paths to this pair; finished once the node is complete
    double posterior
    uint32_t state

cdef struct Step:  # the word of a run, scored in one LM state
    LogSum forward       # the sum over the partial paths up to the word; finished once the run is complete
    double score         # the LM score of the word, times `scale`
    uint32_t state       # the LM state before the word
    uint32_t pair_index  # the pair that the step leads to

cdef struct Latest:  # an LM state's latest step and pair. The forward pass checks that they are not stale.
    uint32_t step_index
    uint32_t pair_index


cdef inline void add(LogSum* total, double log_term) noexcept nogil:
    """Add exp(log_term) to the sum."""
    if log_term <= total.shift:
        total.shifted_sum += exp(log_term - total.shift)
    else:
        total.shifted_sum = total.shifted_sum * exp(total.shift - log_term) + 1
        total.shift = log_term


cdef inline void finish(LogSum* total) noexcept nogil:
    """Take the logarithm of a complete sum once, so that log_alpha() only has to read it."""
    total[0] = LogSum(total.shift + log(total.shifted_sum), 1)


cdef inline double log_alpha(const LogSum* forward) noexcept nogil:
    """Return the logarithm of a forward score, on which finish() must have been called."""
    return forward.shift


@cython.final
cdef class ForwardBackward:
    """Forward-backward over one lattice. An object serves one call of posteriors().

    A path's total is the sum of its links' weights and of its words' LM scores, all in log10.

    Args:
        graph: The lattice, a `Graph`.
        word: Each link's word as an id of the automaton, or NONE for an epsilon link.
        weight: Each link's score without the LM scores.
        automaton: The language models, which score a word in an LM state.
        scale: The posterior scale times ln(10). A path's probability is proportional to exp(scale * total).
        budget: The limits on the pairs that are stored and on the work that is done.
    """

    cdef const uint32_t[::1] source, target, word
    cdef const double[::1] weight
    cdef double scale
    cdef Automaton automaton
    cdef Budget budget
    cdef Growing pairs, steps, latest
    cdef Py_ssize_t final_node
    cdef int64_t[::1] first_pair  # by node, with one more entry for the end of the final node's pairs
    cdef int64_t[::1] first_step  # by link: the first step of its run

    def __init__(self, graph, word, weight, Automaton automaton not None, double scale, Budget budget):
        self.source = graph.source
        self.target = graph.target
        self.word = word
        self.weight = weight
        self.scale = scale
        self.automaton = automaton
        self.budget = budget
        self.final_node = graph.nodes - 1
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

    cdef inline Pair* pair_at(self, size_t index) noexcept nogil:
        return <Pair*>self.pairs.items + index

    cdef inline Step* step_at(self, size_t index) noexcept nogil:
        return <Step*>self.steps.items + index

    cdef inline Latest* latest_of(self, uint32_t state) noexcept nogil:
        return <Latest*>self.latest.items + state

    cdef int forward_pass(self) except -1 nogil:
        """Create all steps and pairs, and compute their forward scores.

        As `Graph` guarantees, nodes must be in topological order, every node must be reachable from node 0,
        and links must be sorted by target and then by word. A node's pairs are then complete before any link
        leaves the node. The scaled weights must be finite, or else posteriors may be NaN.
        """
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
                    finish(&self.pair_at(i).forward)
        return 0

    cdef int extend_along(self, Py_ssize_t link, size_t first_step) except -1 nogil:
        """Add the forward score of each pair at the link's source node to its step in the link's run.

        `first_step` is the index of the run's first step. A step is created for an LM state that has none.
        """
        cdef uint32_t node = self.source[link]
        cdef double weight = self.scale * self.weight[link]
        cdef const Pair* pair
        cdef uint32_t* step_index
        cdef int64_t i
        spend_steps(&self.budget, self.first_pair[node + 1] - self.first_pair[node])
        for i in range(self.first_pair[node], self.first_pair[node + 1]):
            pair = self.pair_at(i)
            step_index = &self.latest_of(pair.state).step_index
            if first_step <= step_index[0] < self.steps.size and (
                self.step_at(step_index[0]).state == pair.state
            ):
                add(&self.step_at(step_index[0]).forward, log_alpha(&pair.forward) + weight)
            else:
                step_index[0] = self.steps.size
                (<Step*>append(&self.steps, sizeof(Step)))[0] = Step(
                    LogSum(log_alpha(&pair.forward) + weight, 1), 0, pair.state, NONE
                )
        # spend_steps() has limited the steps. The pairs, which score_word() adds, are checked once per link.
        return require_below(self.pairs.size, self.budget.max_pairs)

    cdef int score_word(self, uint32_t word, size_t first_step, size_t first_pair) except -1 nogil:
        """Score a word in the steps from `first_step` on, and add each step to the pair that it leads to."""
        cdef Arcs arcs
        cdef Step* steps
        cdef int i
        while first_step < self.steps.size:
            steps = self.step_at(first_step)
            arcs.size = min(self.steps.size - first_step, <size_t>STEP_BATCH)
            for i in range(arcs.size):
                arcs.source[i] = arcs.target[i] = steps[i].state
                arcs.word[i] = word
                arcs.score[i] = 0
            if word != NONE:  # an epsilon link keeps the LM state, and has no LM score
                self.automaton.find_arcs(&arcs)
                reserve(&self.latest, self.automaton.states.size, sizeof(Latest))
            for i in range(arcs.size):
                finish(&steps[i].forward)
                steps[i].score = self.scale * arcs.score[i]
                steps[i].pair_index = self.add_to_pair(
                    arcs.target[i], log_alpha(&steps[i].forward) + steps[i].score, first_pair
                )
            first_step += arcs.size
        return 0

    cdef inline int64_t add_to_pair(self, uint32_t state, double log_term, size_t first_pair) except -1 nogil:
        """Add exp(log_term) to the forward score of (current node, `state`), and return that pair's index."""
        cdef uint32_t* pair_index = &self.latest_of(state).pair_index
        if first_pair <= pair_index[0] < self.pairs.size and self.pair_at(pair_index[0]).state == state:
            add(&self.pair_at(pair_index[0]).forward, log_term)
        else:
            pair_index[0] = self.pairs.size
            (<Pair*>append(&self.pairs, sizeof(Pair)))[0] = Pair(LogSum(log_term, 1), 0, state)
        return pair_index[0]

    cdef void backward_pass(self, double* link_posteriors) noexcept nogil:
        """Write each link's posterior, working back from the posteriors of the final node's pairs."""
        cdef size_t first_final_pair = self.first_pair[self.final_node]
        cdef size_t end_step = self.steps.size
        cdef LogSum all_paths = LogSum(-INFINITY, 0)
        cdef Py_ssize_t link
        cdef size_t i
        for i in range(first_final_pair, self.pairs.size):
            add(&all_paths, log_alpha(&self.pair_at(i).forward))
        for i in range(first_final_pair, self.pairs.size):
            self.pair_at(i).posterior = (
                exp(log_alpha(&self.pair_at(i).forward) - all_paths.shift) / all_paths.shifted_sum
            )
        for link in range(self.source.shape[0] - 1, -1, -1):
            # At the last link of a run, point each LM state to its step in that run. The run's other links
            # have the same first step, so their range is empty and they reuse these entries.
            for i in range(self.first_step[link], end_step):
                self.latest_of(self.step_at(i).state).step_index = i
            end_step = self.first_step[link]
            link_posteriors[link] = self.propagate_back(link)

    cdef double propagate_back(self, Py_ssize_t link) noexcept nogil:
        """Return a link's posterior, and add its shares to the posteriors of the pairs at its source node.

        A source pair's share is the posterior of the pair that the link takes it to, times the fraction of
        that pair's forward score that came from the source pair along this link.
        """
        cdef uint32_t node = self.source[link]
        cdef double weight = self.scale * self.weight[link]
        cdef double total = 0
        cdef double log_fraction, share
        cdef const Step* step
        cdef const Pair* after
        cdef Pair* before
        cdef int64_t i
        for i in range(self.first_pair[node], self.first_pair[node + 1]):
            before = self.pair_at(i)
            step = self.step_at(self.latest_of(before.state).step_index)
            after = self.pair_at(step.pair_index)
            log_fraction = log_alpha(&before.forward) + weight + step.score - log_alpha(&after.forward)
            share = after.posterior * exp(log_fraction)
            before.posterior += share
            total += share
        return total
