"""The n-gram lines of ARPA and count files, parsed and formatted a block at a time."""

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from fastngram.base.machine cimport PADDING, choose_paths, prefetch
from fastngram.strings.cursor cimport Cursor, WordSpan, next_word, open_cursor
from fastngram.strings.decimal cimport (NUMBER_BYTES, POWERS_OF_TEN, read_number, write_double,
                                        write_eight_digits, write_integer)

import numpy as np

choose_paths()

cdef enum:
    LOG_PROB = 0  # the columns of weights, as in backoff_arrays.py
    BACKOFF = 1
    TAB = 9
    LINES_AHEAD = 4  # lines between a prefetch and its use
    SHORT_WORD = 16  # bytes


def parse_arpa(const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends, int order):
    """Return the lines' weights, the starts and the ends of their words, and which lines are well formed.

    Each line gives `order` words and a row of two weights. A weight is NaN if its field is not a number. A
    line is well formed if it has the right number of fields.
    """
    cdef Py_ssize_t lines = starts.shape[0]
    cdef double[:, ::1] weights = np.zeros((lines, 2))
    cdef int64_t[::1] word_starts = np.zeros(lines * order, np.int64)
    cdef int64_t[::1] word_ends = np.zeros(lines * order, np.int64)
    cdef uint8_t[::1] well_formed = np.empty(lines, np.uint8)
    cdef Cursor cursor
    cdef WordSpan field
    cdef int fields_read
    cdef Py_ssize_t line, word, column
    with nogil:
        for line in range(lines):
            open_cursor(&cursor, &data[starts[line]], &data[ends[line]])
            fields_read = 0
            while fields_read <= order + 2 and next_word(&cursor, &field):
                if 1 <= fields_read <= order:
                    word = line * order + fields_read - 1
                    word_starts[word] = field.start - &data[0]
                    word_ends[word] = field.start + field.length - &data[0]
                else:
                    column = LOG_PROB if fields_read == 0 else BACKOFF
                    weights[line, column] = read_number(field.start, field.start + field.length)
                fields_read += 1
            well_formed[line] = order + 1 <= fields_read <= order + 2
    return weights.base, word_starts.base, word_ends.base, well_formed.base.view(np.bool_)


cdef inline int64_t scaled_and_rounded(double magnitude, int places) noexcept nogil:
    return <int64_t>(magnitude * POWERS_OF_TEN[places] + 0.5)


cdef inline bint misreads(double magnitude, int places) noexcept nogil:
    """Say whether the number, rounded to this many decimal places, reads back as a different float."""
    return <float>(scaled_and_rounded(magnitude, places) / POWERS_OF_TEN[places]) != <float>magnitude


cdef inline int decimal_places(double magnitude) noexcept nogil:
    """Return the decimal places for 7, 8 or 9 significant digits: the fewest that read back exactly.

    The magnitude is from 0.001 to below 100.
    """
    cdef int for_seven = 5 + (magnitude < 10) + (magnitude < 1) + (magnitude < 0.1) + (magnitude < 0.01)
    if not misreads(magnitude, for_seven):
        return for_seven
    if not misreads(magnitude, for_seven + 1):
        return for_seven + 1
    return for_seven + 2


cdef inline int write_float(uint8_t* out, float value) noexcept nogil:
    """Write a weight so that it reads back exactly, and return its length.

    -inf is written as -99. Readers take any number in (-100, -99] for -inf, so a finite weight in that range
    is moved just outside it.
    """
    if -100 < value <= -99:
        value = -98.999 if value > -99.5 else -100.001
    cdef double magnitude = fabs(value)
    if not 1e-3 <= magnitude < 100:
        # Adding 0.0 turns -0 into 0, so the flag of models/signed_zero.py stays out of ARPA files.
        return write_double(out, -99 if value == -INFINITY else value + 0.0, 9)
    cdef int places = decimal_places(magnitude)
    cdef uint64_t whole = <int>magnitude
    cdef uint64_t fraction = scaled_and_rounded(magnitude - whole, places)
    cdef uint64_t sixteen_places = fraction * <int64_t>POWERS_OF_TEN[16 - places]

    cdef int length = 0
    if value < 0:
        out[0] = c"-"
        length = 1
    length += write_integer(out + length, whole, 1)
    out[length] = c"."
    length += 1
    write_eight_digits(out + length, sixteen_places // 100000000)
    write_eight_digits(out + length + 8, sixteen_places % 100000000)
    length += places

    while out[length - 1] == c"0":
        length -= 1
    if out[length - 1] == c".":
        length -= 1
    return length


def format_rows(const uint8_t[::1] text, const int64_t[::1] starts, const int64_t[::1] ends,
                const uint32_t[:, ::1] words, const float[:, ::1] weights=None,
                const uint64_t[::1] counts=None, uint8_t separator=TAB, bint every_backoff=False):
    """Return lines of `log10 words [back-off]` given `weights`, or of `words count` given `counts`.

    `words` has a row of ids for each line. The spelling of id i is text[starts[i]:ends[i]].
    """
    cdef Py_ssize_t lines = words.shape[0]
    cdef Py_ssize_t order = words.shape[1]
    cdef Py_ssize_t i, j, length

    # The words are located in a pass of their own, so that the cache misses overlap. They are then
    # prefetched, and a short word is copied at a fixed size. With both, writing ARPA is 10% faster.
    cdef int64_t[:, ::1] word_starts = np.empty((lines, order), np.int64)
    cdef uint32_t[:, ::1] word_lengths = np.empty((lines, order), np.uint32)
    cdef Py_ssize_t capacity = lines * 2 * NUMBER_BYTES + PADDING
    with nogil:
        for i in range(lines):
            for j in range(order):
                word_starts[i, j] = starts[words[i, j]]
                word_lengths[i, j] = ends[words[i, j]] - word_starts[i, j]
                capacity += word_lengths[i, j] + 1

    result = np.empty(capacity, np.uint8)
    cdef uint8_t[::1] out = result
    cdef Py_ssize_t size = 0
    with nogil:
        for i in range(lines):
            if weights is not None:
                size += write_float(&out[size], min(weights[i, LOG_PROB], 0))  # KenLM refuses +1e-16
                out[size] = separator
                size += 1
            for j in range(order):
                if j > 0:
                    out[size] = c" "
                    size += 1
                prefetch(&text[word_starts[min(i + LINES_AHEAD, lines - 1), j]])
                length = word_lengths[i, j]
                if length <= SHORT_WORD:
                    memcpy(&out[size], &text[word_starts[i, j]], SHORT_WORD)  # both buffers are padded
                else:
                    memcpy(&out[size], &text[word_starts[i, j]], length)
                size += length
            if counts is not None:
                out[size] = separator
                size += 1
                size += write_integer(&out[size], counts[i], 1)
            elif every_backoff or weights[i, BACKOFF] != 0:
                out[size] = separator
                size += 1
                size += write_float(&out[size], weights[i, BACKOFF])
            out[size] = c"\n"
            size += 1
    return result[:size].data
