"""Splitting CSV and TSV into cells, however their writer dealt with quote marks.

A record is first read as RFC 4180 has it: a field may stand in quotes, inside which a quote mark is doubled.
But many writers of TSV quote nothing. So where the separator allows it, a record that is not valid in that
way is one line, whose quote marks are part of its text. This is decided anew for each record.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport free
from libc.string cimport memchr

from fastngram.base.growing cimport Growing, append
from fastngram.base.machine cimport choose_paths, find_any
from fastngram.strings.cursor cimport is_space
from fastngram.strings.decimal cimport is_digit

import numpy as np

choose_paths()

cdef enum Fault:  # as in cells.py
    NO_FAULT
    NOT_CLOSED
    NOT_DOUBLED

cdef struct Cell:
    int64_t start
    int64_t end
    int64_t has_doubled_quotes

cdef struct Record:
    int64_t cells_end
    int64_t start  # byte
    int64_t end

cdef struct Line:
    const uint8_t* start
    const uint8_t* end


cdef inline const uint8_t* find(const uint8_t* at, const uint8_t* end, uint8_t one, uint8_t other,
                                uint8_t third) noexcept nogil:
    """Return the first byte that is any of three, or `end`."""
    cdef unsigned int skipped = 16
    while skipped == 16 and at < end:
        skipped = find_any(at, one, other, third)
        at += skipped
    return min(at, end)


cdef inline Py_ssize_t occurrences(Line line, uint8_t byte) noexcept nogil:
    cdef Py_ssize_t count = 0
    cdef Py_ssize_t i
    for i in range(line.end - line.start):
        count += line.start[i] == byte
    return count


cdef inline bint has_digit(Line key) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(key.end - key.start):
        if is_digit(key.start[i]):
            return True
    return False


cdef object as_array(const Growing* numbers, Py_ssize_t width):
    """Return a copy of items that are each `width` integers, with a row for each."""
    if not numbers.size:
        return np.empty((0, width), np.int64)
    return np.array(<int64_t[:numbers.size, :width]><int64_t*>numbers.items, dtype=np.int64)


@cython.final
cdef class Splitter:
    """Splits one file, a block at a time.

    Args:
        separator: Its byte.
        always_quotes: Whether the writer must have quoted, so that a stray quote mark is a fault.
        keyed_text: Whether a record is an id and then a text, which may hold the separator without quotes.
    """

    cdef uint8_t separator
    cdef bint always_quotes
    cdef bint keyed_text
    cdef Py_ssize_t width  # the cells of the first record, or 0 before that
    cdef bint has_stray_quotes
    cdef const uint8_t* text
    cdef const uint8_t* at
    cdef const uint8_t* end
    cdef Growing cells
    cdef Growing records
    cdef readonly Py_ssize_t doubtful_byte  # of a record in this block whose lines could each be one, or -1

    def __init__(self, uint8_t separator, bint always_quotes, bint keyed_text):
        self.separator = separator
        self.always_quotes = always_quotes
        self.keyed_text = keyed_text

    def __dealloc__(self):
        free(self.cells.items)
        free(self.records.items)

    def split(self, const uint8_t[::1] data, Py_ssize_t start, Py_ssize_t end, bint is_last):
        """Return the cells of data[start:end] up to a record with a Fault, and without blank records.

        The result has a row for each Cell, a row for each Record, the Fault, and the byte at
        which its record starts. Unless the block `is_last`, NOT_CLOSED asks for more of the file.
        """
        cdef const uint8_t* record = &data[start]
        cdef size_t first_cell
        cdef int fault = NO_FAULT
        self.text = &data[0]
        self.end = &data[end]
        self.cells.size = self.records.size = 0
        self.doubtful_byte = -1
        with nogil:
            while record < self.end:
                first_cell = self.cells.size
                fault = self.read_record(record, is_last)
                if fault or self.is_blank(first_cell, record):
                    self.cells.size = first_cell
                else:
                    (<Record*>append(&self.records, sizeof(Record)))[0] = Record(
                        self.cells.size, record - self.text, self.at - self.text
                    )
                    self.width = self.width or self.cells.size - first_cell
                if fault:
                    break
                record = min(self.at + 1, self.end)
        return as_array(&self.cells, 3), as_array(&self.records, 3), fault, record - self.text

    cdef inline int read_record(self, const uint8_t* start, bint is_last) except -1 nogil:
        """Add the cells of a record, leave `at` on its line end, and return a Fault."""
        cdef size_t first_cell = self.cells.size
        cdef int fault = self.read_fields(start, self.end, True)
        if self.always_quotes:
            return fault
        cdef Line line = self.line_at(start)
        cdef bint spans_lines = fault == NOT_CLOSED or self.at > line.end
        cdef bint fits = self.width == 0 or <Py_ssize_t>(self.cells.size - first_cell) >= self.width
        cdef bint may_be_one_line = spans_lines and self.could_be_records(line)
        if not (may_be_one_line and (self.has_stray_quotes or self.keys_are_alike(line))):
            if fault == NOT_CLOSED and not is_last:
                return fault
            if not fault and fits:
                if may_be_one_line and self.doubtful_byte < 0:
                    self.doubtful_byte = start - self.text
                return NO_FAULT
        self.has_stray_quotes = True
        self.cells.size = first_cell
        return self.read_fields(start, line.end, False)

    cdef inline int read_fields(self, const uint8_t* start, const uint8_t* end,
                                bint obeys_quotes) except -1 nogil:
        """Add cells up to a line end. Without `obeys_quotes`, no quote mark hides a separator."""
        cdef uint8_t separator = self.separator
        cdef const uint8_t* field_end
        cdef int fault
        self.at = start
        while True:
            while self.at < end and self.at[0] == c" " and separator != c" ":
                self.at += 1
            start = self.at
            if start == end or start[0] != c'"':
                self.read_unquoted(end, separator)
            elif obeys_quotes:
                fault = self.read_quoted(end)
                if fault:
                    return fault
            else:
                field_end = find(start, end, separator, separator, separator)
                if self.read_quoted(field_end):
                    self.at = start
                    self.read_unquoted(end, separator)
            if self.at == end or self.at[0] == c"\n":
                return NO_FAULT
            self.at += 1
            if self.keyed_text:
                separator = c"\n"

    cdef inline int read_unquoted(self, const uint8_t* end, uint8_t separator) except -1 nogil:
        cdef const uint8_t* start = self.at
        self.at = find(start, end, separator, c"\n", c'"')
        if self.at < end and self.at[0] == c'"':
            self.has_stray_quotes = True
            self.at = find(self.at, end, separator, c"\n", c"\n")
        return self.add_cell(start, self.at, False)

    cdef inline int read_quoted(self, const uint8_t* end) except -1 nogil:
        """Add the cell that opens at a quote mark, and return a Fault."""
        cdef const uint8_t* start = self.at + 1
        cdef const uint8_t* quote = start
        cdef bint has_doubled_quotes = False
        while True:
            quote = <const uint8_t*>memchr(quote, c'"', end - quote)
            if quote == NULL:
                return NOT_CLOSED
            self.at = quote + 1
            self.at += self.at < end and self.at[0] == c"\r" and self.at[1] == c"\n"
            if self.at == end or self.at[0] == self.separator or self.at[0] == c"\n":
                return self.add_cell(start, quote, has_doubled_quotes)
            if self.at[0] != c'"':
                return NOT_DOUBLED
            has_doubled_quotes = True
            quote += 2

    cdef inline int add_cell(self, const uint8_t* start, const uint8_t* end,
                             bint has_doubled_quotes) except -1 nogil:
        cdef Cell* cell = <Cell*>append(&self.cells, sizeof(Cell))
        cell[0] = Cell(start - self.text, end - self.text, has_doubled_quotes)
        return NO_FAULT

    cdef inline bint is_blank(self, size_t first_cell, const uint8_t* record) noexcept nogil:
        """Say whether the last record has no text. In a table of one column, only an empty line has none."""
        cdef const Cell* cells = <const Cell*>self.cells.items
        cdef size_t i
        cdef int64_t byte
        if self.width == 1:
            return self.at == record + (record[0] == c"\r")
        for i in range(first_cell, self.cells.size):
            for byte in range(cells[i].start, cells[i].end):
                if not is_space(self.text[byte]):
                    return False
        return True

    # Whether a quote mark that its line leaves open encloses a line end, or is only part of the text

    cdef inline Line line_at(self, const uint8_t* start) noexcept nogil:
        start = min(start, self.end)
        return Line(start, find(start, self.end, c"\n", c"\n", c"\n"))

    cdef bint could_be_records(self, Line line) noexcept nogil:
        """Say whether a line and the next each have the separators of a whole record."""
        cdef Py_ssize_t separators = occurrences(line, self.separator)
        if separators == 0 or (self.width and separators != self.width - 1):
            return False
        return occurrences(self.line_at(line.end + 1), self.separator) == separators

    cdef bint keys_are_alike(self, Line line) noexcept nogil:
        """Say whether a line and the next start with ids of one kind, such as `u9` and `u10`."""
        cdef Line key = self.key_of(line)
        cdef Line other = self.key_of(self.line_at(line.end + 1))
        if not has_digit(key) or not has_digit(other) or occurrences(key, c" ") or occurrences(other, c" "):
            return False
        cdef Py_ssize_t growth = (other.end - other.start) - (key.end - key.start)
        return growth == 0 or (key.start[0] == other.start[0] and not is_digit(key.start[0]))

    cdef inline Line key_of(self, Line line) noexcept nogil:
        return Line(line.start, find(line.start, line.end, self.separator, self.separator, self.separator))


def undouble_quotes(uint8_t[::1] data, int64_t[:, ::1] cells):
    """Make each doubled quote mark one, in place. The bytes that this frees become spaces."""
    cdef Py_ssize_t i
    cdef int64_t source, target
    with nogil:
        for i in range(cells.shape[0]):
            if not cells[i, 2]:
                continue
            source = target = cells[i, 0]
            while source < cells[i, 1]:
                data[target] = data[source]
                source += 2 if data[source] == c'"' else 1
                target += 1
            cells[i, 1] = target
            while target < source:
                data[target] = c" "
                target += 1
