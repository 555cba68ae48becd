cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t

from fastngram.automata.model_automaton cimport ModelAutomaton, Scores, State, Weights
from fastngram.base.growing cimport Growing


cdef enum:
    EMPTY = 0  # the number of the empty prefix

cdef enum:
    END = 0x7FFFFFFF  # the symbol after the last one of a transcript

cdef struct Prefix:
    uint32_t parent
    uint32_t symbol
    uint32_t first_child  # or EMPTY, which is no child
    uint32_t sibling
    double factor         # 10^(prior - the parent's prior); 0 if a closed vocabulary forbids the prefix

    # For the search, so that merging alignments needs no hash table
    uint32_t step         # the last step in which the prefix had a hypothesis
    uint32_t place        # of that hypothesis in the beam
    uint32_t child_bits   # bit_of() each child's symbol; skipping walks by it saves 3% on noisy speech

    uint32_t first_frame
    uint32_t last_frame
    float best_onset      # the onset mass that gave those frames, relative to the best hypothesis then

    State state           # of the automaton
    Scores scores         # from the start of the transcript
    double prior          # the weighted LM score, word penalty and hotword bonus, with look-ahead


@cython.final
cdef class Prefixes:
    cdef ModelAutomaton automaton
    cdef Weights weights
    cdef Growing nodes
    cdef size_t settled  # a prefix that all hypotheses start with
    cdef uint32_t reported  # another such prefix, up to which a stream has been given the text
    cdef Growing scratch
    cdef uint32_t space  # the symbol that is only a space, or NONE
    cdef const uint8_t* text_bytes  # of the symbols
    cdef const int64_t* text_offsets

    cdef int clear(self) except -1 nogil
    cdef int64_t add_child(self, uint32_t parent, uint32_t symbol) except -1 nogil
    cdef double prior_of(self, const Prefix* prefix) noexcept nogil
    cdef tuple text_and_path(self, uint32_t first, uint32_t last)
    cdef int64_t ended(self, uint32_t number) except -1 nogil
    cdef uint32_t common_prefix(self, uint32_t one, uint32_t other) noexcept nogil
    cdef int keep_only(self, uint32_t* wanted, size_t count) except -1 nogil
    cdef void settle(self, size_t shortest) noexcept nogil


cdef inline Prefix* prefix_at(Prefixes prefixes, size_t number) noexcept nogil:
    """Return a pointer to a prefix, which is valid until the next prefix is added."""
    return <Prefix*>prefixes.nodes.items + number


cdef inline uint32_t bit_of(uint32_t symbol) noexcept nogil:
    return 1U << (symbol % 32)


cdef inline int64_t extended(Prefixes prefixes, uint32_t parent, uint32_t symbol) except -1 nogil:
    """Return the prefix that one more symbol leads to. A space that follows no word changes nothing."""
    cdef const Prefix* nodes = prefix_at(prefixes, 0)
    cdef uint32_t child = nodes[parent].first_child
    if symbol == prefixes.space and (parent == EMPTY or nodes[parent].symbol == symbol):
        return parent
    if nodes[parent].child_bits & bit_of(symbol):
        while child != EMPTY:
            if nodes[child].symbol == symbol:
                return child
            child = nodes[child].sibling
    return prefixes.add_child(parent, symbol)
