# The interface of every compiled model.
#
# A state is `state_bytes` of memory that only its scorer can interpret. All zeros are the empty history. Two
# states that score every continuation alike have the same bytes, as far as the model can detect that. So a
# search may hash and compare the bytes to recombine hypotheses.

from libc.stdint cimport uint8_t, uint32_t, uint64_t

from fastngram.base.machine cimport load64, scramble
from fastngram.strings.cursor cimport WordSpan
from fastngram.text.word_table cimport WordTable


cdef enum:
    SENTENCE_IDS = 1024  # the most ids for score_block(), and from encode_short()
    STEP_BATCH = 32      # the most pairs for step_each()
    ARPA_ZERO = -99      # the log10 that ARPA files give for a probability of zero

cdef struct Steps:  # pairs of a state and a word. No `after` may overlap a `before`.
    int size
    bint finite  # whether a probability or back-off weight of zero scores ARPA_ZERO in place of -inf
    const uint8_t* before[STEP_BATCH]
    uint32_t word[STEP_BATCH]    # an id outside the vocabulary is in no n-gram
    uint8_t* after[STEP_BATCH]   # where to write the next state
    double log10[STEP_BATCH]     # out
    uint8_t matched[STEP_BATCH]  # out: the length of the longest n-gram that was found

cdef struct Scored:
    double log10
    int matched

cdef struct Reach:  # how much of its history a state depends on
    int words   # the number of latest words whose identity matters
    int length  # the history length that matters; at least `words`


cdef class Scorer:
    cdef WordTable words
    cdef int order
    cdef size_t state_bytes  # a multiple of 8
    cdef uint64_t serial     # unique among all scorers, and never 0

    cdef int score_block(self, const uint32_t* ids, int size, int skip, double* scores,
                         uint8_t* matched) except -1 nogil
    cdef int step_each(self, Steps* steps) except -1 nogil
    cdef Reach reach(self, const uint8_t* state) noexcept nogil

    cdef int follow(self, const uint32_t* ids, Py_ssize_t size, uint8_t* state) except -1 nogil
    cdef int score_into(self, const uint32_t* ids, Py_ssize_t size, double* scores,
                        uint8_t* matched) except -1 nogil
    cdef Py_ssize_t encode_short(self, const char* text, Py_ssize_t length, bint bos, bint eos,
                                 uint32_t* ids) except -2


cdef inline uint32_t find_word(Scorer scorer, const char* text, Py_ssize_t length) noexcept nogil:
    """Return the id of a word, or NONE."""
    return scorer.words.search_unpadded(WordSpan(<const uint8_t*>text, length))


cdef inline int step(Scorer scorer, const uint8_t* before, uint32_t word, bint finite, uint8_t* after,
                     Scored* scored) except -1 nogil:
    """Score one word after the state `before`. Write the next state to `after`, and the score to `scored`."""
    cdef Steps steps
    steps.size = 1
    steps.finite = finite
    steps.before[0] = before
    steps.word[0] = word
    steps.after[0] = after
    scorer.step_each(&steps)
    scored[0] = Scored(steps.log10[0], steps.matched[0])
    return 0


cdef inline uint64_t hash_of_state(const uint8_t* state, size_t state_bytes) noexcept nogil:
    """Return a hash whose high half depends on every byte."""
    cdef uint64_t hashed = 0
    cdef size_t i
    for i in range(state_bytes // 8):
        hashed = (hashed ^ hashed >> 29) * 0xC2B2AE3D27D4EB4FULL + load64(state + 8 * i)
    return scramble(hashed)


cdef inline bint same_state(const uint8_t* state, const uint8_t* other, size_t state_bytes) noexcept nogil:
    cdef size_t i
    for i in range(state_bytes // 8):
        if load64(state + 8 * i) != load64(other + 8 * i):
            return False
    return True
