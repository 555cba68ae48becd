"""Finding the prefix and the suffix that a line shares with earlier lines.

In an N-best list, a hypothesis nearly always starts like one earlier hypothesis and ends like another. A
token's score depends only on its window, which is the token and the `context` words before it. So a line has
three parts:

    shared prefix    the words that an earlier line starts with too. They have that line's scores.
    unshared middle  the tokens that must be looked up
    shared suffix    the tokens whose whole window is at the end of an earlier line too

A line's excerpt is its unshared middle, together with the context before that. Lines are compared as bytes,
so only the excerpts are ever split into words. Hashes only propose the earlier lines, and the bytes are then
compared. So a hash collision costs time, but changes no result.

Bytes are loaded 8 or 64 at a time, so a load may reach up to 64 bytes past the end of a line. The buffer must
therefore end in PADDING spare bytes, as that of `Spans` does. The extra bytes never affect a result.

On x86, setup.py compiles this module a second time with AVX2 and BMI, which speed up the bit masks.
`fastest_build` in base/processor.py chooses between the two builds.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from fastngram.base.machine cimport (NONE, choose_paths, count_bits, difference_mask, highest_bit, load32,
                                     load64, lowest_bit, nth_bit, space_mask)

import numpy as np

choose_paths()

cdef enum:
    TABLE_BITS = 12
    STRIDE = 16        # a line's prefixes and suffixes are hashed at every multiple of this many bytes
    MASK_BYTES = 64    # the bytes that one bit mask covers
    TRIAL_LINES = 256  # after this many lines it is clear whether the search saves time
    COPY_CHUNK = 16    # the number of indices that are copied at once
    # Hashing for a shared suffix skips the shared prefix, whose scores are known, except for this many bytes
    # at its end. Those bytes hold context of the next tokens, which a shared suffix has to match too.
    OVERLAP = 32

cdef double MAX_EXCERPT_SHARE = 0.8  # the search gives up if the excerpts hold more of the tokens than this

cdef struct Line:
    const uint8_t* start
    Py_ssize_t length

cdef struct Plan:  # how one line is divided. Its tokens are its words and </s>.
    uint32_t prefix_row  # the earlier line that has the shared prefix
    uint32_t suffix_row  # the earlier line that has the shared suffix
    uint32_t prefix      # the number of tokens in each of the three parts
    uint32_t middle
    uint32_t suffix
    uint32_t context     # the number of words that the excerpt has before the middle


# Finding the earlier lines

cdef inline uint64_t extend_hash(uint64_t hashed, uint64_t first, uint64_t second) noexcept nogil:
    return (hashed + first) * 0x9E3779B97F4A7C15ULL + second * 0xC2B2AE3D27D4EB4FULL


cdef inline uint32_t exchange_row(uint64_t* table, uint64_t hashed, uint32_t row,
                                  uint32_t default_row) noexcept nogil:
    """Store a row under a hash. Return the row that had that hash before, or else `default_row`."""
    cdef uint64_t* entry = table + (hashed >> (64 - TABLE_BITS))
    cdef uint64_t earlier = entry[0]
    entry[0] = (hashed >> 32 << 32) | row
    return <uint32_t>earlier if (earlier ^ hashed) >> 32 == 0 else default_row


cdef inline uint32_t previous_row(uint32_t row) noexcept nogil:
    """Return the row to compare with if no hash matches. Row 0 gets itself, and is compared with nothing."""
    return row - 1 if row > 0 else 0


cdef inline uint64_t first_bytes(const uint8_t* text, Py_ssize_t count) noexcept nogil:
    """Return the first `count` bytes of the text, up to eight, padded with zeros. Eight are always read."""
    return load64(text) if count >= 8 else load64(text) & ((1ULL << 8 * max(count, 0)) - 1)


cdef inline uint32_t find_prefix_row(uint64_t* table, Line line, uint32_t row) noexcept nogil:
    """Return the latest row that shares the longest prefix with the line, judging by hashes."""
    cdef uint32_t match = previous_row(row)
    cdef uint64_t hashed = 1
    cdef const uint8_t* at = line.start
    cdef Py_ssize_t remaining = line.length
    while remaining >= STRIDE:
        hashed = extend_hash(hashed, load64(at), load64(at + 8))
        match = exchange_row(table, hashed, row, match)
        at += STRIDE
        remaining -= STRIDE
    hashed = extend_hash(hashed, first_bytes(at, remaining), first_bytes(at + 8, remaining - 8))
    return exchange_row(table, hashed, row, match)


cdef inline uint32_t find_suffix_row(uint64_t* table, Line line, uint32_t row) noexcept nogil:
    """Return the latest row that shares the longest suffix with the line, judging by hashes."""
    cdef uint32_t match = previous_row(row)
    cdef uint64_t hashed = 1
    cdef Py_ssize_t remaining = line.length
    while remaining >= STRIDE:
        remaining -= STRIDE
        hashed = extend_hash(hashed, load64(line.start + remaining), load64(line.start + remaining + 8))
        match = exchange_row(table, hashed, row, match)
    return match


cdef inline Py_ssize_t shared_prefix_bytes(Line line, Line earlier) noexcept nogil:
    """Return the length in bytes of the longest common prefix of two lines."""
    cdef Py_ssize_t shorter_length = min(line.length, earlier.length)
    cdef Py_ssize_t shared = 0
    cdef uint64_t differences
    while shared < shorter_length:
        differences = difference_mask(line.start + shared, earlier.start + shared)
        if differences:
            return min(shared + lowest_bit(differences), shorter_length)
        shared += MASK_BYTES
    return shorter_length


cdef inline Py_ssize_t shared_suffix_bytes(Line line, Line earlier) noexcept nogil:
    """Return the length in bytes of the longest common suffix of two lines."""
    cdef Py_ssize_t shorter_length = min(line.length, earlier.length)
    cdef const uint8_t* line_bytes = line.start + line.length - shorter_length
    cdef const uint8_t* earlier_bytes = earlier.start + earlier.length - shorter_length
    cdef Py_ssize_t remaining = shorter_length
    cdef Py_ssize_t size
    cdef uint64_t differences
    while remaining:
        size = min(remaining, MASK_BYTES)
        remaining -= size
        differences = difference_mask(line_bytes + remaining, earlier_bytes + remaining)
        differences &= ~0ULL >> (MASK_BYTES - size)
        if differences:
            return shorter_length - remaining - highest_bit(differences) - 1
    return shorter_length


# Counting words. A word's end is the byte after it, and `ends` has a bit for each byte of a line.

cdef inline Py_ssize_t mark_word_ends(Line line, uint64_t* ends) noexcept nogil:
    """Set the bit in `ends` of each word's end, and return the number of words."""
    cdef Py_ssize_t last = line.length // MASK_BYTES
    cdef Py_ssize_t words = 0
    cdef uint64_t after_space = 1
    cdef uint64_t spaces
    cdef Py_ssize_t i
    for i in range(last + 1):
        spaces = space_mask(line.start + MASK_BYTES * i)
        if i == last:
            spaces |= ~0ULL << (line.length % MASK_BYTES)
        ends[i] = spaces & ~(spaces << 1 | after_space)
        after_space = spaces >> 63
        words += count_bits(ends[i])
    return words


