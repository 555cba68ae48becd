"""The hash-table counter: c(hw) += 1 for every occurrence of the word w after the history h.

A key is exact: the row that the history has in the counter of the order below, and the id of the word. The
n-grams lie in a dense array, so each has a row, in order of first appearance. The hash table leads from a key
to its row. It is open addressing with linear probing, and doubles when it is half full. The .pxd has its
fields.
"""

cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from fastngram.base.machine cimport NONE, prefetch, scramble

import numpy as np

from fastngram.base.errors import InputError
from fastngram.base.flags import flag
from fastngram.base.limits import MAX_NGRAMS

cdef enum:
    AHEAD = 16  # keys between a prefetch and its use


cdef inline size_t home(const Table* table, uint32_t history, uint32_t word) noexcept nogil:
    """Return the place where the search for an n-gram starts."""
    cdef uint64_t hashed = scramble((<uint64_t>history << 32) | word)
    return (hashed ^ (hashed >> 32)) & table.last


cdef inline size_t search(const Table* table, uint32_t history, uint32_t word) noexcept nogil:
    """Return the place that has the n-gram's row, or else the free place where it belongs."""
    cdef size_t place = home(table, history, word)
    cdef const Entry* entry
    while table.rows[place] != NONE:
        entry = table.entries + table.rows[place]
        if entry.history == history and entry.word == word:
            break
        place = (place + 1) & table.last
    return place


cdef inline uint32_t count(Table* table, uint32_t history, uint32_t word, uint64_t times) noexcept nogil:
    """Add `times` to c(hw), and return the n-gram's row. The caller ensures that one more entry fits."""
    cdef size_t place = search(table, history, word)
    if table.rows[place] == NONE:
        table.rows[place] = table.size
        table.entries[table.size] = Entry(history, word, 0)
        table.size += 1
    table.entries[table.rows[place]].count += times
    return table.rows[place]


# The rest of this file is the loops over whole arrays, and the management of memory.

cdef inline void prefetch_ahead(const Table* table, const uint32_t[::1] history, const uint32_t[::1] word,
                                Py_ssize_t i) noexcept nogil:
    """Prefetch the place of a key far ahead, and the entry of a nearer key whose place is now cached."""
    cdef uint32_t row
    if i + 2 * AHEAD < history.shape[0]:
        prefetch(table.rows + home(table, history[i + 2 * AHEAD], word[i + 2 * AHEAD]))
        row = table.rows[home(table, history[i + AHEAD], word[i + AHEAD])]
        prefetch(table.entries + min(row, table.size))


@cython.final
cdef class HashCounter:
    """A counter of the n-grams of one order. A key whose history is NONE is skipped, and has the row NONE."""

    def __init__(self, Py_ssize_t expected=0):
        self.reserve(max(expected, 64))

    def __len__(self):
        return self.table.size

    cdef int reserve(self, size_t wanted) except -1:
        """Move the n-grams to a table that holds at least `wanted`. They keep their rows."""
        if self.table.size >= MAX_NGRAMS:
            raise InputError(f"one order has more than {MAX_NGRAMS:,} n-grams; give {flag('--memory')}")
        places = 1 << int(2 * wanted - 1).bit_length()
        capacity = min(places // 2, MAX_NGRAMS)
        cdef uint64_t[:, ::1] entries = np.empty((capacity, 2), np.uint64)
        cdef uint32_t[::1] rows = np.full(places, NONE, np.uint32)
        cdef Table larger = Table(<Entry*>&entries[0, 0], &rows[0], places - 1, 0)
        cdef const Entry* old = self.table.entries
        cdef size_t row
        with nogil:
            for row in range(self.table.size):
                if row + AHEAD < self.table.size:
                    prefetch(larger.rows + home(&larger, old[row + AHEAD].history, old[row + AHEAD].word))
                count(&larger, old[row].history, old[row].word, old[row].count)
        self.table = larger
        self.capacity = capacity
        self.entry_array = entries.base
        self.row_array = rows.base
        return 0

    cdef int64_t add_one(self, uint32_t history, uint32_t word) except -1 nogil:
        """Count one n-gram, and return its row. Other kernels use this to number pairs of integers."""
        if self.table.size == self.capacity:
            with gil:
                self.reserve(2 * self.capacity)
        return count(&self.table, history, word, 1)

    def add(self, const uint32_t[::1] history, const uint32_t[::1] word, times=1):
        """Add `times` to each n-gram's count. Return their rows, and the indices of the new n-grams."""
        cdef const uint64_t[:] amounts = np.broadcast_to(np.asarray(times, np.uint64), history.shape[0])
        result = np.empty(history.shape[0], np.uint32)
        indices = np.empty(history.shape[0], np.int64)
        cdef uint32_t[::1] rows = result
        cdef int64_t[::1] firsts = indices
        cdef size_t known = self.table.size
        cdef Py_ssize_t i
        with nogil:
            for i in range(history.shape[0]):
                prefetch_ahead(&self.table, history, word, i)
                if self.table.size == self.capacity:
                    with gil:
                        self.reserve(2 * self.capacity)
                firsts[self.table.size - known] = i  # kept only if this n-gram is new
                rows[i] = NONE if history[i] == NONE else count(&self.table, history[i], word[i], amounts[i])
        return result, indices[:self.table.size - known]

    def find(self, const uint32_t[::1] history, const uint32_t[::1] word):
        """Return the row of each n-gram, or NONE."""
        result = np.empty(history.shape[0], np.uint32)
        cdef uint32_t[::1] rows = result
        cdef Py_ssize_t i
        with nogil:
            for i in range(history.shape[0]):
                prefetch_ahead(&self.table, history, word, i)
                rows[i] = self.table.rows[search(&self.table, history[i], word[i])]
        return result

    def ngrams(self):
        """Return the history and the word of each row."""
        halves = self.entry_array[:self.table.size].view(np.uint32)
        return halves[:, 0].copy(), halves[:, 1].copy()

    def counts(self):
        """Return the count of each row."""
        return self.entry_array[:self.table.size, 1].copy()
