"""Filling, searching and listing a table, a whole array of keys at a time. This module is compiled twice."""

from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from fastngram.base.machine cimport NONE, choose_paths, find_byte, load32, prefetch
from fastngram.tables.layout cimport (OVERFLOW, Address, Found, Layout, Table, Tier, bucket_at, found_at,
                                      history_at, spare_bits, tag_end, tag_in, word_at)
from fastngram.tables.passes cimport (AHEAD, BLOCK, COLUMN, Lookups, Probes, Selection, compute_addresses,
                                      find_all, list_indices, select)

import numpy as np

choose_paths()


def find(Layout layout not None, const uint32_t[:] history, const uint32_t[:] word):
    """Return the slot of each key, or NONE. A history of NONE gives NONE."""
    cdef uint32_t[::1] slots = np.empty(history.shape[0], np.uint32)
    cdef Lookups keys
    cdef Py_ssize_t start = 0
    cdef Py_ssize_t i
    with nogil:
        while start < history.shape[0]:
            keys.count = min(<Py_ssize_t>BLOCK, history.shape[0] - start)
            for i in range(keys.count):
                keys.history[i] = history[start + i]
                keys.word[i] = word[start + i]
            find_all(&layout.table, &keys)
            for i in range(keys.count):
                slots[start + i] = NONE if keys.history[i] == NONE else keys.slot[i]
            start += BLOCK
    return slots.base


cdef inline void write_number(uint8_t* end, uint32_t width, uint32_t number) noexcept nogil:
    """Write the number into the `width` bytes before `end`. The width is from 1 to 4."""
    cdef uint32_t spare = spare_bits(width)
    cdef uint32_t bytes_before = load32(end - 4) & ((1U << spare) - 1U)
    cdef uint32_t four_bytes = number << spare | bytes_before
    memcpy(end - 4, &four_bytes, 4)


cdef inline uint32_t claim_lane(const Tier* tier, Address address, uint8_t* used) noexcept nogil:
    """Return the key's lane. If the key overflows, set its overflow bit in the bucket and return NONE.

    `used` points to the number of lanes in use in the bucket. A new key takes the next lane, and adds 1.
    """
    cdef uint8_t* bucket = bucket_at(tier, address.bucket)
    cdef uint32_t lane = find_byte(bucket, address.fingerprint)
    if lane < used[0]:
        if tag_in(tier, bucket, lane) == address.tag:
            return lane
    elif used[0] < tier.lanes:
        used[0] += 1
        return used[0] - 1
    bucket[OVERFLOW] |= 1 << (address.fingerprint & 7)
    return NONE


cdef inline uint32_t store(const Table* table, const Tier* tier, Address address, uint8_t* used,
                           uint32_t first, uint32_t second) noexcept nogil:
    """Store a key and its two values, and return its slot, or NONE on overflow. `used` is updated."""
    cdef uint32_t lane = claim_lane(tier, address, used)
    if lane == NONE:
        return NONE
    cdef uint8_t* bucket = bucket_at(tier, address.bucket)
    cdef uint8_t* end = tag_end(tier, bucket, lane)
    if table.second.width:
        write_number(end + table.first.width + table.second.width, table.second.width, second)
    write_number(end + table.first.width, table.first.width, first)
    write_number(end, tier.tag_bytes, address.tag)
    bucket[lane] = address.fingerprint
    return tier.first_slot + address.bucket * tier.lanes + lane


def fill(Layout layout not None, const uint32_t[::1] history, const uint32_t[::1] word,
         const uint32_t[:] first, const uint32_t[:] second, const uint32_t[::1] rows, uint32_t[::1] out_slots,
         uint8_t[::1] used, uint32_t first_bucket, uint32_t end_bucket):
    """Store the `rows` (None for all) whose keys hash to a range of the last tier's buckets.

    The slot of each such row goes to `out_slots`, or NONE if the row overflows. `used` counts the lanes in
    use in each bucket, and is updated.
    """
    cdef const Table* table = &layout.table
    cdef Tier tier = table.tiers[table.tier_count - 1]
    cdef Py_ssize_t total = history.shape[0] if rows is None else rows.shape[0]
    cdef Py_ssize_t start = 0
    cdef Py_ssize_t i, row
    cdef uint32_t indices[COLUMN]  # the indices in the block of the keys that hash to the range
    cdef uint32_t block_rows[COLUMN]
    cdef uint32_t index
    cdef Lookups keys
    cdef Probes probes
    cdef Selection in_range
    cdef Address address
    with nogil:
        while start < total:
            keys.count = min(<Py_ssize_t>BLOCK, total - start)
            for i in range(keys.count):
                row = start + i if rows is None else rows[start + i]
                block_rows[i] = row
                keys.history[i] = history[row]
                keys.word[i] = word[row]
            compute_addresses(tier, &keys, &probes)
            for i in range(keys.count):  # a bucket before the range wraps round, and fails this test too
                in_range.flags[i] = probes.bucket[i] - first_bucket < end_bucket - first_bucket
            select(&in_range, keys.count)
            list_indices(&in_range, indices)
            for i in range(-<Py_ssize_t>AHEAD, in_range.count):  # the iterations with i < 0 only prefetch
                if i + AHEAD < in_range.count:
                    prefetch(bucket_at(&tier, probes.bucket[indices[i + AHEAD]]))
                    prefetch(&used[probes.bucket[indices[i + AHEAD]]])
                if i >= 0:
                    index = indices[i]
                    row = block_rows[index]
                    address = Address(probes.bucket[index], probes.tag[index], probes.fingerprint[index])
                    out_slots[row] = store(table, &tier, address, &used[address.bucket], first[row],
                                           second[row])
            start += BLOCK


def set_second(Layout layout not None, const uint32_t[::1] slots, uint32_t number):
    """Overwrite the second value of the n-grams in these slots."""
    cdef const Table* table = &layout.table
    cdef const Tier* tier
    cdef uint32_t slot_in_tier
    cdef uint8_t* end
    cdef Py_ssize_t i
    with nogil:
        for i in range(slots.shape[0]):
            tier = &table.tiers[table.tier_count - 1]
            while tier.first_slot > slots[i]:
                tier -= 1
            slot_in_tier = slots[i] - tier.first_slot
            end = tag_end(tier, bucket_at(tier, slot_in_tier // tier.lanes), slot_in_tier % tier.lanes)
            write_number(end + table.first.width + table.second.width, table.second.width, number)


def contents(Layout layout not None, int tier_number, uint32_t first_bucket, uint32_t end_bucket):
    """Return the n-grams that a range of buckets holds, in slot order.

    The result has five rows: their slots, histories, words, first values and second values.
    """
    cdef const Table* table = &layout.table
    cdef Tier tier = table.tiers[tier_number]
    cdef uint32_t[:, ::1] out = np.empty((5, <uint64_t>(end_bucket - first_bucket) * tier.lanes), np.uint32)
    cdef uint32_t number, lane, word
    cdef uint8_t* bucket
    cdef Address address
    cdef Found found
    cdef Py_ssize_t count = 0
    with nogil:
        for number in range(first_bucket, end_bucket):
            bucket = bucket_at(&tier, number)
            for lane in range(tier.lanes):
                address = Address(number, tag_in(&tier, bucket, lane), bucket[lane])
                if address.tag == 0:
                    break
                found = found_at(table, &tier, number, lane)
                word = word_at(&tier, address)
                out[0, count] = found.slot
                out[1, count] = history_at(&tier, address, word)
                out[2, count] = word
                out[3, count] = found.first
                out[4, count] = found.second
                count += 1
    return out.base[:, :count]
