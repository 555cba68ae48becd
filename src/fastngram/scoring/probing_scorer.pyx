"""Lookup in the hash tables of a KenLM probing file.

A slot is a 64-bit key, a log10 probability and, below the top order, a back-off weight. The key of an n-gram
is a hash of its suffix's key and its first word. Linear probing starts at the key modulo the number of slots.
"""

cimport cython
from libc.math cimport INFINITY, fabs, log
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from fastngram.base.machine cimport MAX_ORDER, NONE, START, load32, load64, multiply_high, prefetch
from fastngram.scoring.scorer cimport SENTENCE_IDS, STEP_BATCH, Reach, Scorer, Steps
from fastngram.scoring.token_rules cimport finite_bits, float_of
from fastngram.text.word_table cimport WordTable

from fastngram.storage.binary import damaged

cdef enum:
    BURST = 64    # keys that are prefetched together
    PROB = 8      # byte offsets in a slot
    BACKOFF = 12

cdef uint32_t NO_EXTENSION = 0x80000000U  # a back-off weight of -0: no longer n-gram starts with this n-gram

cdef struct Table:
    const uint8_t* slots
    uint64_t size
    uint64_t slot_bytes
    uint64_t reciprocal   # 2^64 / size, rounded down
    uint64_t most_probes  # a search this long means that the table is damaged

cdef struct Suffix:  # of a history
    uint32_t first_word
    uint32_t backoff  # the bits of a float

cdef struct History:  # a state. Only order - 1 suffixes are allocated.
    uint64_t size     # how many suffixes can still change a score. The others are zeros.
    Suffix suffixes[MAX_ORDER]  # the suffix of n words is at index n - 1

cdef struct Keys:  # the keys of the n-grams that end in one word, by order
    uint64_t of_order[MAX_ORDER + 1]

cdef struct Block:  # the positions at which an n-gram of the current order was found
    int count
    int position[SENTENCE_IDS]
    uint64_t key[SENTENCE_IDS]
    float backoff[SENTENCE_IDS]
    bint is_suffix[SENTENCE_IDS]  # whether the file flags the n-gram as the suffix of a longer n-gram


cdef inline uint64_t extended_key(uint64_t suffix_key, uint32_t first_word) noexcept nogil:
    return (suffix_key * 8978948897894561157ULL) ^ ((first_word + 1ULL) * 17894857484156487943ULL)


cdef inline uint64_t home(const Table* table, uint64_t key) noexcept nogil:
    """Return the key modulo the size, without dividing: the quotient's estimate is at most one too low."""
    cdef uint64_t rest = key - multiply_high(key, table.reciprocal) * table.size
    return min(rest, rest - table.size)


cdef inline void prefetch_home(const Table* table, uint64_t key) noexcept nogil:
    cdef uint64_t index = home(table, key)
    prefetch(table.slots + index * table.slot_bytes)
    prefetch(table.slots + min(index + 4, table.size - 1) * table.slot_bytes)


cdef inline void prefetch_burst(const Table* table, const uint64_t* keys, int start, int end) noexcept nogil:
    """Prefetch the home slots of BURST keys together.

    The branches of a search mispredict, so prefetching between searches would run one page walk at a time.
    """
    cdef int i
    for i in range(start, min(start + BURST, end)):
        prefetch_home(table, keys[i])


cdef inline float with_zero_restored(float weight) noexcept nogil:
    """Return -inf for a toolkit's stand-in for log(0), as restore_zeros() in storage/ does."""
    cdef bint stands_for_zero = -100 < weight <= -99 or weight < -1e30
    return -INFINITY if stands_for_zero else weight


cdef inline float prob_in(const uint8_t* slot) noexcept nogil:
    return with_zero_restored(-fabs(float_of(load32(slot + PROB))))  # the sign is a flag


cdef inline bint is_suffix_in(const uint8_t* slot) noexcept nogil:
    return load32(slot + PROB) >> 31 == 0


cdef inline float backoff_in(const uint8_t* slot) noexcept nogil:
    return with_zero_restored(float_of(load32(slot + BACKOFF)))


