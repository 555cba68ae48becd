# The n-gram hash table. A key is exact: (number of the n-gram's history, id of its last word).
# A bucket is one cache line of four keys and four values, and is searched without branches.

from libc.stdint cimport uint32_t, uint64_t

from fastngram.base.machine cimport NONE, WORD_BITS, prefetch, reduce_range, scramble


cdef enum:
    LANES = 4
    KEY_BITS = 60       # the last key's other four bits say which hashes overflowed to the next bucket
    AHEAD = 24          # probes between a prefetch and its use
    MAX_PROBES = 1024   # never reached at the loads we use; it bounds the search in a damaged file

cdef struct Bucket:
    uint64_t keys[LANES]  # zero if free
    uint64_t values[LANES]

cdef struct Table:
    Bucket* buckets
    size_t size

cdef struct Probe:
    uint64_t key
    uint32_t bucket
    uint32_t overflow_bit
    uint32_t answer  # the index of the Match to fill

cdef struct Match:
    uint64_t value
    uint32_t slot  # bucket * LANES + lane, or NONE
    int position   # the caller's own


cdef inline Table table_of(const uint64_t[:, ::1] array) noexcept nogil:
    return Table(<Bucket*>&array[0, 0], array.shape[0])


cdef inline uint64_t bare_key(uint64_t stored) noexcept nogil:
    return stored & ((1ULL << KEY_BITS) - 1)


cdef inline void aim(Probe* probe, Table table, uint64_t key, uint32_t answer) noexcept nogil:
    cdef uint64_t hashed = scramble(key)
    probe.key, probe.answer = key, answer
    probe.bucket = reduce_range(hashed, table.size)
    probe.overflow_bit = KEY_BITS + (hashed >> 32 & 3)


cdef inline uint64_t key_of(uint32_t history, uint32_t word) noexcept nogil:
    return (<uint64_t>history << WORD_BITS | word) + 1


cdef inline uint32_t next_bucket(Table table, uint32_t bucket) noexcept nogil:
    return bucket + 1 if bucket + 1 < table.size else 0


cdef inline unsigned int lane_of(const Bucket* bucket, uint64_t key) noexcept nogil:
    """One more than the lane that holds the key, or zero. Above LANES only in a damaged file."""
    return ((bucket.keys[0] == key) + 2 * (bucket.keys[1] == key) + 3 * (bucket.keys[2] == key)
            + 4 * (bare_key(bucket.keys[3]) == key))


cdef inline void find_all(Table table, Probe* probes, int count, Match* matches) noexcept nogil:
    """Answer every probe. Those that must try the next bucket are gathered for another round."""
    cdef const Bucket* bucket
    cdef Probe probe
    cdef unsigned int lane
    cdef int i, again
    for _ in range(MAX_PROBES):
        if count == 0:
            return
        for i in range(min(count, AHEAD)):
            prefetch(table.buckets + probes[i].bucket)
        again = 0
        for i in range(count):
            if i + AHEAD < count:
                prefetch(table.buckets + probes[i + AHEAD].bucket)
            probe = probes[i]
            bucket = table.buckets + probe.bucket
            lane = lane_of(bucket, probe.key)
            matches[probe.answer].value = bucket.values[(lane - 1) % LANES]
            matches[probe.answer].slot = (probe.bucket * LANES + (lane - 1) % LANES) | NONE * (lane == 0)
            probe.bucket = next_bucket(table, probe.bucket)
            probes[again] = probe
            again += (lane == 0) & (bucket.keys[LANES - 1] >> probe.overflow_bit)
        count = again


cdef inline uint32_t claim(Table table, const Probe* probe, bint* fresh) noexcept nogil:
    """The key's slot, taking a free one if it is new; NONE if there is no room."""
    cdef uint32_t place = probe.bucket
    cdef Bucket* bucket
    cdef unsigned int lane
    for _ in range(MAX_PROBES):
        bucket = table.buckets + place
        lane = lane_of(bucket, probe.key)
        fresh[0] = lane == 0
        if lane:
            return place * LANES + lane - 1
        if bucket.keys[LANES - 1] == 0:
            lane = (bucket.keys[0] != 0) + (bucket.keys[1] != 0) + (bucket.keys[2] != 0)
            bucket.keys[lane] = probe.key
            return place * LANES + lane
        bucket.keys[LANES - 1] |= 1ULL << probe.overflow_bit
        place = next_bucket(table, place)
    return NONE


cdef inline uint64_t* value_at(Table table, uint32_t slot) noexcept nogil:
    return &table.buckets[slot // LANES].values[slot % LANES]
