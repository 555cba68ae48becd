"""The passes over a text's token positions that counting makes. from_text.py says how they fit together.

Each pass takes a range of whole sentences, as a `_Positions` whose arrays have an entry for each position i:

    ids[i]          the word at i, or START
    rows[i]         the row of the n-gram that ends at i, or NONE
    occurrences[i]  ONCE if that n-gram occurs only once; otherwise its FIRST or a LATER occurrence
    groups[i]       the group that counts the next longer n-gram that ends at i; or UNIQUE if that n-gram
                    cannot repeat, or NO_NGRAM if there is no such n-gram

An *item* is one occurrence of an n-gram in a group. The items of all groups lie end to end in two arrays. A
range of sentences owns one segment of each group, and goes through it in order; `cursors` has the range's
next item in each group. A parameter named `out_...` is written, and a parameter named `inout_...` is read and
written.
"""

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from fastngram.base.machine cimport NONE, START, prefetch

import numpy as np

cdef enum:
    ONCE
    FIRST
    LATER

cdef enum:  # above every group number
    UNIQUE = 254
    NO_NGRAM = 255

cdef enum:
    AHEAD = 24  # items between a prefetch and its use


def number_unigrams(positions, uint32_t bos):
    """Fill in `rows` and `occurrences` for the unigrams, all of which are assumed to repeat."""
    positions.rows[:] = np.where(positions.ids == START, np.uint32(bos), positions.ids)
    positions.occurrences[:] = FIRST


def assign_groups(positions, Py_ssize_t group_count):
    """Fill in `groups`. Return the number of positions in each group, and the number that are UNIQUE.

    An n-gram can repeat only if both its history and its suffix repeat. `group_count` is a power of two.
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
    """Write the history and the word of each n-gram that has a group to that group's next item."""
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


def link_repeats(const uint32_t[::1] counter_rows, const int64_t[::1] first_items, const uint64_t[::1] counts,
                 Py_ssize_t start, uint32_t[::1] out_links, uint32_t[::1] out_counts):
    """Link each item of a group to the first item with the same n-gram.

    The first item gets the n-gram's count, and the later items get 0. The group's items begin at `start`.
    `counter_rows` has, for each item, an index into `first_items` and `counts`.
    """
    cdef Py_ssize_t i
    with nogil:
        for i in range(counter_rows.shape[0]):
            out_links[start + i] = start + first_items[counter_rows[i]]
            out_counts[start + i] = 0
        for i in range(first_items.shape[0]):
            out_counts[start + first_items[i]] = counts[i]


def number_new(positions, int64_t[::1] inout_cursors, uint32_t[::1] inout_links, const uint32_t[::1] counts,
               uint32_t first_row, out_level, uint64_t[::1] out_counts):
    """Advance the positions to the next order, numbering its n-grams from `first_row` as they first occur.

    Each new n-gram is written to `out_level` and `out_counts`, and its row replaces the link of its item. At
    a LATER occurrence, `rows` gets only the link to the first item, which number_repeats() resolves.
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
    """Give each LATER occurrence the row of the FIRST. number_new() must have finished the whole text."""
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
