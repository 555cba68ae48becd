# Iterating over the words of a text. For each window of 64 bytes, a bit mask marks the white space. Words
# start and end at the edges of that mask: the bits that differ from the previous bit.

from libc.stdint cimport uint8_t, uint64_t

from fastngram.base.machine cimport lowest_bit, space_mask


cdef struct Cursor:
    const uint8_t* window  # the 64 bytes that are being read
    const uint8_t* end
    uint64_t edges         # a bit for each start or end of a word in the window that is not yet returned
    uint64_t in_space      # whether the window ends in white space

cdef struct WordSpan:
    const uint8_t* start
    size_t length


cdef inline bint is_space(uint8_t byte) noexcept nogil:
    """Say whether the byte is ASCII white space: a space, or one of TAB, LF, VT, FF and CR."""
    return byte == 32 or 9 <= byte <= 13


cdef inline void read_window(Cursor* cursor) noexcept nogil:
    """Find the edges in the cursor's window. Bytes past the end of the text count as white space."""
    cdef uint64_t spaces = space_mask(cursor.window)
    cdef Py_ssize_t remaining = cursor.end - cursor.window
    if remaining < 64:
        spaces |= ~0ULL << remaining
    cursor.edges = spaces ^ (spaces << 1 | cursor.in_space)
    cursor.in_space = spaces >> 63


cdef inline void open_cursor(Cursor* cursor, const uint8_t* start, const uint8_t* end) noexcept nogil:
    """Put `cursor` before the first word of a text. PADDING bytes after `end` must be readable."""
    cursor.window = start
    cursor.end = end
    cursor.in_space = 1
    read_window(cursor)


cdef inline const uint8_t* next_edge(Cursor* cursor) noexcept nogil:
    """Return the next position at which a word starts or ends, or NULL at the end of the text."""
    cdef const uint8_t* edge
    while cursor.edges == 0:
        if cursor.end - cursor.window < 64:
            return NULL
        cursor.window += 64
        read_window(cursor)
    edge = cursor.window + lowest_bit(cursor.edges)
    cursor.edges &= cursor.edges - 1  # clears the lowest bit
    return edge


cdef inline bint next_word(Cursor* cursor, WordSpan* word) noexcept nogil:
    """Store the next word in `word`, and say whether there was a next word.

    """
    word.start = next_edge(cursor)
    if word.start == NULL:
        return False
    word.length = next_edge(cursor) - word.start
    return True
