"""The `name=value` fields of the lines of an HTK lattice."""

from libc.math cimport isnan
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memchr, memcmp, strlen

from fastngram.base.machine cimport choose_paths
from fastngram.strings.cursor cimport Cursor, WordSpan, next_word, open_cursor
from fastngram.strings.decimal cimport read_number

from collections import namedtuple

import numpy as np

choose_paths()

Fields = namedtuple("Fields", "numbers word_edges is_well_formed", module=__name__)

cdef enum:
    LONG_NAME_COUNT = 6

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


def scan(const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends, str numeric_names):
    """Return the `Fields` of the lines. `numeric_names` has the short names of the numbers to parse."""
    cdef Py_ssize_t lines = starts.shape[0]
    cdef double[:, ::1] numbers = np.full((len(numeric_names), lines), np.nan)
    cdef int64_t[:, ::1] word_edges = np.full((2, lines), -1, np.int64)
    cdef uint8_t[::1] is_well_formed = np.ones(lines, np.uint8)
    cdef int64_t[::1] row_of_name = np.full(256, -1, np.int64)  # a row of `numbers`
    cdef const uint8_t* equals_sign
    cdef const uint8_t* field_end
    cdef Cursor cursor
    cdef WordSpan field
    cdef Py_ssize_t line, row
    cdef uint8_t name
    cdef double number
    for row, name in enumerate(numeric_names.encode("ascii")):
        row_of_name[name] = row
    with nogil:
        for line in range(lines):
            open_cursor(&cursor, &data[starts[line]], &data[ends[line]])
            while next_word(&cursor, &field) and field.start[0] != c"#":
                equals_sign = <const uint8_t*>memchr(field.start, c"=", field.length)
                if equals_sign == NULL:
                    is_well_formed[line] = False
                    continue
                name = short_name(field.start, equals_sign - field.start)
                field_end = field.start + field.length
                if name == c"W":
                    if equals_sign[1] == c'"' and (field_end[-1] != c'"' or field_end == equals_sign + 2):
                        field_end = end_of_phrase(field_end, &data[ends[line]])
                        open_cursor(&cursor, field_end, &data[ends[line]])
                    word_edges[0, line] = equals_sign + 1 - &data[0]
                    word_edges[1, line] = field_end - &data[0]
                elif row_of_name[name] >= 0:
                    number = read_number(equals_sign + 1, field_end)
                    numbers[row_of_name[name], line] = number
                    if isnan(number):
                        is_well_formed[line] = False
    return Fields(
        numbers=dict(zip(numeric_names, numbers.base)),
        word_edges=word_edges.base,
        is_well_formed=is_well_formed.base.view(np.bool_),
    )
