# Looking up a block of keys in short passes over flat arrays. Only read_buckets() touches the table, and is
# scalar. The other loops have no branches, so the compiler makes vector code of them: that is why their
# conditions are joined with `&`, and kept as numbers.

from libc.stdint cimport uint8_t, uint32_t

from fastngram.base.machine cimport (count_eight, find_byte, keep_eight, list_eight, load32, mask_eight,
                                     prefetch)
from fastngram.tables.layout cimport (OVERFLOW, Address, Field, Table, Tier, address_of, bucket_at,
                                      spare_bits, tag_end)


cdef enum:
    BLOCK = 1024        # keys that are looked up together
    AHEAD = 32          # keys between a prefetch and its use
    COLUMN = BLOCK + 16  # a column may be read and written eight items at a time, and starting at index 1

cdef struct Selection:  # a subset of the indices of a column
    uint32_t flags[COLUMN]  # 1 to keep, 0 to drop
    uint8_t masks[BLOCK >> 3]  # the same flags, a byte for each group of eight
    int groups
    int count  # the number of indices that are kept

cdef struct Lookups:  # a block of keys, and the results of looking them up
    int count
    uint32_t history[COLUMN]  # in
    uint32_t word[COLUMN]
    uint32_t slot[COLUMN]     # out; NONE if the key was not found
    uint32_t first[COLUMN]    # out; decode() turns these two columns into values
    uint32_t second[COLUMN]

cdef struct Probes:  # the keys' addresses in one tier, and what their buckets hold
    uint32_t bucket[COLUMN]
    uint32_t tag[COLUMN]
    uint32_t fingerprint[COLUMN]
    uint32_t lane[COLUMN]
    uint32_t stored_tag[COLUMN]
    uint32_t overflow[COLUMN]  # in the lowest bit


cdef inline void select(Selection* selection, int size) noexcept nogil:
    """Fill in the rest of `selection` from its first `size` flags, which the caller has set."""
    cdef int groups = (size + 7) // 8
    cdef int count = 0
    cdef int i
    cdef int excess  # how far a group reaches past the size
    cdef uint32_t mask
    for i in range(groups):
        mask = mask_eight(selection.flags + 8 * i)
        excess = max(8 * (i + 1) - size, 0)
        mask &= 255U >> excess
        selection.masks[i] = mask
        count += count_eight(mask)
    selection.groups = groups
    selection.count = count


cdef inline void keep(const Selection* selection, const uint32_t* column, uint32_t* out) noexcept nogil:
    """Copy the selected numbers of a column to the start of `out`, which may be the column itself."""
    cdef uint32_t mask
    cdef Py_ssize_t i
    for i in range(selection.groups):
        mask = selection.masks[i]
        keep_eight(out, column + 8 * i, mask)
        out += count_eight(mask)


cdef inline void list_indices(const Selection* selection, uint32_t* out) noexcept nogil:
    """Write the selected indices to `out`, in ascending order."""
    cdef uint32_t mask
    cdef int i
    for i in range(selection.groups):
        mask = selection.masks[i]
        list_eight(out, mask, 8 * i)
        out += count_eight(mask)


cdef inline void compute_addresses(Tier tier, const Lookups* keys, Probes* probes) noexcept nogil:
    """Write each key's bucket, tag and fingerprint to `probes`."""
    cdef Address address
    cdef int count = keys.count
    cdef int i
    for i in range(count):
        address = address_of(&tier, keys.history[i], keys.word[i])
        probes.bucket[i] = address.bucket
        probes.tag[i] = address.tag
        probes.fingerprint[i] = address.fingerprint


cdef inline void read_buckets(Tier tier, const Table* table, Probes* probes, Lookups* keys) noexcept nogil:
    """Copy the only candidate entry for each key out of its bucket.

    Its lane, its tag and the bucket's overflow bit go to `probes`, and its two values to `keys`.
    """
    cdef Py_ssize_t count = keys.count
    cdef Py_ssize_t first_end = table.first.width
    cdef Py_ssize_t second_end = first_end + table.second.width
    cdef Py_ssize_t i
    cdef uint8_t* bucket
    cdef const uint8_t* entry
    cdef uint32_t lane, first, second
    for i in range(min(count, <Py_ssize_t>AHEAD)):
        prefetch(bucket_at(&tier, probes.bucket[i]))
    for i in range(count):
        if i + AHEAD < count:
            prefetch(bucket_at(&tier, probes.bucket[i + AHEAD]))
        bucket = bucket_at(&tier, probes.bucket[i])
        lane = find_byte(bucket, probes.fingerprint[i])
        probes.lane[i] = lane
        entry = tag_end(&tier, bucket, min(lane, tier.lanes - 1U)) - 4
        probes.stored_tag[i] = load32(entry)
        probes.overflow[i] = bucket[OVERFLOW] >> (probes.fingerprint[i] & 7U)
        first = load32(entry + first_end)
        second = load32(entry + second_end)
        keys.first[i] = first
        keys.second[i] = second


cdef inline void check(Tier tier, const Probes* probes, Lookups* keys, Selection* onward) noexcept nogil:
    """Write each key's slot, or NONE, to `keys`, and select in `onward` the keys to try in the next tier."""
    cdef uint32_t spare = spare_bits(tier.tag_bytes)
    cdef int count = keys.count
    cdef uint32_t hit, slot
    cdef int i
    for i in range(count):
        hit = (probes.lane[i] < tier.lanes) & (probes.stored_tag[i] >> spare == probes.tag[i])
        slot = tier.first_slot + probes.bucket[i] * tier.lanes + probes.lane[i]
        keys.slot[i] = slot | (hit - 1U)  # a miss sets every bit, which is NONE
        onward.flags[i] = probes.overflow[i] & (hit ^ 1U)
    select(onward, count)


cdef inline void search_tier(const Table* table, int number, Lookups* keys, Selection* onward) noexcept nogil:
    """Look the keys up in one tier, and select in `onward` the keys to try in the next tier."""
    cdef Probes probes
    compute_addresses(table.tiers[number], keys, &probes)
    read_buckets(table.tiers[number], table, &probes, keys)
    check(table.tiers[number], &probes, keys, onward)


cdef inline void find_all(const Table* table, Lookups* keys) noexcept nogil:
    """Write the slot, or NONE, and the two stored values of each key to `keys`."""
    cdef Selection onward
    cdef Lookups rest
    cdef uint32_t indices[COLUMN]  # the index in `keys` of each key of `rest`
    cdef int i, number
    search_tier(table, 0, keys, &onward)
    list_indices(&onward, indices)
    for number in range(1, table.tier_count):
        if onward.count == 0:
            return
        rest.count = onward.count
        for i in range(rest.count):
            rest.history[i] = keys.history[indices[i]]
            rest.word[i] = keys.word[indices[i]]
        search_tier(table, number, &rest, &onward)
        for i in range(rest.count):
            keys.slot[indices[i]] = rest.slot[i]
            keys.first[indices[i]] = rest.first[i]
            keys.second[indices[i]] = rest.second[i]
        keep(&onward, indices, indices)


cdef inline void decode(Field field, uint32_t* column, int count) noexcept nogil:
    """Replace the raw bytes that find_all() wrote to `column` by the field's values."""
    cdef uint32_t spare = spare_bits(field.width)
    cdef int i
    if field.codebook:
        for i in range(count):
            column[i] = field.codebook[min(column[i] >> spare, field.last_code)]
    elif spare:
        for i in range(count):
            column[i] >>= spare