cdef inline Py_ssize_t ends_before(const uint64_t* ends, size_t byte) noexcept nogil:
    """Return the number of words that end before this byte."""
    cdef Py_ssize_t count = count_bits(ends[byte // MASK_BYTES] & ((1ULL << byte % MASK_BYTES) - 1))
    cdef size_t i
    for i in range(byte // MASK_BYTES):
        count += count_bits(ends[i])
    return count


cdef inline Py_ssize_t end_of_words(const uint64_t* ends, Py_ssize_t count) noexcept nogil:
    """Return the offset of the byte after the first `count` words."""
    cdef Py_ssize_t i = 0
    if count == 0:
        return 0
    while count_bits(ends[i]) < count:
        count -= count_bits(ends[i])
        i += 1
    return MASK_BYTES * i + nth_bit(ends[i], count - 1)


cdef inline Line without_markers(Line line) noexcept nogil:
    """Return a line without the `<s>` and `</s>` that may enclose its words."""
    if line.length > 3 and load32(line.start) == load32(<const uint8_t*>b"<s> "):
        line = Line(line.start + 4, line.length - 4)
    cdef const uint8_t* end = line.start + line.length
    if line.length > 4 and load32(end - 4) == load32(<const uint8_t*>b"</s>") and (end - 5)[0] == c" ":
        line.length -= 5
    return line


@cython.final
cdef class SharedParts:
    """Divides each line of a block into its shared prefix, unshared middle and shared suffix."""

    cdef const uint8_t[::1] data
    cdef Line* lines
    cdef Plan* plans
    cdef Py_ssize_t count    # the number of lines that have a plan
    cdef Py_ssize_t context  # the number of words before a token that its score depends on
    cdef uint64_t[:, ::1] tables  # two hash tables of rows: by prefix, and by suffix
    cdef uint64_t[::1] word_ends
    cdef int64_t[:, ::1] excerpt_edges
    cdef Py_ssize_t excerpts
    cdef Py_ssize_t tokens
    cdef Py_ssize_t excerpt_tokens
    cdef list buffers  # keeps alive the memory that `lines` and `plans` point into

    def find_excerpts(self, const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends,
                      Py_ssize_t context):
        """Return the starts and the ends of the excerpts, or None if the lines are to be scored whole.

        Line i is `data[starts[i] : ends[i]]`. The plans of any earlier call are discarded.
        """
        self.count = self.excerpts = self.tokens = self.excerpt_tokens = 0
        cdef Py_ssize_t count = starts.shape[0]
        cdef uint8_t[::1] lines = np.empty((count + 1) * sizeof(Line), np.uint8)
        cdef uint8_t[::1] plans = np.empty((count + 1) * sizeof(Plan), np.uint8)
        self.buffers = [lines, plans]
        self.lines = <Line*>&lines[0]
        self.plans = <Plan*>&plans[0]
        self.data = data
        self.context = context
        self.tables = np.zeros((2, 1 << TABLE_BITS), np.uint64)
        self.word_ends = np.empty(np.subtract(ends, starts).max(initial=0) // MASK_BYTES + 1, np.uint64)
        self.excerpt_edges = np.empty((2, count), np.int64)
        cdef Py_ssize_t row
        with nogil:
            for row in range(count):
                if row >= TRIAL_LINES and self.excerpt_tokens > MAX_EXCERPT_SHARE * self.tokens:
                    break
                self.lines[row] = without_markers(Line(&data[starts[row]], ends[row] - starts[row]))
                self.plan_line(row)
                self.count += 1
        if self.count < count:  # the search gave up, because the lines share too little
            return None
        # The whole lines and the excerpts, each with its <s>, must have few enough tokens for 32-bit indices.
        if self.tokens + 2 * count + self.excerpt_tokens >= NONE:
            return None
        return self.excerpt_edges.base[:, :self.excerpts]

    cdef inline void plan_line(self, uint32_t row) noexcept nogil:
        """Fill in the line's Plan, and add its excerpt if it has an unshared middle."""
        cdef Line line = self.lines[row]
        cdef Plan* plan = self.plans + row
        cdef uint32_t match = find_prefix_row(&self.tables[0, 0], line, row)
        cdef Py_ssize_t prefix_bytes = shared_prefix_bytes(line, self.lines[match]) if row else 0
        cdef bint is_duplicate = row > 0 and prefix_bytes == line.length == self.lines[match].length
        if is_duplicate:  # all its tokens, even </s>, are a shared prefix
            plan.prefix_row = plan.suffix_row = match
            plan.prefix = tokens_of(self.plans + match)
            plan.middle = plan.suffix = plan.context = 0
            self.tokens += plan.prefix
            return
        plan.prefix_row = match
        cdef Py_ssize_t skipped = max(prefix_bytes - OVERLAP, 0)
        cdef Line rest = Line(line.start + skipped, line.length - skipped)
        plan.suffix_row = find_suffix_row(&self.tables[1, 0], rest, row)
        cdef Py_ssize_t suffix_bytes = shared_suffix_bytes(line, self.lines[plan.suffix_row]) if row else 0

        cdef uint64_t* ends = &self.word_ends[0]
        cdef Py_ssize_t words = mark_word_ends(line, ends)
        cdef Py_ssize_t prefix = ends_before(ends, prefix_bytes)
        # The shared tokens are the words that end in the shared bytes, minus one because the first such word
        # may start before those bytes, plus one for </s>.
        cdef Py_ssize_t shared_tokens = (
            words - ends_before(ends, line.length - suffix_bytes) if suffix_bytes else 0
        )
        plan.prefix = prefix
        plan.suffix = min(max(shared_tokens - self.context, 0), words + 1 - prefix)
        plan.middle = words + 1 - prefix - plan.suffix
        plan.context = min(prefix, self.context)
        self.tokens += words + 1
        if plan.middle:
            self.add_excerpt(line, prefix - plan.context, min(prefix + plan.middle, words))

    cdef inline void add_excerpt(self, Line line, Py_ssize_t first_word, Py_ssize_t end_word) noexcept nogil:
        cdef Py_ssize_t line_start = line.start - &self.data[0]
        self.excerpt_edges[0, self.excerpts] = line_start + end_of_words(&self.word_ends[0], first_word)
        self.excerpt_edges[1, self.excerpts] = line_start + end_of_words(&self.word_ends[0], end_word)
        self.excerpts += 1
        self.excerpt_tokens += end_word - first_word + 1

    def whole_line_indices(self, uint32_t[::1] ids, const int64_t[::1] excerpt_offsets):
        """Return `(indices, offsets)`, such that `excerpt_scores[indices]` scores the whole lines.

        `ids` and `excerpt_offsets` are the excerpts of find_excerpts(), each encoded between <s> and </s>.
        `excerpt_scores` stands for the scores of `ids`. Line i has `indices[offsets[i] : offsets[i + 1]]`.

        This overwrites part of `ids`. An excerpt's <s> becomes NONE, which costs no lookup, if the excerpt
        starts in the middle of its line. Its </s> becomes NONE if its line ends in a shared suffix.

        The result is None if the tokeniser has dropped a marker that was written in an excerpt.
        """
        cdef uint32_t[::1] indices = np.empty(self.tokens + self.count + COPY_CHUNK, np.uint32)
        cdef int64_t[::1] offsets = np.zeros(self.count + 1, np.int64)
        cdef Py_ssize_t excerpt = 0
        cdef Py_ssize_t row, i, first, end
        cdef uint32_t* out
        cdef Plan plan
        if excerpt_offsets.shape[0] != self.excerpts + 1:
            return None
        if ids.shape[0] != self.excerpt_tokens + self.excerpts:
            return None
        with nogil:
            for row in range(self.count):
                plan = self.plans[row]
                out = &indices[offsets[row]]
                offsets[row + 1] = offsets[row] + 1 + tokens_of(&plan)
                out[0] = 0  # the index of the first excerpt's <s>, which serves every line
                out = copy_indices(out + 1, &indices[offsets[plan.prefix_row] + 1], plan.prefix)
                if plan.middle:
                    first = excerpt_offsets[excerpt]
                    end = excerpt_offsets[excerpt + 1]
                    excerpt += 1
                    for i in range(plan.middle):
                        out[i] = first + 1 + plan.context + i
                    out += plan.middle
                    if plan.prefix > plan.context:
                        ids[first] = NONE
                    if plan.suffix:
                        ids[end - 1] = NONE
                copy_indices(out, &indices[offsets[plan.suffix_row + 1] - plan.suffix], plan.suffix)
        return indices.base[:offsets[self.count]], offsets.base


cdef inline uint32_t tokens_of(const Plan* plan) noexcept nogil:
    return plan.prefix + plan.middle + plan.suffix


cdef inline uint32_t* copy_indices(uint32_t* out, const uint32_t* source, Py_ssize_t count) noexcept nogil:
    """Copy `count` indices, and return the end of the copy. Up to COPY_CHUNK more are overwritten.

    Whole chunks are copied, because a memcpy of constant size compiles to a few vector moves. A chunk of
    `source` may then run into `out`, and memcpy forbids overlap, so each chunk goes through a local array.
    """
    cdef uint32_t chunk[COPY_CHUNK]
    cdef Py_ssize_t done = 0
    while done < count:
        memcpy(chunk, source + done, sizeof(chunk))
        memcpy(out + done, chunk, sizeof(chunk))
        done += COPY_CHUNK
    return out + count
