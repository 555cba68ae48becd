"""The `name=value` fields of the lines of an HTK lattice."""

from libc.math cimport NAN, isnan
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memchr, memcmp, strlen

from fastngram.base.machine cimport NONE, choose_paths, load64, lowest_bit
from fastngram.strings.cursor cimport Cursor, WordSpan, next_word, open_cursor
from fastngram.strings.decimal cimport POWERS_OF_TEN, non_digits, read_digits, read_number

from collections import namedtuple

import numpy as np

choose_paths()

Fields = namedtuple(
    "Fields", "node_lines link_lines other_lines bad_line numbers word word_starts word_ends", module=__name__
)

cdef enum:  # the fields that hold numbers, in the order of NUMERIC_NAMES
    NODE_NUMBER
    TIME
    SOURCE
    TARGET
    ACOUSTIC
    LANGUAGE
    PRONUNCIATION
    LINK_NUMBER  # it only marks a link, and is not returned
    NUMERIC_COUNT

cdef enum:  # the kinds of line
    NODE
    LINK
    OTHER
    KIND_COUNT

cdef enum:
    LONG_NAME_COUNT = 6

cdef struct Line:
    double numbers[NUMERIC_COUNT]  # NaN for a field that the line lacks
    WordSpan word                  # the value of W, which is empty if the line has none
    bint is_well_formed

NUMERIC_NAMES = "ItSEalrJ"

cdef int PLACE_OF_NAME[256]  # by short name: an index into a line's numbers, or -1
PLACE_OF_NAME[:] = [NUMERIC_NAMES.find(chr(byte)) for byte in range(256)]

cdef const char* LONG_NAMES[LONG_NAME_COUNT]
LONG_NAMES[:] = [b"START", b"END", b"WORD", b"time", b"acoustic", b"language"]


cdef inline uint8_t short_name(const uint8_t* name, size_t length) noexcept nogil:
    """Return a field name's short form, which is its first letter, or 0 for a long name that we ignore."""
    cdef int i
    if length == 1:
        return name[0]
    for i in range(LONG_NAME_COUNT):
        if strlen(LONG_NAMES[i]) == length and memcmp(LONG_NAMES[i], name, length) == 0:
            return name[0]
    return 0


cdef inline const uint8_t* end_of_phrase(const uint8_t* rest, const uint8_t* line_end) noexcept nogil:
    """Return the end of a quoted value that has spaces, or `rest` if no later field closes the quote."""
    cdef const uint8_t* quote = <const uint8_t*>memchr(rest, c'"', line_end - rest)
    if quote != NULL and (quote + 1 == line_end or quote[1] <= c" "):
        return quote + 1
    return rest


cdef inline const uint8_t* find_equals_sign(WordSpan field) noexcept nogil:
    """Return the field's first `=`, or NULL."""
    if field.start[0] != c"=" and field.length > 1 and field.start[1] == c"=":  # reading is 5% faster
        return field.start + 1
    return <const uint8_t*>memchr(field.start, c"=", field.length)


cdef inline double read_value(const uint8_t* text, const uint8_t* end) noexcept nogil:
    """Return the whole text parsed as a number, or NaN, as read_number() does.

    Up to seven digits before the point and eight after it need no loop here, which makes reading 3% faster.
    """
    cdef const uint8_t* digits = text + (text[0] == c"-")
    cdef uint64_t others = non_digits(load64(digits))
    cdef Py_ssize_t length = lowest_bit(others) // 8 if others else 0  # of the whole part
    cdef Py_ssize_t places = end - digits - length - 1
    cdef int64_t fraction
    cdef double magnitude
    if length and digits == text and text + length == end:
        return read_digits(text, length)
    if length and 1 <= places <= 8 and digits[length] == c".":
        fraction = read_digits(digits + length + 1, places)
        if fraction >= 0:
            magnitude = read_digits(digits, length) * POWERS_OF_TEN[places] + fraction  # exact, below 2^53
            magnitude /= POWERS_OF_TEN[places]
            return magnitude if digits == text else -magnitude
    return read_number(text, end)


