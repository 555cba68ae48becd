"""The steps of the counting pass that visit every position of the text."""

from libc.stdint cimport int64_t, uint32_t

from fastngram.base.machine cimport NONE, START, prefetch

import numpy as np

cdef enum:
    AHEAD = 24


def group_by_word(const uint32_t[::1] ids, uint32_t mask):
    """The predicted positions, and their words, grouped by the low bits of the word; and the offsets."""
    bounds = np.zeros(mask + 3, np.int64)
    cdef int64_t[::1] cursors = bounds
    cdef Py_ssize_t i
    with nogil:
        for i in range(ids.shape[0]):
            cursors[(ids[i] & mask) + 2] += ids[i] < START
    np.cumsum(bounds, out=bounds)
    grouped = np.empty((2, cursors[mask + 2]), np.uint32)
    cdef uint32_t[:, ::1] out = grouped
    cdef int64_t* cursor
    with nogil:
        for i in range(ids.shape[0]):
            if ids[i] < START:
                cursor = &cursors[(ids[i] & mask) + 1]
                out[0, cursor[0]], out[1, cursor[0]] = i, ids[i]
                cursor[0] += 1
    return grouped[0], grouped[1], bounds[:mask + 2]


def histories(const uint32_t[::1] shorter, const uint32_t[::1] positions):
    """The shorter n-gram that ends just before each position."""
    result = np.empty(positions.shape[0], np.uint32)
    cdef uint32_t[::1] out = result
    cdef Py_ssize_t i
    with nogil:
        for i in range(positions.shape[0]):
            if i + AHEAD < positions.shape[0]:
                prefetch(&shorter[positions[i + AHEAD] - 1])
            out[i] = shorter[positions[i] - 1]
    return result


def link_repeats(uint32_t[::1] positions, uint32_t[::1] words, const uint32_t[::1] local_rows,
                 const uint32_t[::1] first_places, const uint32_t[::1] counts, uint32_t[::1] earlier):
    """Point each repeat at the n-gram's first position. Keep only positions whose n-gram repeats.

    The others can end nothing but unique n-grams from here on. Gives how many are kept.
    """
    cdef Py_ssize_t i, kept = 0
    cdef uint32_t row, position, spare = counts.shape[0] - 1
    with nogil:
        for i in range(positions.shape[0]):
            if i + AHEAD < positions.shape[0]:
                prefetch(&earlier[positions[i + AHEAD]])
            row, position = min(local_rows[i], spare), positions[i]
            earlier[position] = first_places[row] * (first_places[row] != position)
            positions[kept], words[kept] = position, words[i]
            kept += counts[row] > 1
    return kept


def count_new(const uint32_t[::1] ids, const uint32_t[::1] shorter, const uint32_t[::1] earlier):
    cdef Py_ssize_t i, count = 0
    with nogil:
        for i in range(1, ids.shape[0]):
            count += (shorter[i - 1] != NONE) & (ids[i] != START) & (earlier[i] == 0)
    return count


def describe_new(const uint32_t[::1] ids, const uint32_t[::1] shorter, uint32_t[::1] rows, Py_ssize_t start,
                 Py_ssize_t end, uint32_t next_row, uint32_t[::1] history, uint32_t[::1] word,
                 uint32_t[::1] suffix):
    """Turn the links in `rows` into rows, and describe each n-gram where it first appears.

    Gives the next new row. The outputs have one spare row, for writes that a branch would have avoided.
    """
    cdef Py_ssize_t i
    cdef bint exists, fresh
    with nogil:
        for i in range(start, end):
            if i + AHEAD < end:
                prefetch(&rows[rows[i + AHEAD]])
            exists = (shorter[i - 1] != NONE) & (ids[i] != START)
            fresh = exists & (rows[i] == 0)
            history[next_row], word[next_row], suffix[next_row] = shorter[i - 1], ids[i], shorter[i]
            rows[i] = rows[rows[i]] + (next_row + 1) * fresh  # rows[0] is NONE, which is -1
            next_row += fresh
    return next_row
