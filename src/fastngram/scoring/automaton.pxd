cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t

from fastngram.base.growing cimport Growing
from fastngram.scoring.scorer cimport STEP_BATCH


cdef enum:
    START_STATE = 0

cdef struct Arcs:  # a batch of transitions
    int size
    uint32_t source[STEP_BATCH]  # in: the number of a state
    uint32_t word[STEP_BATCH]    # in: at most `end_word`
    uint32_t target[STEP_BATCH]  # out: the number of the next state
    double score[STEP_BATCH]     # out: the weighted sum of the models' log10 probabilities

cdef struct Arc:
    uint32_t target
    double score

cdef struct Term:  # one weighted model, as in terms.py
    void* scorer
    double weight
    double floor
    uint32_t floored_word
    const uint32_t* tokens  # word w is tokens[offsets[w]:offsets[w + 1]]; NULL if w is the model's own id
    const int64_t* offsets
    bint starts_with_space
    size_t place  # the byte offset of this model's state in the joint state


@cython.final
cdef class Automaton:
    cdef list owners  # keeps alive the memory that the pointers point into
    cdef Term* terms
    cdef size_t count  # the number of terms
    cdef uint32_t end_word  # the word that ends a sentence
    cdef size_t state_bytes  # the size of a joint state
    cdef uint8_t* reached  # the STEP_BATCH target states of a batch, then as many for the steps inside a word
    cdef Growing states  # the joint states, by number
    cdef uint32_t* numbers  # a hash table from a joint state to its number; 0 marks a free entry
    cdef size_t capacity  # the size of that table, a power of two

    cdef int find_arcs(self, Arcs* arcs) except -1 nogil
    cdef int find_arc(self, uint32_t source, uint32_t word, Arc* arc) except -1 nogil
    cdef int step_words(self, const Term* term, Arcs* arcs) except -1 nogil
    cdef int spell(self, const Term* term, Arcs* arcs) except -1 nogil
    cdef int64_t number_of(self, const uint8_t* state) except -1 nogil
    cdef int keep_only(self, uint32_t* wanted, size_t count) except -1 nogil
    cdef uint32_t* entry_of(self, const uint8_t* state) noexcept nogil
    cdef int grow(self) except -1 nogil
    cdef uint8_t* state(self, size_t number) noexcept nogil
