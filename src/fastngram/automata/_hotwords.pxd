cimport cython
from libc.stdint cimport uint8_t, uint32_t


cdef enum:
    NO_HOTWORD = 0  # the state in which no pattern has begun

cdef struct HotwordState:  # it stands for the longest suffix of the text that is a prefix of some pattern
    double bonus          # of all patterns that end here
    double partial_bonus  # the largest positive bonus, times the share of its pattern that has been read
    double partial_words  # the same for the patterns' numbers of words
    bint starts_word      # whether the text ends in the start of a hotword's word
    bint ends_word        # whether it ends in the whole of one, and a space

cdef struct Hotwords:
    const uint8_t* column_of_byte  # 0 for a byte that is in no pattern
    const uint32_t* next_state     # by state and column
    const HotwordState* states
    size_t columns


@cython.final
cdef class HotwordAutomaton:
    cdef object memory  # which the pointers lead into
    cdef Hotwords view


cdef inline uint32_t after_byte(const Hotwords* hotwords, uint32_t state, uint8_t byte) noexcept nogil:
    return hotwords.next_state[state * hotwords.columns + hotwords.column_of_byte[byte]]
