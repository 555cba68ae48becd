"""The lexicon: a byte trie of a vocabulary, with unigram look-ahead scores. Threads may share it."""

cimport cython
from libc.stdint cimport int16_t, int64_t, uint8_t, uint32_t

from fastngram.base.logarithm cimport normal_log10
from fastngram.base.machine cimport NONE

import numpy as np

cdef enum:
    ENDED = -1  # the next byte of a word that has no more

cdef double MIN_MASS = 1e-30

cdef struct Group:  # the words below a node whose children are still to be made
    uint32_t node
    uint32_t depth
    uint32_t start  # of their range in the permutation of the words
    uint32_t end


cdef inline uint32_t gather(uint32_t* order, int16_t* next_byte, uint32_t start, uint32_t end) noexcept nogil:
    """Move the words that share the first word's next byte to the front, and return where the rest start."""
    cdef int16_t wanted = next_byte[start]
    cdef uint32_t i
    for i in range(start, end):
        if next_byte[i] == wanted:
            order[start], order[i] = order[i], order[start]
            next_byte[start], next_byte[i] = next_byte[i], next_byte[start]
            start += 1
    return start


@cython.final
cdef class Lexicon:
    """Word i is data[starts[i]:ends[i]]. It has the id ids[i] in its model, and the probability probs[i]."""

    def __init__(self, const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends,
                 const uint32_t[::1] ids, const double[::1] probs):
        cdef size_t most_nodes = np.subtract(ends, starts).sum() + 1
        if most_nodes >= NONE:
            raise MemoryError
        cdef uint8_t[::1] memory = np.empty(most_nodes * sizeof(LexiconNode), np.uint8)
        cdef uint8_t[::1] stack_memory = np.empty((ids.shape[0] + 1) * sizeof(Group), np.uint8)
        cdef uint32_t[::1] order = np.arange(ids.shape[0] + 1, dtype=np.uint32)
        cdef int16_t[::1] next_byte = np.empty(ids.shape[0] + 1, np.int16)
        self.memory = memory
        self.nodes = <LexiconNode*>&memory[0]

        cdef Group* stack = <Group*>&stack_memory[0]
        cdef size_t stack_size = 1
        cdef uint32_t size = 1
        cdef LexiconNode* node
        cdef Group group
        cdef double mass
        cdef int64_t place
        cdef uint32_t i, start, end
        stack[0] = Group(ROOT, 0, 0, ids.shape[0])
        with nogil:
            while stack_size:
                stack_size -= 1
                group = stack[stack_size]
                mass = MIN_MASS
                for i in range(group.start, group.end):
                    place = starts[order[i]] + group.depth
                    next_byte[i] = data[place] if place < ends[order[i]] else <int16_t>ENDED
                    mass += probs[order[i]]

                node = self.nodes + group.node
                node[0] = LexiconNode(size, word=NONE, log10=normal_log10(mass), children=0, byte=node.byte)
                start = group.start
                while start < group.end:
                    end = gather(&order[0], &next_byte[0], start, group.end)
                    if next_byte[start] == ENDED:
                        node.word = ids[order[start]]
                    else:
                        self.nodes[size].byte = next_byte[start]
                        stack[stack_size] = Group(size, group.depth + 1, start, end)
                        stack_size += 1
                        node.children += 1
                        size += 1
                    start = end
