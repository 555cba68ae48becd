# The fields of a word table, and the first level of its lookup. word_table.pyx has the design.

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from fastngram.base.machine cimport load32, load64
from fastngram.strings.cursor cimport WordSpan


cdef enum:
    BATCH = 768  # words that are looked up together: about 4 kB of text
    INLINE_BYTES = 11  # the longest word that is stored inside its entry

cdef struct Entry:
    uint64_t head  # the word's first 8 bytes
    uint32_t tail  # its next 3 bytes and its length, or a hash for a longer word; 0 in a free entry
    uint32_t id

cdef struct KeyMask:  # for one word length: selects the word's own bytes from the 12 at its start
    uint64_t head
    uint32_t tail
    uint32_t length  # as it is stored in Entry.tail

cdef struct Batch:  # word i is text[edges[2 * i]:edges[2 * i + 1]]
    const uint8_t* text
    const uint32_t* edges
    Py_ssize_t size
    bint has_gaps  # whether an empty word is a gap, which only holds a place and is not looked up


cdef class WordTable:
    cdef readonly object entry_array, common_array, text_array, offset_array
    cdef readonly Py_ssize_t size
    cdef public uint32_t bos, eos, unk
    cdef public bint holds_hashes  # whether ordinary words are stored as hashes; see `spelled_hashes`
    cdef Entry* entries  # all words, with linear probing
    cdef Entry* common   # a direct-mapped cache of the common words
    cdef uint8_t* text
    cdef int64_t* offsets
    cdef size_t capacity, text_capacity
    cdef int common_shift
    cdef KeyMask masks[2][INLINE_BYTES + 2]  # indexed by Batch.has_gaps, and by the word's length

    cdef int adopt(self, entries, common, text, offsets) except -1
    cdef int reserve(self, size_t words, size_t text_bytes) except -1
    cdef uint32_t search(self, WordSpan word) noexcept nogil
    cdef uint32_t search_unpadded(self, WordSpan word) noexcept nogil
    cdef uint32_t search_entries(self, WordSpan word, Entry key) noexcept nogil
    cdef uint32_t search_by_hash(self, WordSpan word) noexcept nogil
    cdef int add(self, WordSpan word, Entry key) except -1 nogil
    cdef void make_common(self, Entry entry) noexcept nogil
    cdef int resolve_misses(self, Batch batch, const uint32_t* misses, Py_ssize_t count, uint32_t* out_ids,
                            bint grow, uint32_t missing) except -1 nogil


cdef inline WordSpan word_of(Batch batch, Py_ssize_t i) noexcept nogil:
    return WordSpan(batch.text + batch.edges[2 * i], batch.edges[2 * i + 1] - batch.edges[2 * i])


cdef inline Entry masked_key(const uint8_t* start, const KeyMask* mask) noexcept nogil:
    """Return the key of the word at `start`, given the mask for its length."""
    return Entry(load64(start) & mask.head, load32(start + 8) & mask.tail | mask.length, 0)


cdef inline size_t common_slot(const Entry* key, int shift) noexcept nogil:
    """Return the key's slot in the cache of common words.

    Slot 0 stays free. The key of a gap is all zeros, so it hashes to that slot and matches it.
    """
    return (key.head + key.tail) * 0x9E3779B97F4A7C15ULL >> shift


cdef inline bint same_key(const Entry* a, const Entry* b) noexcept nogil:
    return ((a.head ^ b.head) | (a.tail ^ b.tail)) == 0


cdef inline int resolve(WordTable table, Batch batch, uint32_t* out_ids, bint grow,
                        uint32_t missing) except -1 nogil:
    """Write the ids of up to BATCH words to `out_ids`, and say whether any word was <s> or </s>.

    A word that is not in the table is added if `grow`. Otherwise it gets the id `missing`.
    """
    cdef uint32_t misses[BATCH]  # the indices in the batch of the words that are not in the cache
    cdef uint32_t mask_offsets[BATCH]  # in bytes; computed in a separate loop, which becomes vector code
    cdef const uint8_t* masks = <const uint8_t*>table.masks[batch.has_gaps]
    cdef const Entry* common = table.common
    cdef const Entry* entry
    cdef Entry key
    cdef Py_ssize_t i
    cdef Py_ssize_t miss_count = 0
    cdef int shift = table.common_shift
    cdef uint32_t length
    for i in range(batch.size):
        length = batch.edges[2 * i + 1] - batch.edges[2 * i]
        mask_offsets[i] = min(length, INLINE_BYTES + 1U) * sizeof(KeyMask)
    for i in range(batch.size):
        key = masked_key(batch.text + batch.edges[2 * i], <const KeyMask*>(masks + mask_offsets[i]))
        entry = common + common_slot(&key, shift)
        out_ids[i] = entry.id
        misses[miss_count] = i
        miss_count += not same_key(entry, &key)  # a branch here would be mispredicted for one word in seven
    return table.resolve_misses(batch, misses, miss_count, out_ids, grow, missing)
