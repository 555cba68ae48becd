# The tokeniser, which turns lines of text into sentences of word ids.
#
# It first lists the edges (the start and the end) of the words in a few kilobytes of text, without a branch
# for each word, and then looks those words up as one batch. An empty word, called a gap, holds the place of
# each <s> and </s>, so that item i of the list becomes id i of the output.

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from fastngram.base.machine cimport NONE, START, count_eight, list_eight, space_mask
from fastngram.text.word_table cimport BATCH, Batch, WordTable, resolve


cdef enum:
    CHUNK = 64  # the bytes whose edges are listed at once
    MAX_PENDING = 2 * BATCH - CHUNK - 8  # with up to this many edges pending, a chunk and a gap still fit

cdef extern from *:
    const int64_t LONGEST_LINE "((int64_t)1 << 31)"  # in bytes; edges have 32 bits, so they span twice this

cdef struct Lines:  # line i is data[starts[i]:ends[i]], and PADDING bytes after it are readable
    const uint8_t* data
    const int64_t* starts
    const int64_t* ends
    Py_ssize_t count

cdef struct Framing:
    bint bos         # whether a sentence opens with <s>
    bint eos         # whether it closes with </s>
    bint skip_blank  # whether a line without words is left out

cdef struct Encoding:  # what encode_into() fills
    uint32_t* ids
    int64_t* offsets
    Py_ssize_t sentences
    Py_ssize_t stray_markers  # how often <s> or </s> was written inside a line

cdef struct Pending:  # the words that have been found, but not yet looked up
    const uint8_t* base  # the edges are offsets from this address
    uint32_t* ids        # where the ids of these words go
    size_t count         # the number of edges, which is odd while a word continues past the last chunk
    bint has_markers     # whether any word so far was a written <s> or </s>
    uint32_t edges[2 * BATCH]


cdef inline size_t next_position(const Pending* pending, const Encoding* out) noexcept nogil:
    """Return the index in `out.ids` of the next word that is added."""
    return (pending.ids - out.ids) + pending.count // 2


cdef inline void add_gap(Pending* pending, uint32_t at) noexcept nogil:
    pending.edges[pending.count] = pending.edges[pending.count + 1] = at
    pending.count += 2


cdef inline void add_edges(Pending* pending, uint64_t edges, uint32_t at) noexcept nogil:
    """Add the edge at + i to `waiting`, for each set bit i of `edges`."""
    cdef uint32_t* out = pending.edges + pending.count
    cdef uint32_t i, mask
    for i in range(CHUNK // 8):
        mask = (edges >> 8 * i) & 255
        list_eight(out, mask, at + 8 * i)
        out += count_eight(mask)
    pending.count = out - pending.edges


cdef inline int look_up_pending(WordTable table, Pending* pending, bint grow) except -1 nogil:
    """Write the ids of the pending words to `pending.ids`. A word whose end is not known stays pending."""
    cdef size_t words = pending.count // 2
    cdef Batch batch = Batch(text=pending.base, edges=&pending.edges[0], size=words, has_gaps=True)
    pending.has_markers |= resolve(table, batch, pending.ids, grow, table.unk)
    pending.ids += words
    pending.count %= 2
    if pending.count:
        pending.edges[0] = pending.edges[2 * words]
    return 0


cdef inline int add_words(WordTable table, Pending* pending, const uint8_t* chunk, const uint8_t* end,
                          bint grow) except -1 nogil:
    """Add the words from `chunk` to `end` to `pending`, and look them up whenever it is full."""
    cdef uint64_t spaces
    cdef uint64_t after_space = 1
    while True:
        spaces = space_mask(chunk)
        if end - chunk < CHUNK:
            spaces |= ~0ULL << (end - chunk)
        add_edges(pending, spaces ^ (spaces << 1 | after_space), chunk - pending.base)
        if pending.count > MAX_PENDING:
            look_up_pending(table, pending, grow)
        if end - chunk < CHUNK:
            return 0
        chunk += CHUNK
        after_space = spaces >> 63


cdef inline int encode_into(WordTable table, Lines lines, Framing framing, bint grow,
                            Encoding* out) except -1 nogil:
    """Write the lines' sentences to `out`, and say whether some line has a written <s> or </s>.

    `out.ids` must have room for two ids for each line, and one for each word. No line may be longer than
    LONGEST_LINE. If `grow`, new words are added to the table.
    """
    cdef Pending pending
    cdef const uint8_t* start
    cdef Py_ssize_t i
    cdef size_t first_word
    pending.base = lines.data
    pending.ids = out.ids
    pending.count = 0
    pending.has_markers = False
    out.sentences = 0
    out.stray_markers = 0
    out.offsets[0] = 0

    for i in range(lines.count):
        start = lines.data + lines.starts[i]
        if pending.count + 2 > MAX_PENDING or not 0 <= start - pending.base < LONGEST_LINE - CHUNK:
            look_up_pending(table, &pending, grow)
            # Later lines may lie earlier in the buffer, so leave room before this line.
            pending.base = start - min(lines.starts[i], LONGEST_LINE // 2)
        add_gap(&pending, start - pending.base)
        first_word = next_position(&pending, out)
        add_words(table, &pending, start, lines.data + lines.ends[i], grow)
        if framing.skip_blank and next_position(&pending, out) == first_word:
            pending.count -= 2  # removes the gap that was added for <s>
            continue
        if framing.eos:
            add_gap(&pending, start - pending.base)
        out.sentences += 1
        out.offsets[out.sentences] = next_position(&pending, out)
    look_up_pending(table, &pending, grow)

    for i in range(out.sentences):
        out.ids[out.offsets[i]] = START if framing.bos else NONE
        if framing.eos:
            out.ids[out.offsets[i + 1] - 1] = table.eos
    if pending.has_markers:
        replace_written_markers(table, framing, out)
    return pending.has_markers


cdef inline void replace_written_markers(WordTable table, Framing framing, Encoding* out) noexcept nogil:
    """Rewrite `out` in place, without the <s> and </s> that were written in the text.

    An <s> at the start of a line opens the sentence, and a </s> at its end closes it. Repeats of them there
    are padding, and are dropped. Markers elsewhere become the unknown word, unless the line has only markers.
    """
    cdef uint32_t* ids = out.ids
    cdef Py_ssize_t start = 0  # where the next sentence to be read starts
    cdef Py_ssize_t size = 0   # the number of ids that have been written
    cdef Py_ssize_t i, j, words_start, words_end, markers
    cdef bint opened, closed, is_stray
    for i in range(out.sentences):
        words_start = start + 1
        words_end = out.offsets[i + 1] - framing.eos
        start = out.offsets[i + 1]
        opened = words_start < words_end and ids[words_start] == table.bos
        closed = words_start < words_end and ids[words_end - 1] == table.eos
        markers = 0
        for j in range(words_start, words_end):
            markers += ids[j] == table.bos or ids[j] == table.eos
        if markers == words_end - words_start:
            words_end = words_start
        while words_start < words_end and ids[words_start] == table.bos:
            words_start += 1
        while words_start < words_end and ids[words_end - 1] == table.eos:
            words_end -= 1

        ids[size] = START if framing.bos or opened else NONE
        size += 1
        for j in range(words_start, words_end):
            is_stray = ids[j] == table.bos or ids[j] == table.eos
            ids[size] = table.unk if is_stray else ids[j]
            out.stray_markers += is_stray
            size += 1
        if framing.eos or closed:
            ids[size] = table.eos
            size += 1
        out.offsets[i + 1] = size
