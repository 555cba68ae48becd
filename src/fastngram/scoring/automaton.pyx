"""Several weighted models as one deterministic automaton, which is expanded on demand.

The caller numbers the words from 0, and one more number ends the sentence. A joint state is the concatenation
of the models' states, and gets a number when it is first reached. Each model's state keeps only as much
history as can affect a score, so that paths recombine early.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset

from fastngram.base.growing cimport append, checked
from fastngram.base.machine cimport NONE, START, prefetch, reduce_range
from fastngram.scoring.scorer cimport Scorer, Steps, hash_of_state, same_state

import numpy as np

cdef enum:
    FIRST_CAPACITY = 1024


cdef inline double weighted(const Term* term, uint32_t token, double log10) noexcept nogil:
    if log10 == -INFINITY or token == term.floored_word:
        return term.weight * term.floor
    return term.weight * log10


@cython.final
cdef class Automaton:
    """The automaton of some terms over `words` words. A term with spellings must spell every word.

    The start state is the state after `history`, whose ids must be valid in every term's model. An automaton
    grows as it is used, so threads cannot share it.
    """

    def __init__(self, terms, uint32_t words, history=(START,)):
        cdef uint8_t[::1] memory = np.zeros((len(terms) + 1) * sizeof(Term), np.uint8)
        cdef const uint32_t[::1] tokens
        cdef const int64_t[::1] offsets
        cdef Scorer scorer
        cdef Term* c_term
        cdef size_t place = 0
        self.owners = [memory]
        self.terms = <Term*>&memory[0]
        self.end_word = words
        for term in terms:
            scorer = <Scorer?>term.scorer
            self.owners.append(scorer)
            c_term = self.terms + self.count
            c_term.scorer = <void*>scorer
            c_term.weight = term.weight
            c_term.floor = term.floor.log10
            c_term.floored_word = term.floor.word
            c_term.place = place
            if term.spellings is not None:
                spelled = term.spellings.tokens
                if len(spelled) != words:
                    raise ValueError("the spellings do not fit the words")
                tokens = np.append(spelled.ids, np.uint32(scorer.words.eos))
                offsets = np.append(spelled.offsets, len(tokens))
                self.owners += [tokens, offsets]
                c_term.tokens = &tokens[0]
                c_term.offsets = &offsets[0]
                c_term.starts_with_space = term.spellings.start_with_space
            self.count += 1
            place += scorer.state_bytes
        self.state_bytes = max(place, <size_t>8)

        cdef uint8_t[::1] reached = np.zeros(2 * STEP_BATCH * self.state_bytes, np.uint8)
        self.owners.append(reached)
        self.reached = &reached[0]

        # The start state stays out of the hash table, so that no later state recombines with it. It differs
        # from all others in that the next word has no space before it.
        cdef uint8_t* start = <uint8_t*>append(&self.states, self.state_bytes)
        cdef uint32_t[::1] start_ids = np.array([NONE, *history], np.uint32)
        cdef size_t k
        for k in range(self.count):
            c_term = self.terms + k
            (<Scorer>c_term.scorer).follow(&start_ids[0], start_ids.shape[0], start + c_term.place)
        self.grow()

    def __dealloc__(self):
        free(self.states.items)
        free(self.numbers)

    cdef int find_arcs(self, Arcs* arcs) except -1 nogil:
        """Write the target and the score of each (source, word)."""
        cdef size_t k
        cdef int i
        for i in range(arcs.size):
            prefetch(self.state(arcs.source[i]))
            arcs.score[i] = 0
        for k in range(self.count):
            if self.terms[k].tokens == NULL:
                self.step_words(self.terms + k, arcs)
            else:
                self.spell(self.terms + k, arcs)
        for i in range(arcs.size):
            arcs.target[i] = self.number_of(self.reached + i * self.state_bytes)
        return 0

    cdef int find_arc(self, uint32_t source, uint32_t word, Arc* arc) except -1 nogil:
        """Write the target and the score of one (source, word) to `arc`."""
        cdef Arcs arcs
        arcs.size = 1
        arcs.source[0] = source
        arcs.word[0] = word
        self.find_arcs(&arcs)
        arc[0] = Arc(arcs.target[0], arcs.score[0])
        return 0

    cdef int step_words(self, const Term* term, Arcs* arcs) except -1 nogil:
        """Advance a word model by each arc's word, add its scores, and write its states to `reached`."""
        cdef Steps steps
        cdef int i
        steps.finite = False
        steps.size = arcs.size
        for i in range(arcs.size):
            steps.before[i] = self.state(arcs.source[i]) + term.place
            steps.word[i] = (<Scorer>term.scorer).words.eos if arcs.word[i] == self.end_word else arcs.word[i]
            steps.after[i] = self.reached + i * self.state_bytes + term.place
        (<Scorer>term.scorer).step_each(&steps)
        for i in range(arcs.size):
            arcs.score[i] += weighted(term, steps.word[i], steps.log10[i])
        return 0

    cdef int spell(self, const Term* term, Arcs* arcs) except -1 nogil:
        """Advance a model of smaller units through each arc's word, as step_words() does for a word model.

        All arcs take their first token together, then their second, and so on until each word is finished.
        """
        cdef int arc_of_step[STEP_BATCH]
        cdef int64_t next_token[STEP_BATCH]  # for each step, an index into `term.tokens`
        cdef int64_t first, end
        cdef Steps steps
        cdef int i, n, unfinished
        steps.finite = False
        steps.size = 0
        for i in range(arcs.size):
            first = term.offsets[arcs.word[i]]
            end = term.offsets[arcs.word[i] + 1]
            if term.starts_with_space and arcs.source[i] == START_STATE and arcs.word[i] != self.end_word:
                first += 1
            n = steps.size
            arc_of_step[n] = i
            next_token[n] = first
            steps.before[n] = self.state(arcs.source[i]) + term.place
            steps.after[n] = self.reached + i * self.state_bytes + term.place
            if first < end:
                steps.word[n] = term.tokens[first]
                steps.size += 1
            else:
                memcpy(steps.after[n], steps.before[n], (<Scorer>term.scorer).state_bytes)

        cdef uint8_t* spare  # a copy of a state, because a step's input and output must not overlap
        while steps.size:
            (<Scorer>term.scorer).step_each(&steps)
            unfinished = 0
            for n in range(steps.size):
                i = arc_of_step[n]
                arcs.score[i] += weighted(term, steps.word[n], steps.log10[n])
                if next_token[n] + 1 == term.offsets[arcs.word[i] + 1]:
                    continue
                spare = steps.after[n] + STEP_BATCH * self.state_bytes
                memcpy(spare, steps.after[n], (<Scorer>term.scorer).state_bytes)
                arc_of_step[unfinished] = i
                next_token[unfinished] = next_token[n] + 1
                steps.before[unfinished] = spare
                steps.word[unfinished] = term.tokens[next_token[unfinished]]
                steps.after[unfinished] = steps.after[n]
                unfinished += 1
            steps.size = unfinished
        return 0

    cdef int64_t number_of(self, const uint8_t* state) except -1 nogil:
        """Return the number of a joint state. A new state is stored, and gets the next free number."""
        cdef uint32_t* entry = self.entry_of(state)
        if entry[0]:
            return entry[0]
        entry[0] = self.states.size
        memcpy(append(&self.states, self.state_bytes), state, self.state_bytes)
        if 2 * self.states.size > self.capacity:
            self.grow()
        return self.states.size - 1

    cdef int keep_only(self, uint32_t* wanted, size_t count) except -1 nogil:
        """Drop all states but the start state and `wanted`, and write their new numbers to `wanted`."""
        cdef Growing old = self.states
        cdef size_t i
        self.states = Growing(NULL, 0, 0)
        memset(self.numbers, 0, self.capacity * sizeof(uint32_t))
        try:
            memcpy(append(&self.states, self.state_bytes), old.items, self.state_bytes)
            for i in range(count):
                if wanted[i] != START_STATE:
                    wanted[i] = self.number_of(<uint8_t*>old.items + wanted[i] * self.state_bytes)
        finally:
            free(old.items)
        return 0

    cdef uint32_t* entry_of(self, const uint8_t* state) noexcept nogil:
        """Return the hash table's entry for the state's number, or the free entry where that would go."""
        cdef size_t at = reduce_range(hash_of_state(state, self.state_bytes), self.capacity)
        while self.numbers[at] and not same_state(self.state(self.numbers[at]), state, self.state_bytes):
            at = (at + 1) & (self.capacity - 1)
        return self.numbers + at

    cdef int grow(self) except -1 nogil:
        cdef size_t capacity = max(4 * self.capacity, <size_t>FIRST_CAPACITY)
        cdef uint32_t* numbers = <uint32_t*>checked(calloc(capacity, sizeof(uint32_t)))
        cdef size_t number
        free(self.numbers)
        self.numbers = numbers
        self.capacity = capacity
        for number in range(1, self.states.size):
            self.entry_of(self.state(number))[0] = number
        return 0

    cdef uint8_t* state(self, size_t number) noexcept nogil:
        return <uint8_t*>self.states.items + number * self.state_bytes
