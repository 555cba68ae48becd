# The escape sequences in JSON strings (RFC 8259, section 7).

from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.string cimport memchr, memcpy


cdef enum:
    UNICODE_ESCAPE_BYTES = 6
    FIRST_HIGH_SURROGATE = 0xD800
    FIRST_LOW_SURROGATE = 0xDC00
    AFTER_SURROGATES = 0xE000
    REPLACEMENT_CHARACTER = 0xFFFD

cdef struct Unescaping:
    bint as_one_line   # whether line ends become spaces
    bint replaces_nul  # whether a NUL becomes U+FFFD, as a lone surrogate does
    bint has_replaced  # set by `unescape` when it replaces a character by U+FFFD

cdef struct Escape:
    int64_t code  # the code point that it stands for, or -1 if it is not valid
    Py_ssize_t length


cdef inline int64_t read_code_unit(const uint8_t* text, const uint8_t* end) noexcept nogil:
    """Return the value of the `\\uXXXX` that the text starts with, or -1 if there is no such escape."""
    cdef int64_t code = 0
    cdef uint8_t letter
    cdef int i
    if end - text < UNICODE_ESCAPE_BYTES or text[0] != c"\\" or text[1] != c"u":
        return -1
    for i in range(2, UNICODE_ESCAPE_BYTES):
        letter = text[i] | 32  # in lower case
        if c"0" <= text[i] <= c"9":
            code = 16 * code + (text[i] - c"0")
        elif c"a" <= letter <= c"f":
            code = 16 * code + (letter - c"a" + 10)
        else:
            return -1
    return code


cdef inline Escape read_unicode_escape(const uint8_t* backslash, const uint8_t* end) noexcept nogil:
    """Decode one `\\uXXXX`, or two that form a surrogate pair."""
    cdef int64_t code = read_code_unit(backslash, end)
    cdef int64_t low
    if FIRST_HIGH_SURROGATE <= code < FIRST_LOW_SURROGATE:
        low = read_code_unit(backslash + UNICODE_ESCAPE_BYTES, end)
        if FIRST_LOW_SURROGATE <= low < AFTER_SURROGATES:
            code = 0x10000 + ((code - FIRST_HIGH_SURROGATE) << 10) + (low - FIRST_LOW_SURROGATE)
            return Escape(code, 2 * UNICODE_ESCAPE_BYTES)
    return Escape(code, UNICODE_ESCAPE_BYTES)


cdef inline Escape read_escape(const uint8_t* backslash, const uint8_t* end) noexcept nogil:
    """Decode the escape sequence that starts at the backslash."""
    cdef uint8_t letter = backslash[1] if end - backslash > 1 else 0
    if letter == c"u":
        return read_unicode_escape(backslash, end)
    if letter in b'"\\/':
        return Escape(letter, 2)
    if letter == c"n":
        return Escape(c"\n", 2)
    if letter == c"t":
        return Escape(c"\t", 2)
    if letter == c"r":
        return Escape(c"\r", 2)
    if letter == c"f":
        return Escape(c"\f", 2)
    return Escape(c"\b" if letter == c"b" else -1, 2)


cdef inline uint8_t continuation_byte(uint32_t bits) noexcept nogil:
    return 0x80 | (bits & 0x3F)


cdef inline int write_utf8(uint32_t code, uint8_t* out) noexcept nogil:
    """Write the code point as UTF-8, and return the number of bytes."""
    if code < 0x80:
        out[0] = code
        return 1
    if code < 0x800:
        out[0] = 0xC0 | (code >> 6)
        out[1] = continuation_byte(code)
        return 2
    if code < 0x10000:
        out[0] = 0xE0 | (code >> 12)
        out[1] = continuation_byte(code >> 6)
        out[2] = continuation_byte(code)
        return 3
    out[0] = 0xF0 | (code >> 18)
    out[1] = continuation_byte(code >> 12)
    out[2] = continuation_byte(code >> 6)
    out[3] = continuation_byte(code)
    return 4


cdef inline Py_ssize_t unescape(const uint8_t* text, const uint8_t* end, Unescaping* unescaping,
                                uint8_t* out) noexcept nogil:
    """Write the unescaped text to `out`, and return its length, which is at most that of the input.

    The escape sequences must be valid.
    """
    cdef Py_ssize_t size = 0
    cdef const uint8_t* backslash
    cdef Escape escape
    while True:
        backslash = <const uint8_t*>memchr(text, c"\\", end - text)
        if backslash == NULL:
            memcpy(out + size, text, end - text)
            return size + (end - text)
        memcpy(out + size, text, backslash - text)
        size += backslash - text
        escape = read_escape(backslash, end)
        if (FIRST_HIGH_SURROGATE <= escape.code < AFTER_SURROGATES
                or (unescaping.replaces_nul and escape.code == 0)):
            escape.code = REPLACEMENT_CHARACTER
            unescaping.has_replaced = True
        if unescaping.as_one_line and (escape.code == c"\n" or escape.code == c"\r"):
            escape.code = c" "
        size += write_utf8(escape.code, out + size)
        text = backslash + escape.length