cdef inline uint32_t bits_of(float number) noexcept nogil:
    cdef uint32_t bits
    memcpy(&bits, &number, 4)
    return bits


cdef inline float weight_of(uint32_t bits, bint finite) noexcept nogil:
    return float_of(finite_bits(bits) if finite else bits)


cdef uint64_t most_probes(uint64_t slots, uint64_t entries) noexcept:
    """Return a length that no run of full slots reaches by chance.

    Runs get rarer by a factor e for each 1 / (load - 1 - ln load) of their length.
    """
    cdef double load = min(1.05 * (entries + 1) / slots, 1.0)  # placeholders are not counted in the header
    cdef double rate = load - 1 - log(load)
    return slots if rate * slots < 1000 else min(slots, <uint64_t>(1000 / rate) + 100000)


@cython.final
cdef class ProbingScorer(Scorer):
    cdef object owners, name
    cdef const float[:, ::1] unigrams
    cdef uint32_t known_words
    cdef Table tables[MAX_ORDER + 1]

    def __init__(self, WordTable words not None, uint32_t known_words, unigrams, tables, entries, name):
        cdef const uint8_t[:, ::1] slots
        cdef uint64_t size
        Scorer.__init__(self, words, len(tables) + 1, sizeof(uint64_t) + len(tables) * sizeof(Suffix))
        if len(unigrams) != words.size:
            raise ValueError("the unigrams do not fit the vocabulary")
        self.owners = tuple(tables)
        self.name = name
        self.unigrams = unigrams
        self.known_words = known_words
        for order, (slots, count) in enumerate(zip(tables, entries, strict=True), 2):
            size = slots.shape[0]
            self.tables[order] = Table(&slots[0, 0], size, slots.shape[1], ~0ULL // size,
                                       most_probes(size, count))

    cdef inline uint32_t file_id(self, uint32_t word) noexcept nogil:
        """Return the word's id in the file's keys. A marker that the file lacks is its unknown word."""
        word = self.words.bos if word == START else word
        return word if word < self.known_words else 0

    cdef inline int search(self, const Table* table, uint64_t key, const uint8_t** slot) except -1 nogil:
        """Say whether the table has the key, and if so point `slot` at its slot."""
        cdef uint64_t stored
        cdef uint64_t index = home(table, key)
        for _ in range(table.most_probes):
            slot[0] = table.slots + index * table.slot_bytes
            stored = load64(slot[0])
            if stored == key or stored == 0:
                return stored != 0
            index = index + 1 if index + 1 < table.size else 0
        with gil:
            raise damaged(self.name, "one of its tables has no free slot")

    cdef int find_longer(self, int order, const uint32_t* ids, Block* block, double* scores,
                         uint8_t* matched) except -1 nogil:
        """Look up this order where the history and the suffix were both found. `block` keeps the matches."""
        cdef const Table* table = &self.tables[order]
        cdef const uint8_t* slot
        cdef int i, at
        cdef int candidates = 0
        cdef int history_end = -2  # where the previous n-gram ended, or -2 if it is no n-gram's history
        for i in range(block.count):
            at = block.position[i]
            block.key[candidates] = extended_key(block.key[i], self.file_id(ids[max(at - order + 1, 0)]))
            block.position[candidates] = at
            # A branch here would mispredict.
            candidates += (at == history_end + 1) & (ids[at] != START) & block.is_suffix[i]
            history_end = at if bits_of(block.backoff[i]) != NO_EXTENSION else -2
        block.count = 0
        prefetch_burst(table, block.key, 0, candidates)
        for i in range(candidates):
            if i % BURST == 0:
                prefetch_burst(table, block.key, i + BURST, candidates)
            if self.search(table, block.key[i], &slot):
                at = block.position[i]
                scores[at] = prob_in(slot)
                matched[at] = order
                block.position[block.count] = at
                block.key[block.count] = block.key[i]
                block.is_suffix[block.count] = is_suffix_in(slot)
                if order < self.order:
                    block.backoff[block.count] = backoff_in(slot)
                block.count += 1
        return 0

    cdef int score_block(self, const uint32_t* ids, int size, int skip, double* scores,
                         uint8_t* matched) except -1 nogil:
        cdef double all_scores[SENTENCE_IDS + 1]
        cdef uint8_t all_matched[SENTENCE_IDS]
        cdef Block block
        cdef uint32_t word
        cdef int i, order
        block.count = 0
        all_scores[size] = 0
        for i in range(size):
            word = self.words.bos if ids[i] == START else ids[i]
            word = min(word, <uint32_t>self.words.size - 1U)
            all_scores[i] = self.unigrams[word, 0]
            all_matched[i] = 1
            if ids[i] != NONE:
                block.position[block.count] = i
                block.key[block.count] = self.file_id(word)
                block.backoff[block.count] = self.unigrams[word, 1]
                block.is_suffix[block.count] = True
                block.count += 1
        for order in range(2, self.order + 1):
            for i in range(block.count):
                all_scores[block.position[i] + 1] += block.backoff[i]
            self.find_longer(order, ids, &block, all_scores, all_matched)
        for i in range(skip, size):
            scores[i - skip] = 0 if ids[i] >= START else all_scores[i]
            matched[i - skip] = 0 if ids[i] >= START else all_matched[i]
        return 0

    cdef Reach reach(self, const uint8_t* state) noexcept nogil:
        cdef int size = (<const History*>state).size
        return Reach(size, size)

    cdef int step_each(self, Steps* steps) except -1 nogil:
        cdef Keys keys[STEP_BATCH]
        cdef int i
        for i in range(steps.size):
            self.prefetch_keys(<const History*>steps.before[i], steps.word[i], keys + i)
        for i in range(steps.size):
            memset(steps.after[i], 0, self.state_bytes)
            if steps.word[i] < self.words.size:
                self.finish_step(steps, i, keys + i)
            else:
                steps.log10[i] = -INFINITY
                steps.matched[i] = 0
        return 0

    cdef inline void prefetch_keys(self, const History* history, uint32_t word, Keys* keys) noexcept nogil:
        """Write the `keys` of the n-grams that end in a word after a history, and prefetch their slots."""
        cdef int order
        keys.of_order[1] = self.file_id(word)
        for order in range(2, history.size + 2):
            keys.of_order[order] = extended_key(keys.of_order[order - 1],
                                                history.suffixes[order - 2].first_word)
            prefetch_home(&self.tables[order], keys.of_order[order])

    cdef inline int finish_step(self, Steps* steps, int i, const Keys* keys) except -1 nogil:
        """Write the score of pair i, and its next state."""
        cdef const History* before = <const History*>steps.before[i]
        cdef uint32_t backoffs[MAX_ORDER + 1]  # by order
        cdef const uint8_t* slot
        cdef float prob = self.unigrams[steps.word[i], 0]
        cdef int order
        cdef int matched = 1
        backoffs[1] = bits_of(self.unigrams[steps.word[i], 1])
        for order in range(2, before.size + 2):
            if not self.search(&self.tables[order], keys.of_order[order], &slot):
                break
            prob = prob_in(slot)
            matched = order
            if order < self.order:
                backoffs[order] = bits_of(backoff_in(slot))
        steps.matched[i] = matched
        steps.log10[i] = weight_of(bits_of(prob), steps.finite)
        for order in range(matched, before.size + 1):
            steps.log10[i] += weight_of(before.suffixes[order - 1].backoff, steps.finite)

        cdef History* after = <History*>steps.after[i]
        for order in range(1, min(matched, self.order - 1) + 1):
            if backoffs[order] != NO_EXTENSION:
                after.size = order
        for order in range(1, after.size + 1):
            after.suffixes[order - 1].backoff = backoffs[order]
            if order == 1:
                after.suffixes[0].first_word = self.file_id(steps.word[i])
            else:
                after.suffixes[order - 1].first_word = before.suffixes[order - 2].first_word
        return 0
