"""Splitting CSV and TSV into cells, whether or not their writer quoted its fields.

A record is first read according to RFC 4180: a field may be enclosed in quotes, and a quote mark inside it is
doubled. But many writers of TSV quote nothing. So, unless the separator is one that forces writers to quote,
a record that is invalid under the RFC is read again as a single line whose quote marks are ordinary text.
This is decided separately for each record.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport free

from fastngram.base.growing cimport Growing, append
from fastngram.base.machine cimport choose_paths, find_any
from fastngram.strings.cursor cimport is_space
from fastngram.strings.decimal cimport is_digit

import numpy as np

choose_paths()

cdef enum Fault:  # the syntax errors; cells.py has their messages, by number
    NO_FAULT
    NOT_CLOSED
    NOT_DOUBLED

cdef struct Cell:
    int64_t start
    int64_t end
    int64_t has_doubled_quotes

cdef struct Record:
    int64_t cells_end  # the index after its last cell
    int64_t start      # in bytes, as is the end
    int64_t end

cdef struct Line:
    const uint8_t* start
    const uint8_t* end


cdef inline const uint8_t* find(const uint8_t* at, const uint8_t* end, uint8_t first, uint8_t second,
                                uint8_t third) noexcept nogil:
    """Return the position of the first byte that equals any of the three given bytes, or `end`."""
    cdef unsigned int skipped = 16
    while skipped == 16 and at < end:
        skipped = find_any(at, first, second, third)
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
    """Return a copy of the items as an array, with a row of `width` integers for each item."""
    if not numbers.size:
        return np.empty((0, width), np.int64)
    return np.array(<int64_t[:numbers.size, :width]><int64_t*>numbers.items, dtype=np.int64)


@cython.final
cdef class Splitter:
    """The splitter of one file, which takes a block at a time.

    Args:
        separator: The byte that separates the fields.
        always_quotes: Whether the writer must have quoted its fields, so that a stray quote mark is an error.
        keyed_text: Whether a record is an id followed by a text, which may contain unquoted separators.
        width: The number of cells in the file's first record, if the splitter starts after that.
    """

    cdef uint8_t separator
    cdef bint always_quotes
    cdef bint keyed_text
    cdef Py_ssize_t width  # the number of cells in the first record, or 0 until that is read
    cdef bint has_stray_quotes  # whether the file has had a quote mark that is ordinary text
    cdef const uint8_t* text
    cdef const uint8_t* at
    cdef const uint8_t* end
    cdef Growing cells
    cdef Growing records
    # The start of the block's first multi-line record whose lines could also be separate records, or -1.
    cdef readonly Py_ssize_t ambiguous_byte

    def __init__(self, uint8_t separator, bint always_quotes, bint keyed_text, Py_ssize_t width=0):
        self.width = width
        self.separator = separator
        self.always_quotes = always_quotes
        self.keyed_text = keyed_text

    def __dealloc__(self):
        free(self.cells.items)
        free(self.records.items)

    def split(self, const uint8_t[::1] data, Py_ssize_t start, Py_ssize_t end, bint is_last):
        """Split data[start:end] into cells, skipping blank records and stopping at a record with a Fault.

        Return an array with a row for each Cell, an array with a row for each Record, the Fault, and the
        offset of the record that has the Fault. Unless the block `is_last`, NOT_CLOSED means that the record
        may continue in the next block.
        """
        cdef const uint8_t* record = &data[start]
        cdef size_t first_cell
        cdef int fault = NO_FAULT
        self.text = &data[0]
        self.end = &data[end]
        self.cells.size = self.records.size = 0
        self.ambiguous_byte = -1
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
        """Add the cells of one record, leave `at` on its line end, and return a Fault."""
        cdef size_t first_cell = self.cells.size
        cdef int fault = self.read_fields(start, self.end, True)
        if self.always_quotes:
            return fault

        # Decide between this reading, which obeyed the quotes, and reading the first line alone.
        cdef Line line = self.line_at(start)
        cdef bint spans_lines = fault == NOT_CLOSED or self.at > line.end
        cdef bint has_all_cells = self.width == 0 or <Py_ssize_t>(self.cells.size - first_cell) >= self.width
        cdef bint may_be_one_line = spans_lines and self.could_be_records(line)
        if not (may_be_one_line and (self.has_stray_quotes or self.keys_are_alike(line))):
            if fault == NOT_CLOSED and not is_last:
                return fault
            if not fault and has_all_cells:
                if may_be_one_line and self.ambiguous_byte < 0:
                    self.ambiguous_byte = start - self.text
                return NO_FAULT
        self.has_stray_quotes = True
        self.cells.size = first_cell
        return self.read_fields(start, line.end, False)

    cdef inline int read_fields(self, const uint8_t* start, const uint8_t* end,
                                bint obeys_quotes) except -1 nogil:
        """Add the cells of a record, and return a Fault. Unless `obeys_quotes`, every separator splits."""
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
        """Add the cell that starts at a quote mark, and return a Fault."""
        cdef const uint8_t* start = self.at + 1
        cdef const uint8_t* quote = start
        cdef bint has_doubled_quotes = False
        while True:
            quote = find(quote, end, c'"', c'"', c'"')
            if quote == end:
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
        """Say whether the last record is blank. In a table of one column, only an empty line is blank."""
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

    # Deciding whether a quote mark that is not closed on its line starts a multi-line field, or is plain text

    cdef inline Line line_at(self, const uint8_t* start) noexcept nogil:
        start = min(start, self.end)
        return Line(start, find(start, self.end, c"\n", c"\n", c"\n"))

    cdef bint could_be_records(self, Line line) noexcept nogil:
        """Say whether this line and the next both have as many separators as a whole record."""
        cdef Py_ssize_t separators = occurrences(line, self.separator)
        if separators == 0 or (self.width and separators != self.width - 1):
            return False
        return occurrences(self.line_at(line.end + 1), self.separator) == separators

    cdef bint keys_are_alike(self, Line line) noexcept nogil:
        """Say whether this line and the next start with ids of the same form, such as `u9` and `u10`."""
        cdef Line key = self.key_of(line)
        cdef Line other = self.key_of(self.line_at(line.end + 1))
        if not has_digit(key) or not has_digit(other) or occurrences(key, c" ") or occurrences(other, c" "):
            return False
        cdef bint have_same_length = other.end - other.start == key.end - key.start
        return have_same_length or (key.start[0] == other.start[0] and not is_digit(key.start[0]))

    cdef inline Line key_of(self, Line line) noexcept nogil:
        """Return the line's first field."""
        return Line(line.start, find(line.start, line.end, self.separator, self.separator, self.separator))


def undouble_quotes(uint8_t[::1] data, int64_t[:, ::1] cells):
    """Replace each doubled quote mark by a single mark, in place. The freed bytes become spaces."""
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
