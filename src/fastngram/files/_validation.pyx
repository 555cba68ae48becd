"""Validating UTF-8 and dropping carriage returns, without the GIL that Python's own decoder would hold."""

from libc.stdint cimport int8_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memchr, memmove

from fastngram.base.machine cimport load64, lowest_bit
from fastngram.strings.utf8 cimport continues, is_complete, is_lead_byte

cdef enum:
    CHUNK_BYTES = 1024  # that are checked without a branch, which the compiler vectorises
    BYTE_ORDER_MARK = 0xEFBBBF

cdef uint64_t HIGH_BITS = 0x8080808080808080ULL


cdef inline Py_ssize_t after_character(const uint8_t* text, Py_ssize_t at) noexcept nogil:
    """Return the end of a character of several bytes, or -1 if it is invalid or a byte-order mark."""
    cdef uint32_t character = text[at]
    if not is_lead_byte(text[at]):
        return -1
    while True:
        at += 1
        if not continues(character, text[at]):
            return -1
        character = character << 8 | text[at]
        if is_complete(character):
            return -1 if character == BYTE_ORDER_MARK else at + 1


cdef inline Py_ssize_t after_valid_text(const uint8_t* text, Py_ssize_t at, Py_ssize_t end) noexcept nogil:
    """Validate the characters that start before `end`. Return a character's start from there on, or -1."""
    cdef uint64_t high_bits
    while 0 <= at < end:
        high_bits = load64(text + at) & HIGH_BITS
        at = after_character(text, at + lowest_bit(high_bits) // 8) if high_bits else at + 8
    return at


def inspect_text(const uint8_t[::1] data, Py_ssize_t size):
    """Return whether data[:size] is valid UTF-8 without a NUL or a byte-order mark, and whether it has a CR.

    PADDING zeros must follow.
    """
    cdef const uint8_t* text = &data[0]
    cdef Py_ssize_t validated = 0
    cdef Py_ssize_t start = 0
    cdef Py_ssize_t end, i
    cdef uint8_t unusual
    cdef uint8_t has_carriage_return = 0
    with nogil:
        while start < size and validated >= 0:
            end = min(start + CHUNK_BYTES, size)
            unusual = 0
            for i in range(start, end):
                unusual |= <int8_t>text[i] <= 0  # bytes from 128 up are negative
                has_carriage_return |= text[i] == c"\r"
            if unusual and memchr(text + start, 0, end - start) != NULL:
                validated = -1
            elif unusual:
                validated = after_valid_text(text, max(validated, start), end)
            start = end
    return validated >= 0, has_carriage_return != 0


def drop_carriage_returns(uint8_t[::1] data, Py_ssize_t size, uint8_t replacement):
    """Turn each CR LF of data[:size] into LF, and any other CR into `replacement`. Return the new size."""
    cdef uint8_t* text = &data[0]
    cdef const uint8_t* at = text
    cdef const uint8_t* end = text + size
    cdef const uint8_t* found
    cdef Py_ssize_t kept = 0
    with nogil:
        while at < end:
            found = <const uint8_t*>memchr(at, c"\r", end - at)
            if found == NULL:
                found = end
            memmove(text + kept, at, found - at)
            kept += found - at
            if found < end and (found + 1 == end or found[1] != c"\n"):
                text[kept] = replacement
                kept += 1
            at = found + 1
    return kept
