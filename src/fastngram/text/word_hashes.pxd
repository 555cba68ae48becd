# The hashes that stand for words in a KenLM binary file that does not store the words themselves.

from libc.stdint cimport uint8_t, uint64_t

from fastngram.base.machine cimport load64


cdef enum:
    SPELLED_HASH_BYTES = 11  # short enough to be stored inside an entry of a word table


cdef inline uint64_t xor_shift(uint64_t bits) noexcept nogil:
    return bits ^ (bits >> 47)


cdef inline uint64_t murmur64a(const uint8_t* start, size_t length) noexcept nogil:
    """Return Austin Appleby's MurmurHash64A of some bytes, with the seed 0."""
    cdef uint64_t factor = 0xC6A4A7935BD1E995ULL
    cdef uint64_t hashed = length * factor
    cdef uint64_t rest = 0
    cdef size_t block_bytes = length - length % 8
    cdef size_t i
    for i in range(block_bytes // 8):
        hashed = (hashed ^ xor_shift(load64(start + 8 * i) * factor) * factor) * factor
    for i in range(block_bytes, length):
        rest |= <uint64_t>start[i] << 8 * (i - block_bytes)
    if block_bytes < length:
        hashed = (hashed ^ rest) * factor
    return xor_shift(xor_shift(hashed) * factor)


cdef inline void spell_hash(uint64_t hashed, uint8_t* out) noexcept nogil:
    """Write a hash as a stand-in word: a space, which no real word has, and then seven bits a byte."""
    cdef int i
    out[0] = c" "
    for i in range(1, SPELLED_HASH_BYTES):
        out[i] = 0x80 | (hashed & 0x7F)
        hashed >>= 7
