"""The prefix tree of the CTC beam search. Each node has its state and its scores in the token automaton.

A prefix is made only once, however many alignments lead to it, so the automaton takes one step for each.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint32_t
from libc.stdlib cimport free
from libc.string cimport memset

from fastngram.automata.model_automaton cimport weighted
from fastngram.base.growing cimport append, require_below, reserve
from fastngram.base.logarithm cimport normal_exp10
from fastngram.base.machine cimport NONE

cdef enum:
    MAX_IDLE_STATES = 1 << 14  # that the automaton keeps from one utterance for the next

cdef struct Step:
    uint32_t symbol
    uint32_t first_frame
    uint32_t last_frame

cdef double STEEPEST = 30  # a prior moves no further in one symbol, so that the factors stay in range


@cython.final
cdef class Prefixes:
    """The tree whose symbols are the automaton's tokens. It grows, so it serves one thread."""

    def __init__(self, ModelAutomaton automaton not None, uint32_t space):
        self.automaton = automaton
        self.space = space
        self.text_bytes = automaton.token_bytes
        self.text_offsets = automaton.token_offsets

    def __dealloc__(self):
        free(self.nodes.items)
        free(self.scratch.items)

    cdef int clear(self) except -1 nogil:
        """Leave only the empty prefix."""
        if self.automaton.kept_items() > MAX_IDLE_STATES:
            self.automaton.keep_only(NULL, 0)
        self.nodes.size = 0
        self.settled = self.reported = EMPTY
        cdef Prefix* empty = <Prefix*>append(&self.nodes, sizeof(Prefix))
        memset(empty, 0, sizeof(Prefix))
        empty.state = self.automaton.start()
        return 0

    cdef int64_t add_child(self, uint32_t parent, uint32_t symbol) except -1 nogil:
        """Make the prefix that one more symbol leads to, and return its number."""
        cdef uint32_t number = self.nodes.size
        require_below(self.nodes.size, NONE - 1)
        cdef Prefix* prefix = <Prefix*>append(&self.nodes, sizeof(Prefix))
        cdef Prefix* before = prefix_at(self, parent)
        prefix[0] = before[0]
        prefix.parent = parent
        prefix.symbol = symbol
        prefix.first_child = EMPTY
        prefix.sibling = before.first_child
        prefix.step = 0
        prefix.best_onset = -1
        before.first_child = number
        prefix.child_bits = 0
        before.child_bits |= bit_of(symbol)

        if symbol == END:
            self.automaton.finish(&prefix.state, &prefix.scores)
        else:
            self.automaton.step(&prefix.state, symbol, &prefix.scores)
        cdef double prior = self.prior_of(prefix)
        if prior == -INFINITY:
            prefix.factor = 0
        else:
            prefix.prior += max(-STEEPEST, min(prior - before.prior, STEEPEST))
            prefix.factor = normal_exp10(prefix.prior - before.prior)
        return number

    cdef double prior_of(self, const Prefix* prefix) noexcept nogil:
        """Return the weighted LM score, word penalty and hotword bonus, with look-ahead."""
        return weighted(&self.weights, &prefix.scores, self.automaton.look_ahead(&prefix.state))

    cdef int64_t ended(self, uint32_t number) except -1 nogil:
        """Return the prefix with the end of the transcript after it, or NONE if it is forbidden to end."""
        if self.space != NONE:  # so that transcripts with and without a last space merge
            number = extended(self, number, self.space)
        if prefix_at(self, number).scores.oov_penalty == -INFINITY:
            return NONE
        return extended(self, number, END)

    cdef uint32_t common_prefix(self, uint32_t one, uint32_t other) noexcept nogil:
        while one != other:  # a parent comes before its children
            if one > other:
                one = prefix_at(self, one).parent
            else:
                other = prefix_at(self, other).parent
        return one

    cdef tuple text_and_path(self, uint32_t first, uint32_t last):
        """Return the text that a prefix adds to an ancestor, and each `Step` of that, both as bytes."""
        cdef const Prefix* nodes = prefix_at(self, 0)
        if nodes[last].symbol == END:
            last = nodes[last].parent
        cdef size_t steps = 0
        cdef size_t most_bytes = 0
        cdef uint32_t number = last
        cdef uint32_t symbol
        while number != first:
            steps += 1
            symbol = nodes[number].symbol
            most_bytes += self.text_offsets[symbol + 1] - self.text_offsets[symbol]
            number = nodes[number].parent
        reserve(&self.scratch, steps * sizeof(Step) + most_bytes + 1, 1)
        cdef Step* path = <Step*>self.scratch.items
        cdef char* text = <char*>(path + steps)
        cdef size_t i
        number = last
        for i in range(steps):
            symbol = nodes[number].symbol
            path[steps - 1 - i] = Step(symbol, nodes[number].first_frame, nodes[number].last_frame)
            number = nodes[number].parent

        cdef size_t size = 0
        cdef int64_t byte
        cdef char before = c" "
        if first != EMPTY:
            before = self.text_bytes[self.text_offsets[nodes[first].symbol + 1] - 1]
        for i in range(steps):
            for byte in range(self.text_offsets[path[i].symbol], self.text_offsets[path[i].symbol + 1]):
                text[size] = self.text_bytes[byte]
                size += text[size] != c" " or before != c" "
                before = self.text_bytes[byte]
        return text[:size], self.scratch.items[:steps * sizeof(Step)]

    cdef int keep_only(self, uint32_t* wanted, size_t count) except -1 nogil:
        """Free all prefixes but the `wanted` and their ancestors. The `wanted` are renumbered in place.

        The ancestors of the `settled` prefix belong to every hypothesis, and are not looked at again.
        """
        cdef size_t first = self.settled
        cdef size_t unsettled = self.nodes.size - first
        reserve(&self.scratch, unsettled * (sizeof(uint32_t) + sizeof(State)), 1)
        cdef uint32_t* new_number = <uint32_t*>self.scratch.items  # at first, only whether it is kept
        cdef State* states = <State*>(new_number + unsettled)
        cdef Prefix* nodes = prefix_at(self, 0)
        cdef size_t i, number
        memset(new_number, 0, unsettled * sizeof(uint32_t))
        for i in range(count):
            number = wanted[i]
            while number != first and not new_number[number - first]:
                new_number[number - first] = True
                number = nodes[number].parent

        cdef size_t size = first + 1
        cdef Prefix* kept
        new_number[0] = first
        nodes[first].first_child = EMPTY
        for i in range(1, unsettled):  # a parent comes before its children
            if new_number[i]:
                new_number[i] = size
                kept = nodes + size
                kept[0] = nodes[first + i]
                kept.parent = new_number[kept.parent - first]
                kept.first_child = EMPTY
                kept.sibling = nodes[kept.parent].first_child
                nodes[kept.parent].first_child = size
                size += 1
        self.nodes.size = size
        if self.reported > first:
            self.reported = new_number[self.reported - first]
        cdef size_t shortest = size
        for i in range(count):
            wanted[i] = new_number[wanted[i] - first]
            shortest = min(shortest, wanted[i])

        for number in range(first, size):
            states[number - first] = nodes[number].state
        self.automaton.keep_only(states, size - first)
        for number in range(first, size):
            nodes[number].state = states[number - first]
        self.settle(shortest)
        return 0

    cdef void settle(self, size_t shortest) noexcept nogil:
        """Move `settled` to the last word boundary before the tree forks or the `shortest` hypothesis."""
        cdef const Prefix* nodes = prefix_at(self, 0)
        cdef size_t number = self.settled
        while number < shortest and nodes[nodes[number].first_child].sibling == EMPTY:
            number = nodes[number].first_child
            if not nodes[number].state.letters:
                self.settled = number
