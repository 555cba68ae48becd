# How the n-grams of one order lie in memory. A key is exact: (slot of the history, id of the last word).
#
# A table is a list of tiers, and a tier is an array of buckets of one cache line each:
#
#   | a fingerprint for each lane | an entry for each lane: tag, first value, second value | ... | overflow |
#
# The bucket's number encodes the history's high bits. The tag has the history's low bits and the word's high
# bits, and the fingerprint has the word's low byte. So nothing of the key is lost, and little is stored.
#
# Fingerprints are unique in a bucket, so one comparison finds the only candidate. An n-gram whose bucket is
# full, or has its fingerprint already, sets one of eight overflow bits there and goes to the next tier.
# Saved files depend on all of this, the hashes included.

from libc.stdint cimport uint8_t, uint32_t, uint64_t

from fastngram.base.machine cimport NONE, find_byte, load32


cdef enum:
    BUCKET_BYTES = 64
    OVERFLOW = 63  # the byte of a bucket that has its overflow bits
    MAX_TIERS = 32

cdef struct Tier:
    uint8_t* buckets
    uint32_t size        # in buckets
    uint32_t first_slot  # a slot is first_slot + bucket * lanes + lane
    uint32_t lanes
    uint32_t entry_bytes
    uint32_t tag_bytes
    uint32_t shift       # how many of the history's bits are in the tag
    uint32_t salt        # odd

cdef struct Field:  # one of the two values of an entry
    uint32_t width            # in bytes; 0 where there is no second value
    const uint32_t* codebook  # maps a stored code to its value; NULL if the values are stored directly
    uint32_t last_code

cdef struct Table:
    Tier tiers[MAX_TIERS]
    int tier_count
    Field first
    Field second

cdef struct Address:  # of a key in a tier
    uint32_t bucket
    uint32_t tag  # never 0, which marks a free lane
    uint32_t fingerprint

cdef struct Found:
    uint32_t slot  # or NONE
    uint32_t first
    uint32_t second


cdef class Layout:
    cdef Table table
    cdef object owners  # keeps alive the arrays that `table` points into


cdef inline uint32_t fingerprint_mask(const Tier* tier, uint32_t tag) noexcept nogil:
    return (tag * tier.salt) >> 24


cdef inline uint32_t bucket_offset(const Tier* tier, uint32_t tag, uint32_t word) noexcept nogil:
    cdef uint32_t hashed = tag * tier.salt + word * 0x85EBCA6BU
    hashed = (hashed ^ hashed >> 15) * 0xC2B2AE35U
    return <uint64_t>hashed * tier.size >> 32


cdef inline Address address_of(const Tier* tier, uint32_t history, uint32_t word) noexcept nogil:
    """Return where a key belongs in the tier.

    Any history and word give a bucket within the tier, but only a valid key is sure of a unique address.
    """
    cdef uint32_t high = history >> tier.shift
    cdef uint32_t tag = ((word >> 8) + 1U) << tier.shift | (history - (high << tier.shift))
    cdef uint32_t bucket = min(high, tier.size - 1U) + bucket_offset(tier, tag, word)
    # The min() reduces modulo the size: if bucket < size, the unsigned difference wraps round and is larger.
    return Address(min(bucket, bucket - tier.size), tag, (word ^ fingerprint_mask(tier, tag)) & 255U)


cdef inline uint32_t word_at(const Tier* tier, Address address) noexcept nogil:
    """Return the word of the key that has this address."""
    cdef uint32_t low_byte = address.fingerprint ^ fingerprint_mask(tier, address.tag)
    return ((address.tag >> tier.shift) - 1U) << 8 | low_byte


cdef inline uint32_t history_at(const Tier* tier, Address address, uint32_t word) noexcept nogil:
    """Return the history of the key that has this address and this word."""
    cdef uint32_t high = address.bucket - bucket_offset(tier, address.tag, word)
    cdef uint32_t low = address.tag & ((1U << tier.shift) - 1U)
    return min(high, high + tier.size) << tier.shift | low  # the min() is modulo the size, as above


cdef inline uint8_t* bucket_at(const Tier* tier, uint32_t bucket) noexcept nogil:
    return tier.buckets + <size_t>bucket * BUCKET_BYTES


cdef inline uint8_t* tag_end(const Tier* tier, uint8_t* bucket, uint32_t lane) noexcept nogil:
    """Return where a lane's tag ends and its first value starts.

    A number is read as the four bytes that end where it does, so that no read leaves the cache line.
    """
    return bucket + (tier.lanes + tier.tag_bytes + lane * tier.entry_bytes)


cdef inline uint32_t spare_bits(uint32_t width) noexcept nogil:
    """Return how many low bits of a four-byte read are not part of a number of `width` bytes."""
    return (32 - 8 * width) % 32


cdef inline uint32_t decoded(const Field* field, uint32_t four_bytes) noexcept nogil:
    """Return a field's value, given the four bytes that end where the field does."""
    cdef uint32_t number = four_bytes >> spare_bits(field.width)
    return field.codebook[min(number, field.last_code)] if field.codebook else number


cdef inline uint32_t tag_in(const Tier* tier, uint8_t* bucket, uint32_t lane) noexcept nogil:
    return load32(tag_end(tier, bucket, lane) - 4) >> spare_bits(tier.tag_bytes)


cdef inline Found found_at(const Table* table, const Tier* tier, uint32_t bucket,
                           uint32_t lane) noexcept nogil:
    """Return the slot and the values of the entry in a lane."""
    cdef const uint8_t* first_end = tag_end(tier, bucket_at(tier, bucket), lane) + table.first.width
    return Found(tier.first_slot + bucket * tier.lanes + lane,
                 decoded(&table.first, load32(first_end - 4)),
                 decoded(&table.second, load32(first_end + table.second.width - 4)))


cdef inline Found find_one(const Table* table, uint32_t history, uint32_t word) noexcept nogil:
    """Return the slot (or NONE) and the values of one key. passes.pxd looks up a block of keys."""
    cdef const Tier* tier
    cdef Address address
    cdef uint8_t* bucket
    cdef uint32_t lane
    cdef int i
    for i in range(table.tier_count):
        tier = table.tiers + i
        address = address_of(tier, history, word)
        bucket = bucket_at(tier, address.bucket)
        lane = find_byte(bucket, address.fingerprint)
        if lane < tier.lanes and tag_in(tier, bucket, lane) == address.tag:
            return found_at(table, tier, address.bucket, lane)
        if (bucket[OVERFLOW] >> (address.fingerprint & 7)) & 1 == 0:
            break
    return Found(NONE, 0, 0)