cdef inline void read_line(const uint8_t* start, const uint8_t* end, Line* line) noexcept nogil:
    """Write the fields of one line to `line`. Of two fields with the same name, the later counts."""
    cdef const uint8_t* equals_sign
    cdef const uint8_t* field_end
    cdef Cursor cursor
    cdef WordSpan field
    cdef uint8_t name
    cdef bint ends_in_quote
    cdef int place
    for place in range(NUMERIC_COUNT):
        line.numbers[place] = NAN
    line.word = WordSpan(start, 0)
    line.is_well_formed = True
    open_cursor(&cursor, start, end)
    while next_word(&cursor, &field) and field.start[0] != c"#":
        equals_sign = find_equals_sign(field)
        if equals_sign == NULL:
            line.is_well_formed = False
            continue
        name = short_name(field.start, equals_sign - field.start)
        place = PLACE_OF_NAME[name]
        field_end = field.start + field.length
        if place >= 0:
            line.numbers[place] = read_value(equals_sign + 1, field_end)
            if isnan(line.numbers[place]):
                line.is_well_formed = False
        elif name == c"W":
            ends_in_quote = field.start[field.length - 1] == c'"' and field_end > equals_sign + 2
            if equals_sign[1] == c'"' and not ends_in_quote:
                field_end = end_of_phrase(field_end, end)
                open_cursor(&cursor, field_end, end)
            line.word = WordSpan(equals_sign + 1, field_end - equals_sign - 1)


cdef inline int kind_of(const Line* line) noexcept nogil:
    """Return NODE, LINK or OTHER."""
    if not isnan(line.numbers[NODE_NUMBER]):
        return NODE
    return OTHER if isnan(line.numbers[LINK_NUMBER]) and isnan(line.numbers[TARGET]) else LINK


def scan(const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends):
    """Return the `Fields` of the lines."""
    cdef Py_ssize_t lines = starts.shape[0]
    cdef double[:, ::1] numbers = np.empty((LINK_NUMBER, lines))
    cdef uint32_t[::1] word = np.empty(lines, np.uint32)
    cdef int64_t[:, ::1] word_edges = np.empty((2, lines), np.int64)
    cdef int64_t[:, ::1] lines_of_kind = np.empty((KIND_COUNT, lines), np.int64)
    cdef Py_ssize_t[KIND_COUNT] count_of_kind = [0, 0, 0]
    cdef Py_ssize_t words = 0
    cdef Py_ssize_t bad_line = -1
    cdef Py_ssize_t row
    cdef int place, kind
    cdef Line line
    with nogil:
        for row in range(lines):
            read_line(&data[starts[row]], &data[ends[row]], &line)
            for place in range(LINK_NUMBER):
                numbers[place, row] = line.numbers[place]
            kind = kind_of(&line)
            lines_of_kind[kind, count_of_kind[kind]] = row
            count_of_kind[kind] += 1
            if not line.is_well_formed and kind != OTHER and bad_line < 0:
                bad_line = row
            word[row] = 0
            if line.word.length:
                word_edges[0, words] = line.word.start - &data[0]
                word_edges[1, words] = line.word.start + line.word.length - &data[0]
                words += 1
                word[row] = words
    return Fields(
        node_lines=lines_of_kind.base[NODE, :count_of_kind[NODE]],
        link_lines=lines_of_kind.base[LINK, :count_of_kind[LINK]],
        other_lines=lines_of_kind.base[OTHER, :count_of_kind[OTHER]],
        bad_line=None if bad_line < 0 else bad_line,
        numbers=dict(zip(NUMERIC_NAMES, numbers.base)),
        word=word.base,
        word_starts=word_edges.base[0, :words],
        word_ends=word_edges.base[1, :words],
    )


cdef inline uint32_t find_node(const double* node_ids, Py_ssize_t count, double wanted) noexcept nogil:
    """Return the index of an id among the ascending `node_ids`, or NONE."""
    cdef Py_ssize_t low = 0
    cdef Py_ssize_t high = count
    cdef Py_ssize_t middle
    # Nodes are nearly always numbered from 0. Not searching then makes reading 7% faster.
    if 0 <= wanted < count and node_ids[<Py_ssize_t>wanted] == wanted:
        return <uint32_t>wanted
    while low < high:
        middle = (low + high) // 2
        if node_ids[middle] < wanted:
            low = middle + 1
        else:
            high = middle
    return low if low < count and node_ids[low] == wanted else NONE


def find_nodes(const double[::1] node_ids, const double[::1] wanted):
    """Return the index of each wanted id among the `node_ids`, which are distinct and ascending, or NONE."""
    cdef uint32_t[::1] nodes = np.empty(wanted.shape[0], np.uint32)
    cdef const double* first_id = &node_ids[0] if node_ids.shape[0] else NULL
    cdef Py_ssize_t i
    with nogil:
        for i in range(wanted.shape[0]):
            nodes[i] = find_node(first_id, node_ids.shape[0], wanted[i])
    return nodes.base
