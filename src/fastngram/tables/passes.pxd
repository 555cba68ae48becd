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
    ROOM = BLOCK + 16   # a column may be read and written eight at a time, and from its second place

cdef struct Selection:  # of the places of a column
    uint32_t flags[ROOM]  # 1 to keep, 0 to drop
    uint8_t masks[BLOCK >> 3]
    int groups
    int count

cdef struct Lookups:
    int count
    uint32_t history[ROOM]  # given
    uint32_t word[ROOM]
    uint32_t slot[ROOM]     # found, or NONE
    uint32_t first[ROOM]    # still to be decode()d
    uint32_t second[ROOM]

cdef struct Probes:  # of one tier
    uint32_t bucket[ROOM]
    uint32_t tag[ROOM]
    uint32_t fingerprint[ROOM]
    uint32_t lane[ROOM]
    uint32_t stored_tag[ROOM]
    uint32_t overflow[ROOM]  # in the lowest bit


cdef inline void select(Selection* selection, int size) noexcept nogil:
    """Once the first `size` flags are set."""
    cdef int i, count = 0, groups = (size + 7) // 8
    cdef uint32_t mask
    for i in range(groups):
        mask = mask_eight(selection.flags + 8 * i) & (255U >> max(8 * (i + 1) - size, 0))
        selection.masks[i] = mask
        count += count_eight(mask)
    selection.groups, selection.count = groups, count


cdef inline void keep(const Selection* selection, const uint32_t* column, uint32_t* out) noexcept nogil:
    """Pack the selected numbers together. `out` may be the column itself."""
    cdef uint32_t mask
    cdef Py_ssize_t i
    for i in range(selection.groups):
        mask = selection.masks[i]
        keep_eight(out, column + 8 * i, mask)
        out += count_eight(mask)


cdef inline void list_places(const Selection* selection, uint32_t* out) noexcept nogil:
    cdef uint32_t mask
    cdef int i
    for i in range(selection.groups):
        mask = selection.masks[i]
        list_eight(out, mask, 8 * i)
        out += count_eight(mask)


cdef inline void aim(Tier tier, const Lookups* keys, Probes* probes) noexcept nogil:
    cdef Address address
    cdef int i, count = keys.count
    for i in range(count):
        address = address_of(&tier, keys.history[i], keys.word[i])
        probes.bucket[i], probes.tag[i] = address.bucket, address.tag
        probes.fingerprint[i] = address.fingerprint


cdef inline void read_buckets(Tier tier, const Table* table, Probes* probes, Lookups* keys) noexcept nogil:
    """Copy out the one entry that each key could be."""
    cdef Py_ssize_t i, count = keys.count
    cdef Py_ssize_t first_end = table.first.width, second_end = first_end + table.second.width
    cdef uint8_t* bucket
    cdef const uint8_t* entry
    cdef uint32_t lane
    for i in range(min(count, <Py_ssize_t>AHEAD)):
        prefetch(bucket_at(&tier, probes.bucket[i]))
    for i in range(count):
        if i + AHEAD < count:
            prefetch(bucket_at(&tier, probes.bucket[i + AHEAD]))
        bucket = bucket_at(&tier, probes.bucket[i])
        probes.lane[i] = lane = find_byte(bucket, probes.fingerprint[i])
        entry = tag_end(&tier, bucket, min(lane, tier.lanes - 1U)) - 4
        probes.stored_tag[i] = load32(entry)
        probes.overflow[i] = bucket[OVERFLOW] >> (probes.fingerprint[i] & 7U)
        keys.first[i], keys.second[i] = load32(entry + first_end), load32(entry + second_end)


cdef inline void check(Tier tier, const Probes* probes, Lookups* keys, Selection* onward) noexcept nogil:
    """Give each key its slot, or NONE; and select those that must try the next tier."""
    cdef uint32_t hit, slot, spare = spare_bits(tier.tag_bytes)
    cdef int i, count = keys.count
    for i in range(count):
        hit = (probes.lane[i] < tier.lanes) & (probes.stored_tag[i] >> spare == probes.tag[i])
        slot = tier.first_slot + probes.bucket[i] * tier.lanes + probes.lane[i]
        keys.slot[i] = slot | (hit - 1U)  # all ones are NONE
        onward.flags[i] = probes.overflow[i] & (hit ^ 1U)
    select(onward, count)


cdef inline void search_tier(const Table* table, int number, Lookups* keys, Selection* onward) noexcept nogil:
    cdef Probes probes
    aim(table.tiers[number], keys, &probes)
    read_buckets(table.tiers[number], table, &probes, keys)
    check(table.tiers[number], &probes, keys, onward)


cdef inline void find_all(const Table* table, Lookups* keys) noexcept nogil:
    cdef Selection onward
    cdef Lookups rest
    cdef uint32_t places[ROOM]  # of the rest among the keys
    cdef int i, number
    search_tier(table, 0, keys, &onward)
    list_places(&onward, places)
    for number in range(1, table.tier_count):
        if onward.count == 0:
            return
        rest.count = onward.count
        for i in range(rest.count):
            rest.history[i], rest.word[i] = keys.history[places[i]], keys.word[places[i]]
        search_tier(table, number, &rest, &onward)
        for i in range(rest.count):
            keys.slot[places[i]] = rest.slot[i]
            keys.first[places[i]], keys.second[places[i]] = rest.first[i], rest.second[i]
        keep(&onward, places, places)


cdef inline void decode(Field field, uint32_t* column, int count) noexcept nogil:
    cdef uint32_t spare = spare_bits(field.width)
    cdef int i
    if field.codebook:
        for i in range(count):
            column[i] = field.codebook[min(column[i] >> spare, field.last_code)]
    elif spare:
        for i in range(count):
            column[i] >>= spare
