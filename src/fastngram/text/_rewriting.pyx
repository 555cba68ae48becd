"""Lines with their words changed. Each function returns a new buffer, and where its lines end."""

from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.string cimport memcmp, memcpy

from fastngram.base.machine cimport NONE, PADDING, choose_paths
from fastngram.strings.cursor cimport Cursor, WordSpan, is_space, next_word, open_cursor
from fastngram.text.word_table cimport WordTable

import numpy as np

choose_paths()


cdef object new_buffer(const int64_t[::1] starts, const int64_t[::1] ends, int growth=1):
    """Return a buffer for lines that are at most `growth` times as long as these."""
    return np.empty(growth * np.subtract(ends, starts).sum() + starts.shape[0] + PADDING, np.uint8)


cdef object finished(uint8_t[::1] out, Py_ssize_t size):
    out[size:size + PADDING] = 0
    return out.base[:size + PADDING]


cdef inline Py_ssize_t append(uint8_t* out, Py_ssize_t size, const uint8_t* start,
                              const uint8_t* end) noexcept nogil:
    """Copy some bytes to out[size:], and return the new size."""
    memcpy(out + size, start, end - start)
    return size + (end - start)


def without_words(const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends,
                  WordTable unwanted not None, const uint8_t[::1] first_bytes, const double[::1] values):
    """Take out the unwanted words, which start with `first_bytes`. Also sum their values for each line.

    The space after such a word goes too, so that lines which differ only in those words become equal.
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
    return finished(out, size), new_ends.base, sums.base


cdef inline bint starts_with(WordSpan word, const char* prefix, size_t length) noexcept nogil:
    return word.length >= length and memcmp(word.start, prefix, length) == 0


cdef inline bint marks_a_start(WordSpan piece) noexcept nogil:
    """Say whether a piece starts with U+2581, by which SentencePiece marks the start of a word."""
    return starts_with(piece, b"\xe2\x96\x81", 3)


cdef inline bint is_sentence_marker(WordSpan piece) noexcept nogil:
    if piece.length == 3:
        return starts_with(piece, b"<s>", 3)
    return piece.length == 4 and starts_with(piece, b"</s>", 4)


cdef bint has_marked_starts(const uint8_t* start, const uint8_t* end) noexcept nogil:
    cdef Cursor cursor
    cdef WordSpan piece
    open_cursor(&cursor, start, end)
    while next_word(&cursor, &piece):
        if marks_a_start(piece):
            return True
    return False


def join_pieces(const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends):
    """Join pieces to words. A line marks either the pieces that start a word, or with ## those that go on."""
    cdef uint8_t[::1] out = new_buffer(starts, ends)
    cdef int64_t[::1] new_ends = np.empty(starts.shape[0], np.int64)
    cdef Py_ssize_t size = 0
    cdef Py_ssize_t i, line_start, mark
    cdef bint marks_starts, starts_word, after_marker
    cdef Cursor cursor
    cdef WordSpan piece
    with nogil:
        for i in range(starts.shape[0]):
            line_start = size
            marks_starts = has_marked_starts(&data[starts[i]], &data[ends[i]])
            after_marker = False
            open_cursor(&cursor, &data[starts[i]], &data[ends[i]])
            while next_word(&cursor, &piece):
                if marks_starts:
                    mark = 3 if marks_a_start(piece) else 0
                    starts_word = mark or is_sentence_marker(piece)
                else:
                    mark = 2 if piece.length > 2 and starts_with(piece, b"##", 2) else 0
                    starts_word = not mark
                if (starts_word or after_marker) and size > line_start and out[size - 1] != c" ":
                    out[size] = c" "
                    size += 1
                size = append(&out[0], size, piece.start + mark, piece.start + piece.length)
                after_marker = is_sentence_marker(piece)
            size -= size > line_start and out[size - 1] == c" "
            new_ends[i] = size
            out[size] = c"\n"
            size += 1
    return finished(out, size), new_ends.base


cdef inline bint is_single_spaced(const uint8_t* text, Py_ssize_t length) noexcept nogil:
    """Say whether a line's only white space is one space between words. The loop becomes vector code."""
    cdef uint8_t is_odd = length > 0 and (is_space(text[0]) or is_space(text[length - 1]))
    cdef Py_ssize_t i
    for i in range(length - 1):
        is_odd |= (text[i] < c" ") | ((text[i] == c" ") & (text[i + 1] == c" "))
    return not is_odd


def single_spaced(const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends):
    """Put one space between the words, and none around them."""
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
    return finished(out, size), new_ends.base


cdef inline bint needs_escape(uint8_t byte) noexcept nogil:
    return (byte < c" ") | (byte == c'"') | (byte == c"\\")


cdef inline bint any_needs_escape(const uint8_t* text, Py_ssize_t length) noexcept nogil:
    cdef uint8_t found = 0
    cdef Py_ssize_t i
    for i in range(length):
        found |= needs_escape(text[i])
    return found


cdef inline Py_ssize_t write_escaped(uint8_t* out, uint8_t byte) noexcept nogil:
    """Write a byte as a JSON string has it, and return the length."""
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
    """Escape what may not stand between the quotes of a JSON string."""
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
    return finished(out, size), new_ends.base
