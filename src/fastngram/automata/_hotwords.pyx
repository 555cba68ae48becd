"""An Aho-Corasick automaton over bytes, which finds all hotword patterns at once. Threads may share it."""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t

from fastngram.base.machine cimport NONE

import numpy as np


cdef struct Trie:
    const uint8_t* column_of_byte
    uint32_t* next_state  # NO_HOTWORD where there is no child
    HotwordState* states
    size_t columns
    size_t size


cdef void insert(Trie* trie, const uint8_t* pattern, size_t size, double bonus, double words) noexcept nogil:
    cdef bint is_word = words == 0
    cdef size_t leading_space = pattern[0] == c" "  # which earns nothing
    cdef uint32_t number = NO_HOTWORD
    cdef HotwordState* state = trie.states
    cdef uint32_t* child
    cdef double share
    cdef size_t read
    for read in range(size):
        if read > leading_space:
            state.starts_word |= is_word
            if bonus > 0:
                share = <double>(read - leading_space) / (size - leading_space)
                state.partial_words = max(state.partial_words, share * words)
                state.partial_bonus = max(state.partial_bonus, share * bonus)
        child = trie.next_state + number * trie.columns + trie.column_of_byte[pattern[read]]
        if child[0] == NO_HOTWORD:
            child[0] = trie.size
            trie.size += 1
        number = child[0]
        state = trie.states + number
    state.bonus += bonus
    state.ends_word |= is_word


cdef void inherit(HotwordState* state, const HotwordState* failure) noexcept nogil:
    state.bonus += failure.bonus
    state.partial_words = max(state.partial_words, failure.partial_words)
    state.partial_bonus = max(state.partial_bonus, failure.partial_bonus)
    state.starts_word |= failure.starts_word
    state.ends_word |= failure.ends_word


cdef void add_failures(Trie* trie, uint32_t* queue, uint32_t* failure_of) noexcept nogil:
    """Give each state the transitions and the matches of its failure state, in breadth-first order."""
    cdef size_t head = 0
    cdef size_t tail = 1
    cdef const uint32_t* fallback
    cdef uint32_t* row
    cdef uint32_t number
    cdef size_t column
    while head < tail:
        number = queue[head]
        head += 1
        row = trie.next_state + number * trie.columns
        fallback = trie.next_state + failure_of[number] * trie.columns
        inherit(trie.states + number, trie.states + failure_of[number])
        for column in range(trie.columns):
            if row[column] == NO_HOTWORD:
                row[column] = fallback[column]
            else:
                failure_of[row[column]] = 0 if number == NO_HOTWORD else fallback[column]
                queue[tail] = row[column]
                tail += 1


@cython.final
cdef class HotwordAutomaton:
    """Pattern i is data[starts[i]:ends[i]], which is not empty, and earns bonuses[i] wherever it is found.

    Its phrase has word_counts[i] words. A count of 0 marks a word between spaces, which joins the lexicon.
    """

    def __init__(self, const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends,
                 const double[::1] bonuses, const double[::1] word_counts):
        cdef size_t most_states = 1
        cdef size_t columns = 1
        cdef uint8_t[::1] column_of_byte = np.zeros(256, np.uint8)
        cdef Py_ssize_t i
        cdef int64_t place
        for i in range(starts.shape[0]):
            most_states += ends[i] - starts[i]
            for place in range(starts[i], ends[i]):
                if not column_of_byte[data[place]]:
                    column_of_byte[data[place]] = columns  # UTF-8 has fewer than 255 bytes
                    columns += 1
        if most_states >= NONE:
            raise MemoryError

        cdef uint32_t[::1] next_state = np.zeros(most_states * columns, np.uint32)
        cdef uint8_t[::1] states = np.zeros(most_states * sizeof(HotwordState), np.uint8)
        cdef uint32_t[:, ::1] scratch = np.zeros((2, most_states), np.uint32)
        cdef Trie trie = Trie(&column_of_byte[0], &next_state[0], <HotwordState*>&states[0], columns, size=1)
        with nogil:
            for i in range(starts.shape[0]):
                insert(&trie, &data[starts[i]], ends[i] - starts[i], bonuses[i], word_counts[i])
            add_failures(&trie, &scratch[0, 0], &scratch[1, 0])
        self.memory = (column_of_byte, next_state, states)
        self.view = Hotwords(trie.column_of_byte, trie.next_state, trie.states, columns)
