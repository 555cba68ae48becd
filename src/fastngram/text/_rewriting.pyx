"""Kernels that rewrite arrays of lines. Each returns a new buffer, and the ends of the lines in it."""

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp, memcpy

from fastngram.base.machine cimport NONE, PADDING, choose_paths, load64
from fastngram.strings.cursor cimport Cursor, WordSpan, is_space, next_word, open_cursor
from fastngram.text.word_table cimport WordTable

import numpy as np

choose_paths()

cdef struct Mark:  # a piece mark of tokens.py, of up to 8 bytes, so that one comparison finds it
    uint64_t bits  # its UTF-8 bytes, as load64() reads them
    uint64_t mask  # selects that many bytes
    size_t length


cdef object new_buffer(const int64_t[::1] starts, const int64_t[::1] ends, int growth=1):
    """Return a buffer that can hold the lines if each becomes up to `growth` times as long."""
    return np.empty(growth * np.subtract(ends, starts).sum() + starts.shape[0] + PADDING, np.uint8)


cdef object with_padding(uint8_t[::1] out, Py_ssize_t size):
    """Return the first `size` bytes of the buffer, followed by the zeros that Spans needs."""
    out[size:size + PADDING] = 0
    return out.base[:size + PADDING]


cdef inline Py_ssize_t append(uint8_t* out, Py_ssize_t size, const uint8_t* start,
                              const uint8_t* end) noexcept nogil:
    """Copy some bytes to out[size:], and return the new size."""
    memcpy(out + size, start, end - start)
    return size + (end - start)


def without_words(const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends,
                  WordTable unwanted not None, const uint8_t[::1] first_bytes, const double[::1] values):
    """Return the lines without the unwanted words, and each line's sum of the values of its removed words.

    `first_bytes` has the first byte of each unwanted word. The space after a removed word is removed too, so
    that lines which differ only in unwanted words become equal.
    """
    cdef uint8_t[::1] out = new_buffer(starts, ends)
    cdef int64_t[::1] new_ends = np.empty(starts.shape[0], np.int64)
    cdef double[::1] sums = np.zeros(starts.shape[0])
    cdef uint8_t[::1] is_first_byte = np.isin(np.arange(256), first_bytes).view(np.uint8)
    cdef const uint8_t* kept_from
    cdef const uint8_t* end
    cdef Py_ssize_t size = 0
    cdef Py_ssize_t i, line_start
    cdef uint32_t word_id
    cdef Cursor cursor
    cdef WordSpan word
    with nogil:
        for i in range(starts.shape[0]):
            line_start = size
            kept_from = &data[starts[i]]
            end = &data[ends[i]]
            open_cursor(&cursor, kept_from, end)
            while next_word(&cursor, &word):
                word_id = unwanted.search(word) if is_first_byte[word.start[0]] else NONE
                if word_id != NONE:
                    sums[i] += values[word_id]
                    size = append(&out[0], size, kept_from, word.start)
                    kept_from = min(word.start + word.length + 1, end)
            size = append(&out[0], size, kept_from, end)
            while size > line_start and is_space(out[size - 1]):
                size -= 1
            new_ends[i] = size
            out[size] = c"\n"
            size += 1
    return with_padding(out, size), new_ends.base, sums.base


cdef inline bint starts_with(WordSpan word, const char* prefix, size_t length) noexcept nogil:
    return word.length >= length and memcmp(word.start, prefix, length) == 0


cdef Mark mark_of(bytes text) except *:
    mask = b"\xff" * len(text)
    return Mark(int.from_bytes(text, "little"), int.from_bytes(mask, "little"), len(text))


cdef inline bint has_mark(WordSpan piece, Mark mark) noexcept nogil:
    return piece.length >= mark.length and load64(piece.start) & mark.mask == mark.bits


cdef inline bint is_sentence_marker(WordSpan piece) noexcept nogil:
    if piece.length == 3:
        return starts_with(piece, b"<s>", 3)
    return piece.length == 4 and starts_with(piece, b"</s>", 4)


cdef bint any_piece_has_mark(const uint8_t* start, const uint8_t* end, Mark mark) noexcept nogil:
    cdef Cursor cursor
    cdef WordSpan piece
    open_cursor(&cursor, start, end)
    while next_word(&cursor, &piece):
        if has_mark(piece, mark):
            return True
    return False


