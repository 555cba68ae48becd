# The tokeniser's inner loop: words are found 64 bytes at a time, as the edges of a white-space mask.

from libc.stdint cimport uint8_t, uint64_t

from fastngram.base.machine cimport load64, lowest_bit, space_mask


cdef struct Cursor:
    const uint8_t* window
    const uint8_t* end
    uint64_t edges      # where a word starts or stops in the window, less those already given out
    uint64_t in_space   # whether the window ends in white space

cdef struct Word:
    const uint8_t* start
    size_t length

cdef struct Overlap:  # the bytes of whole words that two lines start and end with alike
    Py_ssize_t head
    Py_ssize_t tail


cdef inline bint is_space(uint8_t byte) noexcept nogil:
    return byte == 32 or 9 <= byte <= 13


cdef inline void read_window(Cursor* cursor) noexcept nogil:
    cdef uint64_t spaces = space_mask(cursor.window)
    cdef Py_ssize_t left = cursor.end - cursor.window
    if left < 64:
        spaces |= ~0ULL << left
    cursor.edges = spaces ^ (spaces << 1 | cursor.in_space)
    cursor.in_space = spaces >> 63


cdef inline void open_cursor(Cursor* cursor, const uint8_t* start, const uint8_t* end) noexcept nogil:
    """The caller guarantees PADDING readable bytes after `end`."""
    cursor.window, cursor.end, cursor.in_space = start, end, 1
    read_window(cursor)


cdef inline const uint8_t* next_edge(Cursor* cursor) noexcept nogil:
    cdef const uint8_t* edge
    while cursor.edges == 0:
        if cursor.end - cursor.window < 64:
            return NULL
        cursor.window += 64
        read_window(cursor)
    edge = cursor.window + lowest_bit(cursor.edges)
    cursor.edges &= cursor.edges - 1
    return edge


cdef inline bint next_word(Cursor* cursor, Word* word) noexcept nogil:
    word.start = next_edge(cursor)
    if word.start == NULL:
        return False
    word.length = next_edge(cursor) - word.start
    return True


cdef inline Py_ssize_t count_bits(uint64_t bits) noexcept nogil:
    bits -= bits >> 1 & 0x5555555555555555ULL
    bits = (bits & 0x3333333333333333ULL) + (bits >> 2 & 0x3333333333333333ULL)
    return ((bits + (bits >> 4)) & 0x0F0F0F0F0F0F0F0FULL) * 0x0101010101010101ULL >> 56


cdef inline Py_ssize_t count_words(const uint8_t* start, const uint8_t* end) noexcept nogil:
    cdef Cursor cursor
    open_cursor(&cursor, start, end)
    cdef Py_ssize_t edges = count_bits(cursor.edges)
    while cursor.end - cursor.window >= 64:
        cursor.window += 64
        read_window(&cursor)
        edges += count_bits(cursor.edges)
    return edges >> 1


cdef inline Overlap overlap_of(Word line, Word other) noexcept nogil:
    """Bytes are compared 8 at a time, and then given back up to white space."""
    cdef const uint8_t* end = line.start + line.length
    cdef const uint8_t* other_end = other.start + other.length
    cdef Py_ssize_t head = 0, tail = 0, most = min(line.length, other.length)
    while head + 8 <= most and load64(line.start + head) == load64(other.start + head):
        head += 8
    while head and not is_space(line.start[head - 1]):
        head -= 1
    while head + tail + 8 <= most and load64(end - tail - 8) == load64(other_end - tail - 8):
        tail += 8
    while tail and not is_space(end[-tail]):
        tail -= 1
    return Overlap(head, tail)
