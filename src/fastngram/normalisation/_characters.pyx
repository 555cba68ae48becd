"""The kernel of case and punctuation, which rewrites lines through a table with an entry for each code point.

An entry is one word, so that threads can share the table while they fill it: the replacement's UTF-8 in its
low six bytes, then the replacement's length, and then the character's kind. Zero means not yet known.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp, memcpy

from fastngram.base.machine cimport PADDING
from fastngram.strings.utf8 cimport continues, is_complete, is_lead_byte

import numpy as np

cdef enum Kind:  # as in characters.py
    SPACE = 1
    LETTER = 2
    DIGIT = 3
    APOSTROPHE = 4  # stays between a letter or a digit, and a letter
    SEPARATOR = 5   # stays between two digits
    INVISIBLE = 6
    BRACKET = 7     # the `<` that may start a special word; it is otherwise a space or a letter

cdef enum:
    LONGEST_REPLACEMENT = 6
    MOST_GROWTH = 3  # the upper case of U+0390 has three times its bytes
    REPLACEMENT_CODE = 0xFFFD

cdef struct Character:
    uint32_t code
    int size  # in bytes

cdef struct Output:
    uint8_t* at
    int last  # the kind of the last character that was written; SPACE at the start of a line


cdef inline Character decoded(const uint8_t* at, const uint8_t* end) noexcept nogil:
    """Return the character that starts with a byte above ASCII. A byte that is invalid gives U+FFFD."""
    cdef uint32_t packed = at[0]
    cdef uint32_t low_bits = 0
    cdef int size = 1
    while is_lead_byte(at[0]) and at + size < end and continues(packed, at[size]):
        packed = packed << 8 | at[size]
        low_bits = low_bits << 6 | at[size] & 0x3F
        size += 1
        if is_complete(packed):
            return Character((at[0] & 0x7F >> size) << 6 * (size - 1) | low_bits, size)
    return Character(REPLACEMENT_CODE, size)


cdef inline int kind_of(uint64_t entry) noexcept nogil:
    return entry >> 56


cdef inline int length_of(uint64_t entry) noexcept nogil:
    return entry >> 48 & 0xFF


cdef inline void write(Output* out, uint64_t entry) noexcept nogil:
    """Write a character's replacement, unless it is a space at the start of a line or after another."""
    cdef bint is_repeated_space = (kind_of(entry) == SPACE) & (out.last == SPACE)
    memcpy(out.at, &entry, sizeof(entry))
    out.at += length_of(entry) - is_repeated_space
    out.last = kind_of(entry)


cdef inline void write_space(Output* out) noexcept nogil:
    write(out, <uint64_t>SPACE << 56 | 1ULL << 48 | c" ")


cdef inline int special_word_size(const uint8_t* at, const uint8_t* end) noexcept nogil:
    """Return the length of the sentence marker or the unknown word that starts here, or 0."""
    if end - at >= 3 and memcmp(at, b"<s>", 3) == 0:
        return 3
    if end - at >= 4 and memcmp(at, b"</s>", 4) == 0:
        return 4
    if end - at >= 5 and (memcmp(at, b"<unk>", 5) == 0 or memcmp(at, b"<UNK>", 5) == 0):
        return 5
    return 0


@cython.final
cdef class CharacterMap:
    """The table, whose entries `describe` gives on first use, as a kind and a replacement for a character."""

    cdef object describe
    cdef uint64_t[::1] memory
    cdef uint64_t* entries

    def __init__(self, describe):
        self.describe = describe
        self.memory = np.zeros(0x110000, np.uint64)  # only the pages that are written take memory
        self.entries = &self.memory[0]
        for code in range(128):
            self.learn(code)

    cdef int learn(self, uint32_t code) except -1 with gil:
        kind, replacement = self.describe(chr(code))
        text = replacement.encode()
        if len(text) > min(LONGEST_REPLACEMENT, MOST_GROWTH * len(chr(code).encode())):
            raise ValueError("the replacement is too long")
        self.entries[code] = int.from_bytes(text, "little") | len(text) << 48 | kind << 56
        return 0

    cdef inline uint64_t take(self, const uint8_t** at, const uint8_t* end) except 0 nogil:
        """Return the entry of the character at `at`, and move `at` past that character."""
        cdef Character character = Character(at[0][0], 1)
        if character.code >= 128:
            character = decoded(at[0], end)
            if not self.entries[character.code]:
                self.learn(character.code)
        at[0] += character.size
        return self.entries[character.code]

    cdef int next_kind(self, const uint8_t* at, const uint8_t* end) except -1 nogil:
        """Return the kind of the next character that is not invisible."""
        cdef int kind = INVISIBLE
        while kind == INVISIBLE:
            kind = kind_of(self.take(&at, end)) if at < end else SPACE
        return kind

    cdef uint8_t* rewrite_line(self, const uint8_t* at, const uint8_t* end, uint8_t* start) except NULL nogil:
        """Write a line's new text from `start` on, and return its end."""
        cdef Output out = Output(start, SPACE)
        cdef uint64_t entry
        cdef int kind, size
        while at < end:
            entry = self.take(&at, end)
            kind = kind_of(entry)
            if kind <= DIGIT:
                write(&out, entry)
            elif kind == APOSTROPHE and out.last != SPACE and self.next_kind(at, end) == LETTER:
                write(&out, entry)
            elif kind == SEPARATOR and out.last == DIGIT and self.next_kind(at, end) == DIGIT:
                write(&out, entry)
            elif kind == BRACKET:
                size = max(special_word_size(at - 1, end), 1)
                write_bracketed(&out, at - 1, size, is_punctuation=entry & 0xFF == c" ")
                at += size - 1
            elif kind != INVISIBLE:
                write_space(&out)
        return out.at - (out.at > start and out.last == SPACE)

    def rewrite(self, const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends):
        """Return a buffer of the new lines, with one space between their words, and the ends of the lines."""
        capacity = MOST_GROWTH * np.subtract(ends, starts).sum() + starts.shape[0] + PADDING
        cdef uint8_t[::1] out = np.empty(capacity, np.uint8)
        cdef int64_t[::1] new_ends = np.empty(starts.shape[0], np.int64)
        cdef Py_ssize_t size = 0
        cdef Py_ssize_t i
        with nogil:
            for i in range(starts.shape[0]):
                new_ends[i] = self.rewrite_line(&data[starts[i]], &data[ends[i]], &out[size]) - &out[0]
                out[new_ends[i]] = c"\n"
                size = new_ends[i] + 1
        out[size:size + PADDING] = 0
        return out.base[:size + PADDING], new_ends.base


cdef inline void write_bracketed(Output* out, const uint8_t* text, int size,
                                 bint is_punctuation) noexcept nogil:
    """Write a special word or a lone `<`. Among punctuation, the one is a word and the other a space."""
    if is_punctuation:
        write_space(out)
    if size > 1 or not is_punctuation:
        memcpy(out.at, text, size)
        out.at += size
        out.last = LETTER
    if is_punctuation:
        write_space(out)


def have_any(const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends, bytes wanted):
    """Return whether each text has any of these bytes."""
    cdef uint8_t[::1] is_wanted = np.isin(np.arange(256), list(wanted)).view(np.uint8)
    cdef uint8_t[::1] found = np.zeros(starts.shape[0], np.uint8)
    cdef Py_ssize_t i, position
    with nogil:
        for i in range(starts.shape[0]):
            for position in range(starts[i], ends[i]):
                if is_wanted[data[position]]:
                    found[i] = True
                    break
    return found.base.view(bool)
