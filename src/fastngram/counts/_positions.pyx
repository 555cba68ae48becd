"""The steps of counting a text that visit its positions. from_text.py says how they fit together.

Each step takes whole sentences, as a `Positions` with an item for each position i:

    ids[i]          the word there, or START
    rows[i]         the row of the n-gram that ends there, or NONE
    occurrences[i]  whether that n-gram occurs ONCE, or else whether this is its FIRST or a LATER time
    groups[i]       the group that counts the next longer n-gram there, or UNIQUE, or NO_NGRAM

The groups' items lie end to end in two arrays. The sentences have a stretch of each group, which `cursors`
points to and which they go through in order. A parameter named `out_...` is written, and one named
`inout_...` is read and written.
"""

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from fastngram.base.machine cimport NONE, START, prefetch

import numpy as np

cdef enum:
    ONCE
    FIRST
    LATER

cdef enum:  # above the groups
    UNIQUE = 254
    NO_NGRAM = 255

cdef enum:
    AHEAD = 24  # items between a prefetch and its use


def number_unigrams(positions, uint32_t bos):
    """Fill in `rows` and `occurrences` for the unigrams, which are all taken to repeat."""
    positions.rows[:] = np.where(positions.ids == START, np.uint32(bos), positions.ids)
    positions.occurrences[:] = FIRST


def assign_groups(positions, Py_ssize_t group_count):
    """Fill in `groups`. Return how many positions each group gets, and how many are UNIQUE.

    An n-gram can repeat only if both its history and its suffix do. The number of groups is a power of two.
    """
    cdef const uint32_t[::1] ids = positions.ids
    cdef const uint32_t[::1] rows = positions.rows
    cdef const uint8_t[::1] occurrences = positions.occurrences
    cdef uint8_t[::1] groups = positions.groups
    cdef int64_t[::1] sizes = np.zeros(NO_NGRAM + 1, np.int64)
    cdef uint8_t group
    cdef Py_ssize_t i
    with nogil:
        groups[0] = NO_NGRAM
        for i in range(1, ids.shape[0]):  # `|` in place of `or` lets the compiler make vector code
            group = (rows[i - 1] ^ ids[i]) & (group_count - 1)
            group = UNIQUE if (occurrences[i - 1] == ONCE) | (occurrences[i] == ONCE) else group
            groups[i] = NO_NGRAM if (rows[i - 1] == NONE) | (ids[i] == START) else group
        for i in range(ids.shape[0]):
            sizes[groups[i]] += 1
    return sizes.base[:group_count], sizes[UNIQUE]


def fill_groups(positions, int64_t[::1] inout_cursors, uint32_t[::1] out_history, uint32_t[::1] out_word):
    """Write the history and the word of each n-gram that has a group to its item."""
    cdef const uint32_t[::1] ids = positions.ids
    cdef const uint32_t[::1] rows = positions.rows
    cdef const uint8_t[::1] groups = positions.groups
    cdef Py_ssize_t i, item
    with nogil:
        for i in range(ids.shape[0]):
            if groups[i] < UNIQUE:
                item = inout_cursors[groups[i]]
                inout_cursors[groups[i]] = item + 1
                out_history[item] = rows[i - 1]
                out_word[item] = ids[i]


def link_repeats(const uint32_t[::1] counter_rows, const int64_t[::1] firsts, const uint64_t[::1] counts,
                 Py_ssize_t start, uint32_t[::1] out_links, uint32_t[::1] out_counts):
    """Link each item of a group to the first with the same n-gram. That one gets the count, and the others 0.

    The group's items begin at `start`. `counter_rows` has an index into `firsts` and `counts` for each.
    """
    cdef Py_ssize_t i
    with nogil:
        for i in range(counter_rows.shape[0]):
            out_links[start + i] = start + firsts[counter_rows[i]]
            out_counts[start + i] = 0
        for i in range(firsts.shape[0]):
            out_counts[start + firsts[i]] = counts[i]


def number_new(positions, int64_t[::1] inout_cursors, uint32_t[::1] inout_links, const uint32_t[::1] counts,
               uint32_t first_row, out_level, uint64_t[::1] out_counts):
    """Move the positions on to the next order, whose new n-grams get the rows from `first_row` on.

    Each is written to `out_level` and `out_counts`, and the link of its item becomes its row. At a LATER
    occurrence, `rows` has only the link so far.
    """
    cdef const uint32_t[::1] ids = positions.ids
    cdef const uint8_t[::1] groups = positions.groups
    cdef uint32_t[::1] rows = positions.rows
    cdef uint8_t[::1] occurrences = positions.occurrences
    cdef uint32_t[::1] out_history = out_level.history
    cdef uint32_t[::1] out_word = out_level.word
    cdef uint32_t[::1] out_suffix = out_level.suffix
    cdef uint32_t row = first_row
    cdef uint32_t suffix = NONE
    cdef uint32_t history, count
    cdef Py_ssize_t i, item
    with nogil:
        for i in range(ids.shape[0]):
            history = suffix
            suffix = rows[i]
            count = 1
            if groups[i] == NO_NGRAM:
                rows[i] = NONE
                occurrences[i] = ONCE
                continue
            if groups[i] != UNIQUE:
                item = inout_cursors[groups[i]]
                inout_cursors[groups[i]] = item + 1
                prefetch(&counts[min(item + AHEAD, counts.shape[0] - 1)])
                prefetch(&inout_links[min(item + AHEAD, counts.shape[0] - 1)])
                count = counts[item]
                if count == 0:
                    rows[i] = inout_links[item]
                    occurrences[i] = LATER
                    continue
                inout_links[item] = row
            rows[i] = row
            occurrences[i] = ONCE if count == 1 else FIRST
            out_history[row] = history
            out_word[row] = ids[i]
            out_suffix[row] = suffix
            out_counts[row] = count
            row += 1


def number_repeats(positions, const uint32_t[::1] links):
    """Give each LATER occurrence the row of the FIRST, once number_new() has gone through all the text."""
    cdef const uint8_t[::1] occurrences = positions.occurrences
    cdef uint32_t[::1] rows = positions.rows
    cdef int64_t[::1] later = np.empty(rows.shape[0], np.int64)
    cdef Py_ssize_t count = 0
    cdef Py_ssize_t i
    with nogil:
        for i in range(rows.shape[0]):
            later[count] = i
            count += occurrences[i] == LATER
        for i in range(count):
            if i + AHEAD < count:
                prefetch(&links[rows[later[i + AHEAD]]])
            rows[later[i]] = links[rows[later[i]]]
