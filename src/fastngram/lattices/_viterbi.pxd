cimport cython
from libc.stdint cimport int64_t, uint32_t

from fastngram.base.growing cimport Growing
from fastngram.lattices.ways cimport Budget, LinkOrder, Way
from fastngram.scoring.automaton cimport Automaton


cdef struct Frontier:  # ways whose `place` is a state. From `begin` on, no two have the same.
    Growing ways
    Growing way_of_state
    size_t begin


@cython.final
cdef class Viterbi:
    cdef const uint32_t[::1] source, target, position, word  # by link
    cdef const double[::1] weight
    cdef LinkOrder link_order
    cdef int64_t[::1] first_way  # by node, in `reached`
    cdef Automaton automaton
    cdef Frontier reached   # the best way to each (node, state) so far
    cdef Frontier arriving  # those that have taken a link, but not yet its word
    cdef Budget budget

    cdef void offer(self, Frontier* frontier, Way way) noexcept nogil
    cdef int gather(self, Py_ssize_t link) except -1 nogil
    cdef int take_word(self, uint32_t word) except -1 nogil
    cdef int join_node(self) except -1 nogil
    cdef bint ends_run(self, Py_ssize_t link) noexcept nogil
