"""Whole-array operations on the table of buckets.pxd. A history of NONE gives NONE throughout."""

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from fastngram.base.machine cimport NONE, WORD_BITS, prefetch
from fastngram.index.buckets cimport (AHEAD, LANES, Match, Probe, Table, aim, bare_key, claim, find_all,
                                      key_of, table_of, value_at)

import numpy as np

from fastngram.base.errors import InputError

cdef enum:
    BLOCK = 1024


cdef int no_room() except -1 nogil:
    with gil:
        raise InputError("thousands of n-grams share one hash, which real text never does")


cdef inline int aim_block(Probe* probes, Table table, const uint32_t[::1] history, const uint32_t[::1] word,
                          const uint8_t* skip, Py_ssize_t start) noexcept nogil:
    """Aim at the keys from `start` on, and begin fetching the first of them."""
    cdef int i, count = 0
    for i in range(min(BLOCK, history.shape[0] - start)):
        aim(probes + count, table, key_of(history[start + i], word[start + i]), i)
        count += (history[start + i] != NONE) & (skip == NULL or not skip[start + i])
    for i in range(min(count, AHEAD)):
        prefetch(table.buckets + probes[i].bucket)
    return count


cdef inline uint32_t claim_next(Table table, const Probe* probes, int i, int count,
                                bint* fresh) noexcept nogil:
    if i + AHEAD < count:
        prefetch(table.buckets + probes[i + AHEAD].bucket)
        prefetch(table.buckets + probes[i + AHEAD].bucket + 1)
    return claim(table, probes + i, fresh)


def find(const uint64_t[:, ::1] buckets, const uint32_t[::1] history, const uint32_t[::1] word):
    """The slot of each key."""
    result = np.full(history.shape[0], NONE, np.uint32)
    cdef uint32_t[::1] slots = result
    cdef Table table = table_of(buckets)
    cdef Probe probes[BLOCK]
    cdef Match matches[BLOCK]
    cdef Py_ssize_t i, start = 0
    with nogil:
        while start < history.shape[0]:
            find_all(table, probes, aim_block(probes, table, history, word, NULL, start), matches)
            for i in range(start, min(start + BLOCK, history.shape[0])):
                if history[i] != NONE:
                    slots[i] = matches[i - start].slot
            start += BLOCK
    return result


def insert(uint64_t[:, ::1] buckets, const uint32_t[::1] history, const uint32_t[::1] word,
           const uint64_t[::1] values):
    """Store a value under each key, and give the slots."""
    result = np.full(history.shape[0], NONE, np.uint32)
    cdef uint32_t[::1] slots = result
    cdef Table table = table_of(buckets)
    cdef Probe probes[BLOCK]
    cdef Py_ssize_t at, start = 0
    cdef int i, count
    cdef bint fresh
    with nogil:
        while start < history.shape[0]:
            count = aim_block(probes, table, history, word, NULL, start)
            for i in range(count):
                at = start + probes[i].answer
                slots[at] = claim_next(table, probes, i, count, &fresh)
                if slots[at] == NONE:
                    no_room()
                value_at(table, slots[at])[0] = values[at]
            start += BLOCK
    return result


def number(uint64_t[:, ::1] buckets, const uint32_t[::1] history, const uint32_t[::1] word,
           const uint8_t[::1] unique, uint32_t next_row):
    """Give each key its row, and new keys the rows from `next_row` on.

    A key marked `unique` is promised never to come again, so it is not stored. Returns the rows,
    the places of the new keys, and how many were stored.
    """
    result, places = np.empty(history.shape[0], np.uint32), np.empty(history.shape[0] + 1, np.int64)
    cdef uint32_t[::1] rows = result
    cdef int64_t[::1] firsts = places
    cdef const uint8_t* skip = &unique[0] if unique is not None and unique.shape[0] else NULL
    cdef Table table = table_of(buckets)
    cdef Probe probes[BLOCK]
    cdef uint64_t* cells[BLOCK]
    cdef uint64_t unstored = 0
    cdef Py_ssize_t at, start = 0, added = 0, stored = 0
    cdef uint32_t slot
    cdef int i, count
    cdef bint fresh
    with nogil:
        while start < history.shape[0]:
            count = aim_block(probes, table, history, word, skip, start)
            for i in range(BLOCK):
                cells[i] = &unstored
            for i in range(count):
                slot = claim_next(table, probes, i, count, &fresh)
                if slot == NONE:
                    no_room()
                cells[probes[i].answer] = value_at(table, slot)
                stored += fresh
            for at in range(start, min(start + BLOCK, history.shape[0])):
                # A cell holds its row plus one, and zero until it has a row.
                fresh = (cells[at - start][0] == 0) & (history[at] != NONE)
                firsts[added] = at
                added += fresh
                cells[at - start][0] += (next_row + added) * fresh
                rows[at] = cells[at - start][0] - 1
                unstored = 0
            start += BLOCK
    return result, places[:added], stored


def contents(const uint64_t[:, ::1] buckets):
    """The slot, history, word and value of everything stored, in slot order."""
    cdef Table table = table_of(buckets)
    numbers = np.empty((3, table.size * LANES), np.uint32)
    payloads = np.empty(table.size * LANES, np.uint64)
    cdef uint32_t[:, ::1] out = numbers
    cdef uint64_t[::1] values = payloads
    cdef uint64_t key
    cdef size_t slot, count = 0
    with nogil:
        for slot in range(table.size * LANES):
            key = bare_key(table.buckets[slot // LANES].keys[slot % LANES])
            out[0, count] = slot
            out[1, count] = (key - 1) >> WORD_BITS
            out[2, count] = (key - 1) & ((1 << WORD_BITS) - 1)
            values[count] = value_at(table, slot)[0]
            count += key != 0
    return numbers[0, :count], numbers[1, :count], numbers[2, :count], payloads[:count]
