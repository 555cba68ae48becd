# UTF-8, a byte at a time. A character, or the start of one, is its bytes packed into an integer: é is 0xC3A9.

from libc.stdint cimport uint8_t, uint32_t


cdef enum:
    REPLACEMENT_CHARACTER = 0xEFBFBD
    MAX_BYTES = 4  # of one character


cdef inline bint is_lead_byte(uint8_t byte) noexcept nogil:
    """Say whether a character of several bytes can start with this byte."""
    return 0xC2 <= byte <= 0xF4


cdef inline bint continues(uint32_t start, uint8_t byte) noexcept nogil:
    """Say whether the start of a character can go on with this byte, by table 3-7 of the Unicode standard."""
    if start == 0xE0:
        return 0xA0 <= byte <= 0xBF
    if start == 0xED:
        return 0x80 <= byte <= 0x9F
    if start == 0xF0:
        return 0x90 <= byte <= 0xBF
    if start == 0xF4:
        return 0x80 <= byte <= 0x8F
    return 0x80 <= byte <= 0xBF


cdef inline int size_of(uint32_t packed) noexcept nogil:
    """Return the number of bytes that are packed."""
    return 1 + (packed > 0xFF) + (packed > 0xFFFF) + (packed > 0xFFFFFF)


cdef inline uint8_t byte_at(uint32_t packed, int size, int position) noexcept nogil:
    return (packed >> 8 * (size - 1 - position)) & 0xFF


cdef inline bint is_complete(uint32_t packed) noexcept nogil:
    """Say whether the start of a character has as many bytes as its lead byte calls for."""
    cdef int size = size_of(packed)
    cdef uint8_t lead = byte_at(packed, size, 0)
    return size == 2 + (lead >= 0xE0) + (lead >= 0xF0)