def join_pieces(const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends,
                bytes word_start not None, bytes continuation not None):
    """Return the lines with their pieces joined into words.

    If any piece of a line has the mark `word_start`, the marked pieces of that line start its words.
    Otherwise every piece starts a word, unless it has the mark `continuation`.
    """
    cdef uint8_t[::1] out = new_buffer(starts, ends)
    cdef int64_t[::1] new_ends = np.empty(starts.shape[0], np.int64)
    cdef Py_ssize_t size = 0
    cdef Mark start_mark = mark_of(word_start)
    cdef Mark continuation_mark = mark_of(continuation)
    cdef Py_ssize_t i, line_start, mark_length
    cdef bint marks_starts, starts_word, continues_word, after_marker
    cdef Cursor cursor
    cdef WordSpan piece
    with nogil:
        for i in range(starts.shape[0]):
            line_start = size
            marks_starts = any_piece_has_mark(&data[starts[i]], &data[ends[i]], start_mark)
            after_marker = False
            open_cursor(&cursor, &data[starts[i]], &data[ends[i]])
            while next_word(&cursor, &piece):
                if marks_starts:
                    mark_length = start_mark.length if has_mark(piece, start_mark) else 0
                    starts_word = mark_length or is_sentence_marker(piece)
                else:
                    continues_word = (
                        piece.length > continuation_mark.length and has_mark(piece, continuation_mark)
                    )
                    mark_length = continuation_mark.length if continues_word else 0
                    starts_word = not continues_word
                if (starts_word or after_marker) and size > line_start and out[size - 1] != c" ":
                    out[size] = c" "
                    size += 1
                size = append(&out[0], size, piece.start + mark_length, piece.start + piece.length)
                after_marker = is_sentence_marker(piece)
            size -= size > line_start and out[size - 1] == c" "
            new_ends[i] = size
            out[size] = c"\n"
            size += 1
    return with_padding(out, size), new_ends.base


cdef inline bint is_single_spaced(const uint8_t* text, Py_ssize_t length) noexcept nogil:
    """Say whether a line's only white space is one space between words. The loop becomes vector code."""
    cdef uint8_t is_irregular = length > 0 and (is_space(text[0]) or is_space(text[length - 1]))
    cdef Py_ssize_t i
    for i in range(length - 1):
        is_irregular |= (text[i] < c" ") | ((text[i] == c" ") & (text[i + 1] == c" "))
    return not is_irregular


def single_spaced(const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends):
    """Return the lines with one space between their words, and no white space at either end."""
    cdef uint8_t[::1] out = new_buffer(starts, ends)
    cdef int64_t[::1] new_ends = np.empty(starts.shape[0], np.int64)
    cdef Py_ssize_t size = 0
    cdef Py_ssize_t i, line_start
    cdef Cursor cursor
    cdef WordSpan word
    with nogil:
        for i in range(starts.shape[0]):
            line_start = size
            if is_single_spaced(&data[starts[i]], ends[i] - starts[i]):
                size = append(&out[0], size, &data[starts[i]], &data[ends[i]])
            else:
                open_cursor(&cursor, &data[starts[i]], &data[ends[i]])
                while next_word(&cursor, &word):
                    out[size] = c" "
                    size = append(&out[0], size + (size > line_start), word.start, word.start + word.length)
            new_ends[i] = size
            out[size] = c"\n"
            size += 1
    return with_padding(out, size), new_ends.base


cdef inline bint needs_escape(uint8_t byte) noexcept nogil:
    return (byte < c" ") | (byte == c'"') | (byte == c"\\")


cdef inline bint any_needs_escape(const uint8_t* text, Py_ssize_t length) noexcept nogil:
    cdef uint8_t found = 0
    cdef Py_ssize_t i
    for i in range(length):
        found |= needs_escape(text[i])
    return found


cdef inline Py_ssize_t write_escaped(uint8_t* out, uint8_t byte) noexcept nogil:
    """Write a byte as it appears in a JSON string, and return the number of bytes written."""
    cdef const char* hex_digits = b"0123456789abcdef"
    if byte >= c" ":
        out[0] = c"\\"
        out[needs_escape(byte)] = byte
        return 1 + needs_escape(byte)
    memcpy(out, b"\\u00", 4)
    out[4] = hex_digits[byte >> 4]
    out[5] = hex_digits[byte & 15]
    return 6


def json_escaped(const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends):
    """Return the lines escaped for use between the quotes of a JSON string."""
    cdef uint8_t[::1] out = new_buffer(starts, ends, 6)
    cdef int64_t[::1] new_ends = np.empty(starts.shape[0], np.int64)
    cdef Py_ssize_t size = 0
    cdef Py_ssize_t i, j
    with nogil:
        for i in range(starts.shape[0]):
            if any_needs_escape(&data[starts[i]], ends[i] - starts[i]):
                for j in range(starts[i], ends[i]):
                    size += write_escaped(&out[size], data[j])
            else:
                size = append(&out[0], size, &data[starts[i]], &data[ends[i]])
            new_ends[i] = size
            out[size] = c"\n"
            size += 1
    return with_padding(out, size), new_ends.base
