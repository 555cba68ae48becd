"""A two-level hash table from words to ids.

A small direct-mapped cache of common words stays in the processor's cache, and answers most tokens without a
branch. The misses go to the full table, with prefetching. Words of up to 11 bytes are stored and compared
inside their entry.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp, memcpy

from fastngram.base.machine cimport NONE, PADDING, WORD_BITS, load32, load64, prefetch, reduce_range, scramble
from fastngram.strings.cursor cimport WordSpan
from fastngram.text.word_hashes cimport SPELLED_HASH_BYTES, murmur64a, spell_hash

import numpy as np

from fastngram.base.errors import InputError
from fastngram.base.limits import MAX_LINE_BYTES

cdef enum:
    LONG = 0x40000000   # set in the tail of a word of more than INLINE_BYTES
    MAX_COMMON = 16384  # the most slots in the cache of common words
    MAX_PROBES = 4096   # never reached at our load factors; it bounds the search in a damaged file

cdef uint64_t BOS_HEAD = int.from_bytes(b"<s>", "little")
cdef uint64_t EOS_HEAD = int.from_bytes(b"</s>", "little")
cdef KeyMask MASKS[INLINE_BYTES + 2]  # indexed by the word's length


cdef uint64_t low_bytes(int count) noexcept:
    """Return a mask of the lowest `count` bytes, from none to all eight."""
    if count >= 8:
        return ~0ULL
    return (1ULL << 8 * max(count, 0)) - 1


cdef void fill_masks() noexcept:
    cdef int length
    for length in range(INLINE_BYTES + 1):
        MASKS[length] = KeyMask(head=low_bytes(length), tail=low_bytes(length - 8), length=(length + 1) << 24)
    MASKS[INLINE_BYTES + 1] = KeyMask(head=0, tail=0, length=LONG)  # for all longer words; it matches nothing


fill_masks()


cdef inline size_t next_slot(size_t slot, size_t capacity) noexcept nogil:
    return slot + 1 if slot + 1 < capacity else 0


cdef inline uint64_t hash_of(const Entry* key) noexcept nogil:
    return scramble(key.head + key.tail * 0xC2B2AE3D27D4EB4FULL)


cdef uint32_t long_tail(const uint8_t* start, size_t length) noexcept nogil:
    """Return the tail of a long word's key: a hash of its length and of all but its first 8 bytes."""
    cdef uint64_t hashed = load64(start + length - 8) + length
    cdef size_t i
    for i in range(1, length // 8):
        hashed = scramble(hashed) ^ load64(start + 8 * i)
    return scramble(hashed) >> 32 | LONG


cdef inline Entry key_of(WordSpan word) noexcept nogil:
    if word.length > INLINE_BYTES:
        return Entry(load64(word.start), long_tail(word.start, word.length), 0)
    return masked_key(word.start, MASKS + word.length)


cdef inline Entry short_key(WordSpan word) noexcept nogil:
    """Return the key of a word of 1 to INLINE_BYTES bytes, without reading past its end."""
    cdef size_t last = word.length - 1
    cdef size_t head_end = min(last + 1, <size_t>8)
    cdef Entry key = Entry(0, MASKS[word.length].length, 0)
    if word.length < 4:
        key.head = word.start[0] | word.start[last // 2] << 8 * (last // 2) | word.start[last] << 8 * last
        return key
    key.head = load32(word.start) | <uint64_t>load32(word.start + head_end - 4) << 8 * (head_end - 4)
    key.tail |= <uint64_t>load32(word.start + word.length - 4) >> 8 * (4 + head_end - word.length)
    return key


cdef inline uint32_t search_key(WordTable table, WordSpan word, Entry key) noexcept nogil:
    """Return the id of a word that has this key, or NONE."""
    cdef const Entry* common = table.common + common_slot(&key, table.common_shift)
    cdef uint32_t found = common.id if same_key(common, &key) else table.search_entries(word, key)
    return table.search_by_hash(word) if found == NONE and table.holds_hashes else found


cdef inline Entry entry_of(WordTable table, uint32_t word_id) noexcept nogil:
    """Return the entry of one of the table's words, made from its text."""
    cdef const int64_t* edges = table.offsets + word_id
    cdef Entry entry = key_of(WordSpan(table.text + edges[0], edges[1] - edges[0] - 1))
    entry.id = word_id
    return entry


cdef bint has_spelling(WordTable table, uint32_t word_id, WordSpan word) noexcept nogil:
    """Say whether the table's text for this id is the word. The offsets may be damaged."""
    cdef uint64_t start = table.offsets[word_id]
    cdef uint64_t end = table.offsets[word_id + 1]
    return (start < end <= table.text_capacity and end - start == word.length + 1
            and memcmp(table.text + start, word.start, word.length) == 0)


cdef bint insert_entry(Entry* entries, size_t capacity, const Entry* entry) noexcept nogil:
    """Copy the entry to a free slot of `entries`, and say whether a free slot was found."""
    cdef size_t slot = reduce_range(hash_of(entry), capacity)
    for _ in range(MAX_PROBES):
        if entries[slot].tail == 0:
            entries[slot] = entry[0]
            return True
        slot = next_slot(slot, capacity)
    return False


def hash_of_word(bytes word not None):
    """Return the hash by which KenLM knows a word."""
    return murmur64a(word, len(word))


def hashes_of_words(const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends):
    """Return `hash_of_word` for each span."""
    cdef uint64_t[::1] hashes = np.empty(starts.shape[0], np.uint64)
    cdef Py_ssize_t i
    with nogil:
        for i in range(starts.shape[0]):
            hashes[i] = murmur64a(&data[starts[i]], ends[i] - starts[i])
    return hashes.base


def spelled_hashes(const uint64_t[::1] hashes):
    """Return a row of bytes for each hash. A table that `holds_hashes` stores that row as the word."""
    cdef uint8_t[:, ::1] rows = np.empty((hashes.shape[0], SPELLED_HASH_BYTES), np.uint8)
    cdef Py_ssize_t i
    with nogil:
        for i in range(hashes.shape[0]):
            spell_hash(hashes[i], &rows[i, 0])
    return rows.base


def _free_entries(count):
    return np.zeros((count, 2), np.uint64)


def _free_common(words):
    """Return an empty cache of common words for a vocabulary of this size. Its size is a power of two."""
    return _free_entries(min(2 << words.bit_length(), MAX_COMMON))


@cython.final
cdef class WordTable:
    """Word i is text[offsets[i]:offsets[i + 1] - 1]. Only a table that was created empty can grow."""

    def __init__(self, entries=None, common=None, text=None, offsets=None, capacity=8):
        """Use the four arrays of a stored table, or else create an empty table for `capacity` words."""
        self.bos = self.eos = self.unk = NONE
        memcpy(self.masks[0], MASKS, sizeof(MASKS))
        memcpy(self.masks[1], MASKS, sizeof(MASKS))
        self.masks[1][0].length = 0  # so that the key of a gap is all zeros
        if entries is None:
            entries = _free_entries(2 * capacity)
            common = _free_common(capacity)
            text = np.zeros(8 * capacity + PADDING, np.uint8)
            offsets = np.zeros(capacity + 1, np.int64)
        else:
            self.size = len(offsets) - 1
        self.adopt(entries, common, text, offsets)

    cdef int adopt(self, entries, common, text, offsets) except -1:
        """Make these arrays the table's memory."""
        cdef const uint64_t[:, ::1] entry_view = entries
        cdef const uint64_t[:, ::1] common_view = common
        cdef const uint8_t[::1] text_view = text
        cdef const int64_t[::1] offset_view = offsets
        self.entry_array = entries
        self.entries = <Entry*>&entry_view[0, 0]
        self.capacity = entry_view.shape[0]

        self.common_array = common
        self.common = <Entry*>&common_view[0, 0]
        self.common_shift = 64 - (int(len(common)).bit_length() - 1)  # leaves log2(slots) bits of a hash

        self.text_array = text
        self.text = <uint8_t*>&text_view[0]
        self.text_capacity = text_view.shape[0]

        self.offset_array = offsets
        self.offsets = <int64_t*>&offset_view[0]
        return 0

    cdef int reserve(self, size_t words, size_t text_bytes) except -1:
        """Enlarge the arrays that are too small for this many words, or for this many bytes of text."""
        if words >> WORD_BITS:
            raise InputError(f"more than {words - 1:,} distinct words; choose a vocabulary")
        entries = self.entry_array
        common = self.common_array
        text = self.text_array
        offsets = self.offset_array
        cdef uint64_t[:, ::1] larger
        cdef size_t i
        if text_bytes > self.text_capacity:
            text = np.concatenate((text, np.zeros(text_bytes, np.uint8)))
        if 2 * words > self.capacity:
            offsets = np.concatenate((offsets, np.zeros(len(offsets) - 1, np.int64)))
            common = _free_common(self.capacity)
            entries = _free_entries(2 * self.capacity)
            larger = entries
            with nogil:
                for i in range(self.capacity):
                    if self.entries[i].tail:
                        insert_entry(<Entry*>&larger[0, 0], larger.shape[0], self.entries + i)
        return self.adopt(entries, common, text, offsets)

    cdef uint32_t search(self, WordSpan word) noexcept nogil:
        """Return the word's id, or NONE. Sixteen bytes from its start must be readable."""
        return search_key(self, word, key_of(word))

    cdef uint32_t search_unpadded(self, WordSpan word) noexcept nogil:
        """Return the same as search() for a word without padding. It reads only the word's own bytes.

        With a padded copy of the word, `in` of compat.kenlm takes about 20% longer.
        """
        if word.length == 0:
            return search_key(self, word, Entry(0, MASKS[0].length, 0))
        return search_key(self, word, short_key(word) if word.length <= INLINE_BYTES else key_of(word))

    cdef uint32_t search_by_hash(self, WordSpan word) noexcept nogil:
        """Return the word's id in a table that `holds_hashes`, or NONE."""
        cdef uint8_t spelling[SPELLED_HASH_BYTES + PADDING]
        spell_hash(murmur64a(word.start, word.length), spelling)
        cdef WordSpan stand_in = WordSpan(&spelling[0], SPELLED_HASH_BYTES)
        return self.search_entries(stand_in, key_of(stand_in))

    cdef uint32_t search_entries(self, WordSpan word, Entry key) noexcept nogil:
        """Return the id that the full table has for a word with this key, or NONE."""
        cdef size_t slot = reduce_range(hash_of(&key), self.capacity)
        cdef const Entry* entry
        for _ in range(MAX_PROBES):
            entry = self.entries + slot
            if entry.tail == 0:
                break
            if same_key(entry, &key) and entry.id < self.size:
                if word.length <= INLINE_BYTES or has_spelling(self, entry.id, word):
                    return entry.id
            slot = next_slot(slot, self.capacity)
        return NONE

    cdef int add(self, WordSpan word, Entry key) except -1 nogil:
        """Add a word that is not yet in the table, and return its id."""
        cdef size_t start = self.offsets[self.size]
        cdef size_t end = start + word.length + 1
        cdef size_t words = self.size + 1
        if 2 * words > self.capacity or words >> WORD_BITS or end + PADDING > self.text_capacity:
            with gil:
                self.reserve(words, end + PADDING)
        key.id = self.size
        if not insert_entry(self.entries, self.capacity, &key):
            with gil:
                raise InputError("thousands of words share one hash, which real text never does")
        memcpy(self.text + start, word.start, word.length)
        self.text[end - 1] = c"\n"
        self.size += 1
        self.offsets[self.size] = end
        return key.id

    cdef void make_common(self, Entry entry) noexcept nogil:
        """Put a word in the cache of common words, and evict the word that was in its slot.

        Long words are never cached. Nor are <s> and </s>, because only resolve_misses() detects them.
        """
        cdef size_t slot = common_slot(&entry, self.common_shift)
        if slot and entry.tail < LONG and entry.head != BOS_HEAD and entry.head != EOS_HEAD:
            self.common[slot] = entry

    cdef int resolve_misses(self, Batch batch, const uint32_t* misses, Py_ssize_t count, uint32_t* out_ids,
                            bint grow, uint32_t missing) except -1 nogil:
        """Finish resolve(): look up in the full table the words whose indices are in `misses`."""
        cdef Entry keys[BATCH]  # until a word is found, its key's `id` holds the first slot to probe
        cdef const Entry* first_entry
        cdef Py_ssize_t i
        cdef uint32_t found
        cdef bint has_markers = False
        for i in range(count):
            keys[i] = key_of(word_of(batch, misses[i]))
            keys[i].id = reduce_range(hash_of(keys + i), self.capacity)
            prefetch(self.entries + keys[i].id)
        for i in range(count):
            first_entry = self.entries + keys[i].id
            found = first_entry.id
            if not same_key(first_entry, keys + i) or keys[i].tail >= LONG or found >= self.size:
                found = self.search_entries(word_of(batch, misses[i]), keys[i])
                if found == NONE and self.holds_hashes:
                    found = self.search_by_hash(word_of(batch, misses[i]))
            if grow:  # no frequencies are known yet, so the most recent words are cached
                if found == NONE:
                    found = self.add(word_of(batch, misses[i]), keys[i])
                keys[i].id = found
                self.make_common(keys[i])
            out_ids[misses[i]] = missing if found == NONE else found
            has_markers |= (found == self.bos) | (found == self.eos)
        return has_markers

    def ids(self, const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends, bint grow):
        """Return the id of each span taken as one word. A new word is added if `grow`, or else gets NONE."""
        cdef uint32_t[::1] ids = np.empty(starts.shape[0], np.uint32)
        cdef uint32_t edges[2 * BATCH]
        cdef Py_ssize_t done = 0
        cdef Py_ssize_t size
        cdef int64_t longest = MAX_LINE_BYTES
        cdef int64_t base
        with nogil:
            while done < starts.shape[0]:
                base = max(starts[done] - longest // 2, 0)  # edges are 32-bit offsets from here
                size = 0
                while size < BATCH and done + size < starts.shape[0]:
                    if starts[done + size] < base or ends[done + size] - base >= 2 * longest:
                        break
                    edges[2 * size] = starts[done + size] - base
                    edges[2 * size + 1] = ends[done + size] - base
                    size += 1
                if size == 0:
                    with gil:
                        raise InputError(f"a word is longer than {MAX_LINE_BYTES:,} bytes; split it")
                resolve(self, Batch(&data[base], &edges[0], size, False), &ids[done], grow, NONE)
                done += size
        return ids.base

    def id(self, str word not None):
        """Return the word's id, or NONE."""
        cdef bytes padded = word.encode("utf-8", "surrogatepass") + bytes(PADDING)
        return self.search(WordSpan(padded, len(padded) - PADDING))

    def favour(self, const int64_t[::1] ranking):
        """Cache the words that come first in `ranking`, a list of ids. The caller has checked the offsets."""
        cdef Py_ssize_t size = min(ranking.shape[0], 4 * MAX_COMMON)
        cdef Py_ssize_t i
        with nogil:
            for i in range(size - 1, -1, -1):  # backwards, so that the higher-ranked word wins a slot
                self.make_common(entry_of(self, ranking[i]))

    def ranked(self, const int64_t[::1] ranking):
        """Return a smaller table of the same words, which is fastest for the first words of `ranking`.

        That table cannot grow. `ranking` must have every id once, and the caller has checked the offsets.
        """
        entries = _free_entries(self.size * 3 // 2 + 1)
        offsets = self.offset_array[:self.size + 1]
        cdef WordTable table = WordTable(entries, _free_common(self.size), self.text_array, offsets)
        table.bos = self.bos
        table.eos = self.eos
        table.unk = self.unk
        table.holds_hashes = self.holds_hashes
        cdef Entry keys[BATCH]
        cdef Py_ssize_t done = 0
        cdef Py_ssize_t i, size
        cdef bint all_inserted = True
        with nogil:
            while done < ranking.shape[0]:
                size = min(<Py_ssize_t>BATCH, ranking.shape[0] - done)
                for i in range(size):
                    keys[i] = entry_of(self, ranking[done + i])
                    prefetch(table.entries + reduce_range(hash_of(keys + i), table.capacity))
                for i in range(size):
                    all_inserted &= insert_entry(table.entries, table.capacity, keys + i)
                done += size
        table.favour(ranking)
        return table if all_inserted else self
