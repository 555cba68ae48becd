from libc.stdint cimport uint8_t, uint32_t, uint64_t

from fastngram.base.machine cimport MAX_ORDER
from fastngram.scoring.scorer cimport Scored, Scorer


cdef class Context:
    cdef int size
    cdef uint32_t ids[MAX_ORDER]  # the oldest first
    cdef uint64_t owner           # the serial number of the scorer that wrote `state`, or 0
    cdef uint8_t* state
    cdef size_t capacity

    cdef tuple as_tuple(self)
    cdef int assign_ids(self, tuple ids) except -1
    cdef int assign(self, Context other) except -1
    cdef int begin(self, Scorer scorer, bint bos) except -1
    cdef int advance(self, Scorer scorer, uint32_t word, bint finite, Context after, Scored* scored) except -1
    cdef int follow(self, Scorer scorer) except -1
    cdef int reserve(self, size_t state_bytes) except -1
    cdef void remember(self, Scorer scorer, Context before, uint32_t word) noexcept
