"""Sorting the n-grams of a level by their history's rank, and then by their word."""

from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memset

import numpy as np

cdef enum:
    DIGIT_BITS = 11


def partition(const uint32_t[::1] history, const uint32_t[::1] word, int shift, Py_ssize_t ranges):
    """Return the histories, words and rows in order of history >> shift, and the offsets of those ranges.

    This is a counting sort, and history >> shift must be below `ranges`. The write position of range r is
    kept in cursors[r + 1], so that it ends up as the offset of range r + 1.
    """
    cdef uint32_t[::1] new_history = np.empty(history.shape[0], np.uint32)
    cdef uint32_t[::1] new_word = np.empty(history.shape[0], np.uint32)
    cdef uint32_t[::1] rows = np.empty(history.shape[0], np.uint32)
    cdef int64_t[::1] cursors = np.zeros(ranges + 2, np.int64)
    cdef Py_ssize_t i, at
    with nogil:
        for i in range(history.shape[0]):
            cursors[(history[i] >> shift) + 2] += 1
        for i in range(ranges):
            cursors[i + 2] += cursors[i + 1]
        for i in range(history.shape[0]):
            at = cursors[(history[i] >> shift) + 1]
            cursors[(history[i] >> shift) + 1] = at + 1
            new_history[at] = history[i]
            new_word[at] = word[i]
            rows[at] = i
    return new_history.base, new_word.base, rows.base, cursors.base[:ranges + 1]


cdef void sort_by_digit(const uint64_t* keys, const uint32_t* rows, Py_ssize_t size, int shift,
                        uint64_t* out_keys, uint32_t* out_rows) noexcept nogil:
    """Copy the keys and their rows to `out_keys` and `out_rows`, stably sorted by the digit at `shift`."""
    cdef uint32_t cursors[1 << DIGIT_BITS]
    cdef uint32_t mask = (1 << DIGIT_BITS) - 1
    cdef uint32_t total = 0
    cdef uint32_t digit, count, row
    cdef Py_ssize_t i
    memset(cursors, 0, sizeof(cursors))
    for i in range(size):
        cursors[(keys[i] >> shift) & mask] += 1
    for digit in range(mask + 1):
        count = cursors[digit]
        cursors[digit] = total
        total += count
    for i in range(size):
        digit = (keys[i] >> shift) & mask
        row = rows[i]
        out_keys[cursors[digit]] = keys[i]
        out_rows[cursors[digit]] = row
        cursors[digit] += 1


def sort_range(uint32_t[::1] history, uint32_t[::1] word, uint32_t[::1] rows, int history_bits,
               int word_bits):
    """Radix-sort all three arrays in place. The histories differ only in their low `history_bits`."""
    cdef Py_ssize_t size = rows.shape[0]
    cdef uint64_t[:, ::1] keys = np.empty((2, size), np.uint64)
    cdef uint32_t[:, ::1] key_rows = np.empty((2, size), np.uint32)
    cdef int side = 0  # the row of `keys` and `key_rows` that is current; each pass sorts into the other row
    cdef int shift = 0
    cdef Py_ssize_t i
    with nogil:
        for i in range(size):
            keys[0, i] = <uint64_t>history[i] << word_bits | word[i]
            key_rows[0, i] = rows[i]
        while shift < history_bits + word_bits:
            sort_by_digit(&keys[side, 0], &key_rows[side, 0], size, shift, &keys[1 - side, 0],
                          &key_rows[1 - side, 0])
            side = 1 - side
            shift += DIGIT_BITS
        for i in range(size):
            history[i] = keys[side, i] >> word_bits
            word[i] = keys[side, i] & ((1U << word_bits) - 1)
            rows[i] = key_rows[side, i]


def step_back(const uint32_t[::1] history, const uint32_t[::1] word, uint32_t[::1] rows,
              uint32_t[:] out_words):
    """Write the last word of each n-gram in `rows` to `out_words`, and replace its row by its history's."""
    cdef Py_ssize_t i
    cdef uint32_t history_row
    with nogil:
        for i in range(rows.shape[0]):
            history_row = history[rows[i]]
            out_words[i] = word[rows[i]]
            rows[i] = history_row
