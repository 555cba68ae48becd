from libc.stdint cimport uint8_t, uint32_t, uint64_t

from fastngram.base.machine cimport MAX_ORDER
from fastngram.scoring.scorer cimport Scored, Scorer


cdef extern from "Python.h":
    const char* utf8_or_null "PyUnicode_AsUTF8AndSize"(object text, Py_ssize_t* length) noexcept

cdef struct Words:  # the history words that can still affect a score
    int size
    uint32_t ids[MAX_ORDER]  # the oldest first


cdef class Context:
    cdef uint64_t owner  # the serial number of the scorer that wrote `state`, or 0
    cdef uint8_t* state
    cdef size_t capacity
    cdef uint64_t small_state[8]  # where `state` points if it fits, as for one model of up to order 8
    cdef bytearray large_state    # where it points otherwise
    cdef Words words

    cdef tuple as_tuple(self)
    cdef int assign_ids(self, tuple ids) except -1
    cdef int assign(self, Context other) except -1
    cdef int begin(self, Scorer scorer, bint bos) except -1
    cdef int advance(self, Scorer scorer, uint32_t word, Context after, Scored* scored) except -1
    cdef int follow(self, Scorer scorer) except -1
    cdef int reserve(self, size_t state_bytes) except -1
