cimport cython
from libc.stdint cimport uint8_t, uint16_t, uint32_t

from fastngram.base.machine cimport NONE


cdef enum:
    ROOT = 0

cdef struct LexiconNode:
    uint32_t first_child  # the other children follow it
    uint32_t word         # the id of the word that ends here, or NONE
    float log10           # of the summed unigram probability of all words at or below this node
    uint16_t children
    uint8_t byte


@cython.final
cdef class Lexicon:
    cdef object memory
    cdef LexiconNode* nodes


cdef inline uint32_t child_of(const LexiconNode* nodes, uint32_t node, uint8_t byte) noexcept nogil:
    """Return the node that one more byte leads to, or NONE if no word goes on with that byte."""
    cdef uint32_t child
    if node != NONE:
        for child in range(nodes[node].first_child, nodes[node].first_child + nodes[node].children):
            if nodes[child].byte == byte:
                return child
    return NONE
