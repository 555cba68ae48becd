cimport cython
from libc.stdint cimport int64_t, uint32_t

from fastngram.base.growing cimport Growing
from fastngram.lattices.partial_paths cimport Budget, LinkOrder, PartialPath
from fastngram.scoring.automaton cimport Arcs, Automaton


cdef struct Frontier:  # partial paths that are recombined by LM state
    Growing paths          # from `begin` on, no two have the same LM state
    Growing path_of_state  # by LM state: the index of its latest path, which may be stale
    size_t begin

cdef struct CachedArc:  # a transition of the automaton
    uint32_t source
    uint32_t word  # NONE in an unused entry
    uint32_t target
    double score


@cython.final
cdef class Viterbi:
    cdef const uint32_t[::1] source, target, position, word  # by link
    cdef const double[::1] weight
    cdef LinkOrder link_order
    cdef int64_t[::1] first_path  # by node: the index of its first path in `reached`
    cdef Automaton automaton
    cdef Frontier reached   # the best partial path to each (node, LM state) so far
    cdef Frontier arriving  # the paths that have crossed a link whose word is not yet scored
    cdef Budget budget
    cdef CachedArc* cache   # recent transitions, direct-mapped; a dense search is 10% faster for it
    cdef size_t cache_size  # a power of two

    cdef void recombine(self, Frontier* frontier, PartialPath path) noexcept nogil
    cdef int extend_along(self, Py_ssize_t link) except -1 nogil
    cdef int score_word(self, uint32_t word) except -1 nogil
    cdef CachedArc* cache_entry(self, uint32_t state, uint32_t word) noexcept nogil
    cdef int score_uncached(self, Arcs* arcs, PartialPath** paths) except -1 nogil
    cdef int store_at_node(self) except -1 nogil
    cdef bint ends_run(self, Py_ssize_t link) noexcept nogil
