"""String operations on whole arrays of spans. The wrapper in spans.py keeps spans inside their buffer."""

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memchr, memcmp, memcpy

from fastngram.base.machine cimport PADDING, choose_paths
from fastngram.strings.cursor cimport Cursor, WordSpan, is_space, next_word, open_cursor
from fastngram.strings.decimal cimport NUMBER_BYTES, read_number, write_exactly

import numpy as np

choose_paths()

cdef enum:
    SHORT_COPY_BYTES = 16  # join() copies a string up to this long with one fixed-size copy


def line_ends(const uint8_t[::1] data, Py_ssize_t size):
    """Return the offset at which each line of data[:size] ends. The last line needs no newline."""
    cdef int64_t[::1] ends = np.empty(size // 16 + 128, np.int64)
    cdef Py_ssize_t count = 0
    cdef Py_ssize_t start = 0
    cdef const uint8_t* newline
    with nogil:
        while start < size:
            if count == ends.shape[0]:
                with gil:
                    ends = np.concatenate((ends.base, ends.base))
            newline = <const uint8_t*>memchr(&data[start], c"\n", size - start)
            ends[count] = newline - &data[0] if newline else size
            start = ends[count] + 1
            count += 1
    return ends.base[:count].copy()


def split_words(const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends):
    """Return the starts and the ends of all words, and the offsets that group them by span."""
    most_words = (np.subtract(ends, starts).sum() + starts.shape[0]) // 2
    word_edges = np.empty((2, most_words), np.int64)
    word_offsets = np.zeros(starts.shape[0] + 1, np.int64)
    cdef int64_t[:, ::1] edges = word_edges
    cdef int64_t[::1] offsets = word_offsets
    cdef Py_ssize_t count = 0
    cdef Py_ssize_t i
    cdef Cursor cursor
    cdef WordSpan word
    with nogil:
        for i in range(starts.shape[0]):
            open_cursor(&cursor, &data[starts[i]], &data[ends[i]])
            while next_word(&cursor, &word):
                edges[0, count] = word.start - &data[0]
                edges[1, count] = edges[0, count] + word.length
                count += 1
            offsets[i + 1] = count
    word_starts, word_ends = word_edges[:, :count]
    return word_starts, word_ends, word_offsets


cdef inline void strip_span(const uint8_t* data, int64_t* start, int64_t* end) noexcept nogil:
    """Move `start` and `end` inwards past white space."""
    while start[0] < end[0] and is_space(data[start[0]]):
        start[0] += 1
    while start[0] < end[0] and is_space(data[end[0] - 1]):
        end[0] -= 1


def strip(const uint8_t[::1] data, int64_t[::1] starts, int64_t[::1] ends):
    """Move `starts` and `ends` inwards past white space, in place."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(starts.shape[0]):
            strip_span(&data[0], &starts[i], &ends[i])


cdef inline bint matches(const uint8_t* text, const uint8_t* needle, Py_ssize_t length) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(length):
        if text[i] != needle[i]:
            return False
    return True


cdef inline int64_t find_needle(const uint8_t* data, int64_t start, int64_t end, const uint8_t* needle,
                                Py_ssize_t length, bint last) noexcept nogil:
    """Return the offset of the needle's first (or last) occurrence, or -1. An empty needle is white space."""
    cdef int64_t last_start = end - max(length, 1)
    cdef int64_t at = last_start if last else start
    cdef const uint8_t* candidate
    while start <= at <= last_start:
        if length and not last:
            candidate = <const uint8_t*>memchr(data + at, needle[0], last_start + 1 - at)
            if candidate == NULL:
                break
            at = candidate - data
        if matches(data + at, needle, length) and (length or is_space(data[at])):
            return at
        at += -1 if last else 1
    return -1


def equal(const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends, bytes text):
    """Return whether each span equals the text."""
    cdef uint8_t[::1] result = np.empty(starts.shape[0], np.uint8)
    cdef const uint8_t* wanted = text
    cdef Py_ssize_t length = len(text)
    cdef Py_ssize_t i
    with nogil:
        for i in range(starts.shape[0]):
            result[i] = ends[i] - starts[i] == length and matches(&data[starts[i]], wanted, length)
    return result.base.view(np.bool_)


def cut(const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends, bytes separator,
        bint last):
    """Split each span at the first (or last) separator, and strip both parts.

    Return the starts and ends of the parts before the separator, the starts and ends of the parts after it,
    and whether each span contains the separator.
    """
    cdef int64_t[:, ::1] edges = np.empty((4, starts.shape[0]), np.int64)
    cdef uint8_t[::1] found = np.empty(starts.shape[0], np.uint8)
    cdef const uint8_t* text = &data[0]
    cdef const uint8_t* needle = separator
    cdef Py_ssize_t length = len(separator)
    cdef Py_ssize_t i
    cdef int64_t position, start, before_end, after_start, end
    with nogil:
        for i in range(starts.shape[0]):
            start = starts[i]
            end = ends[i]
            position = find_needle(text, start, end, needle, length, last)
            found[i] = position >= 0
            before_end = position
            after_start = position + max(length, 1)
            if position < 0:
                before_end = after_start = start if last else end
            strip_span(text, &start, &before_end)
            strip_span(text, &after_start, &end)
            edges[0, i] = start
            edges[1, i] = before_end
            edges[2, i] = after_start
            edges[3, i] = end
    return edges.base[:2], edges.base[2:], found.base.view(np.bool_)


def changes(const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends):
    """Return whether each span differs from the previous span."""
    result = np.ones(starts.shape[0], np.uint8)
    cdef uint8_t[::1] differs = result
    cdef Py_ssize_t i, length
    with nogil:
        for i in range(1, starts.shape[0]):
            length = ends[i] - starts[i]
            if length == ends[i - 1] - starts[i - 1]:
                differs[i] = memcmp(&data[starts[i]], &data[starts[i - 1]], length) != 0
    return result.view(np.bool_)


def join(const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends,
         const int64_t[::1] offsets, bytes separator):
    """Return a new buffer with a line for each group of spans, and where those lines end."""
    cdef const uint8_t* between = separator
    cdef Py_ssize_t gap = len(separator)
    cdef Py_ssize_t size = 0
    cdef Py_ssize_t i, j, k, length
    capacity = np.subtract(ends, starts).sum() + gap * starts.shape[0] + offsets.shape[0] + PADDING
    text = np.empty(capacity, np.uint8)
    new_ends = np.empty(offsets.shape[0] - 1, np.int64)
    cdef uint8_t[::1] out = text
    cdef int64_t[::1] joined_ends = new_ends
    with nogil:
        for i in range(joined_ends.shape[0]):
            for j in range(offsets[i], offsets[i + 1]):
                for k in range(gap if j > offsets[i] else 0):
                    out[size] = between[k]
                    size += 1
                length = ends[j] - starts[j]
                # A fixed-size copy needs no function call, and is safe because both buffers are padded. It
                # makes joining words into lines 1.9 times as fast.
                if length <= SHORT_COPY_BYTES:
                    memcpy(&out[size], &data[starts[j]], SHORT_COPY_BYTES)
                else:
                    memcpy(&out[size], &data[starts[j]], length)
                size += length
            joined_ends[i] = size
            out[size] = c"\n"
            size += 1
    text[size:size + PADDING] = 0
    return text[:size + PADDING], new_ends


def paste(list columns not None, Py_ssize_t rows):
    """Return a new buffer with a line for each row of the columns, and where those lines end.

    A column is a tuple of data, starts and ends. A column with a single span repeats that span in every row.
    """
    cdef int64_t[::1] cursors = np.zeros(rows + 1, np.int64)
    for _, column_starts, column_ends in columns:
        cursors.base[1:] += column_ends - column_starts
    new_ends = np.cumsum(cursors.base[1:] + 1) - 1
    cursors.base[1:] = new_ends + 1
    text = np.empty(cursors[rows] + PADDING, np.uint8)
    text[cursors[rows]:] = 0
    text[new_ends] = c"\n"

    cdef uint8_t[::1] out = text
    cdef const uint8_t[::1] data
    cdef const int64_t[::1] starts, ends
    cdef Py_ssize_t i, row, step
    for data, starts, ends in columns:
        step = starts.shape[0] == rows  # 0 for a column that repeats a single span
        with nogil:
            for i in range(rows):
                row = i * step
                memcpy(&out[cursors[i]], &data[starts[row]], ends[row] - starts[row])
                cursors[i] += ends[row] - starts[row]
    return text, new_ends


cdef inline bint starts_code_point(uint8_t byte) noexcept nogil:
    return byte & 0xC0 != 0x80


def split_characters(const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends, bytes gap):
    """Return a new buffer with a line for each span, and where those lines end.

    Within a line, spaces separate the code points, and `gap` follows each word but the last.
    """
    cdef const uint8_t* between = gap
    cdef Py_ssize_t gap_size = len(gap)
    cdef Py_ssize_t size = 0
    cdef Py_ssize_t i, j
    cdef bint in_text, after_space
    capacity = np.subtract(ends, starts).sum() * max(gap_size, 2) + starts.shape[0] + PADDING
    cdef uint8_t[::1] out = np.zeros(capacity, np.uint8)
    cdef int64_t[::1] new_ends = np.empty(starts.shape[0], np.int64)
    with nogil:
        for i in range(starts.shape[0]):
            in_text = False
            after_space = False
            for j in range(starts[i], ends[i]):
                if is_space(data[j]):
                    after_space = True
                    continue
                if in_text and after_space:
                    memcpy(&out[size], between, gap_size)
                    size += gap_size
                if in_text and starts_code_point(data[j]):
                    out[size] = c" "
                    size += 1
                out[size] = data[j]
                size += 1
                in_text = True
                after_space = False
            new_ends[i] = size
            out[size] = c"\n"
            size += 1
    return out.base[:size + PADDING], new_ends.base


def read_numbers(const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends):
    """Return each span parsed as a number, or NaN where it is not a number."""
    result = np.empty(starts.shape[0])
    cdef double[::1] numbers = result
    cdef Py_ssize_t i
    with nogil:
        for i in range(starts.shape[0]):
            numbers[i] = read_number(&data[starts[i]], &data[ends[i]])
    return result


def write_numbers(const double[::1] numbers):
    """Return a buffer with a line for each number, and where those lines end. The numbers round-trip."""
    text = np.zeros(numbers.shape[0] * NUMBER_BYTES + PADDING, np.uint8)
    new_ends = np.empty(numbers.shape[0], np.int64)
    cdef uint8_t[::1] out = text
    cdef int64_t[::1] ends = new_ends
    cdef Py_ssize_t size = 0
    cdef Py_ssize_t i
    with nogil:
        for i in range(numbers.shape[0]):
            ends[i] = size + write_exactly(&out[size], numbers[i])
            out[ends[i]] = c"\n"
            size = ends[i] + 1
    return text[:size + PADDING], new_ends
