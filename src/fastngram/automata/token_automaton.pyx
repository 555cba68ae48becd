"""The weighted product of several models' automata, with integer states and calls that take a batch.

Each step scores what its token completes, plus the change in look-ahead. So the steps of a text and final()
sum to the text's total, for any tokenisation. A negative weight subtracts a model, as in a density ratio.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.stdlib cimport free
from libc.string cimport memcpy

from fastngram.automata.model_automaton cimport ModelAutomaton, Scores, State, Weights, weighted
from fastngram.base.growing cimport Growing, append
from fastngram.base.machine cimport NONE

import numpy as np

cdef enum:
    START = 0  # the number of the state before the first token

cdef struct Component:
    void* automaton  # a ModelAutomaton
    Weights weights


cdef double gain_of(const Component* component, State* state, uint32_t token) except? -1 nogil:
    """Move one model's state on by a token, or by the end for NONE, and return the weighted score."""
    cdef Scores scores = Scores(0, 0, 0, 0, 0, 0)
    cdef double before = weighted(&component.weights, &scores,
                                  (<ModelAutomaton>component.automaton).look_ahead(state))
    if token == NONE:
        (<ModelAutomaton>component.automaton).finish(state, &scores)
    else:
        (<ModelAutomaton>component.automaton).step(state, token, &scores)
    cdef double after = weighted(&component.weights, &scores,
                                 (<ModelAutomaton>component.automaton).look_ahead(state))
    return -INFINITY if before == -INFINITY else after - before


def _checked_indices(values, size_t limit, name):
    """Return the values as an array of 64-bit integers. Raises IndexError unless all are in [0, limit)."""
    array = np.asarray(values)
    if array.size and array.dtype.kind not in "iu":
        raise TypeError(f"{name} must be integers")
    if array.size and not 0 <= array.min() <= array.max() < limit:
        raise IndexError(f"{name} must be from 0 to {limit - 1}")
    return np.ascontiguousarray(array, np.int64)


@cython.final
cdef class TokenAutomaton:
    """Each component is a pair of `AutomatonTables` and `Weights`, and all have the same tokens.

    Every step adds a state, so the automaton serves one thread. What a closed vocabulary forbids scores -inf.
    """

    cdef list owners  # of the memory that the pointers lead into
    cdef Component* components
    cdef size_t count
    cdef size_t token_count
    cdef Growing states  # each item has a `State` for each component

    def __init__(self, components):
        if len({len(tables.token_bytes.offsets) for tables, _ in components}) != 1:
            raise ValueError("there must be a component, and all must have the same tokens")
        cdef uint8_t[::1] memory = np.zeros(len(components) * sizeof(Component), np.uint8)
        cdef ModelAutomaton automaton
        self.owners = [memory]
        self.components = <Component*>&memory[0]
        cdef State* start = <State*>append(&self.states, len(components) * sizeof(State))
        for tables, weights in components:
            automaton = ModelAutomaton(tables)
            self.owners.append(automaton)
            self.components[self.count] = Component(<void*>automaton, weights._asdict())
            self.token_count = automaton.token_count
            start[self.count] = automaton.start()
            self.count += 1

    def __dealloc__(self):
        free(self.states.items)

    def start(self, Py_ssize_t count):
        """Return so many states before the first token."""
        return np.full(count, START, np.int64)

    def step(self, states, tokens):
        """Return the state after each pair of a state and a token, and the token's score."""
        cdef const int64_t[::1] sources = _checked_indices(states, self.states.size, "states")
        cdef const int64_t[::1] token_ids = _checked_indices(tokens, self.token_count, "tokens")
        if len(sources) != len(token_ids):
            raise ValueError("there must be one token for each state")
        targets = self.states.size + np.arange(len(sources), dtype=np.int64)
        scores = np.zeros(len(sources))
        cdef double[::1] out_scores = scores
        cdef State* target
        cdef Py_ssize_t i
        cdef size_t k
        with nogil:
            for i in range(sources.shape[0]):
                target = <State*>append(&self.states, self.count * sizeof(State))
                memcpy(target, self.state(sources[i]), self.count * sizeof(State))
                for k in range(self.count):
                    out_scores[i] += gain_of(self.components + k, target + k, token_ids[i])
        return targets, scores

    def rows(self, states, candidates=None):
        """Return a row for each state, with what step() would score for every token.

        With `candidates`, the rows have only those tokens. Give one row of them, or a row for each state.
        """
        cdef const int64_t[::1] sources = _checked_indices(states, self.states.size, "states")
        if candidates is None:
            candidates = np.arange(self.token_count, dtype=np.int64)
        candidates = _checked_indices(candidates, self.token_count, "candidates")
        shape = (len(sources), candidates.shape[candidates.ndim - 1])
        cdef const int64_t[:, :] token_ids = np.broadcast_to(candidates, shape)
        scores = np.zeros(shape)
        cdef double[:, ::1] out_scores = scores
        cdef Py_ssize_t i, column
        with nogil:
            for i in range(token_ids.shape[0]):
                for column in range(token_ids.shape[1]):
                    out_scores[i, column] = self.score_of(sources[i], token_ids[i, column])
        return scores

    def final(self, states):
        """Return the score of ending each state: its partial word, </s>, and the loss of its look-ahead."""
        cdef const int64_t[::1] sources = _checked_indices(states, self.states.size, "states")
        scores = np.zeros(len(sources))
        cdef double[::1] out_scores = scores
        cdef Py_ssize_t i
        with nogil:
            for i in range(sources.shape[0]):
                out_scores[i] = self.score_of(sources[i], NONE)
        return scores

    cdef double score_of(self, size_t source, uint32_t token) except? -1 nogil:
        """Return the score of a token, or of the end for NONE, without making a state."""
        cdef double score = 0
        cdef State copy
        cdef size_t k
        for k in range(self.count):
            copy = self.state(source)[k]
            score += gain_of(self.components + k, &copy, token)
        return score

    cdef inline State* state(self, size_t number) noexcept nogil:
        return <State*>self.states.items + number * self.count
