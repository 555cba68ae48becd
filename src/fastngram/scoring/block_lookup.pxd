# Scoring a block of positions, order by order. Within an order the probes are independent, so they go through
# the passes of tables/passes.pxd. An n-gram is looked for only where its history and its suffix were found.

from libc.stdint cimport uint32_t

from fastngram.base.machine cimport MAX_ORDER, NONE, START, highest_bit, lowest_bit, prefetch
from fastngram.scoring.token_rules cimport (BACKOFF, Rules, Tokens, needs_context, begin_token, end_token,
                                            apply_history, apply_ngram)
from fastngram.tables.layout cimport Found, Table, Tier, address_of, bucket_at, find_one
from fastngram.tables.passes cimport COLUMN, Lookups, Selection, decode, find_all, keep, list_indices, select


cdef enum:
    # The most ids for apply_few(). With it, a sentence of 2 to 7 words is scored 1.3 to 1.5 times as fast if
    # its n-grams are in the cache. From about 12 ids the vector passes are faster if they are not.
    FEW = 12

cdef struct Model:
    Rules rules
    const uint32_t* unigrams  # two values for each word
    uint32_t words
    uint32_t bos
    const Table* tables[MAX_ORDER + 1]

cdef struct Ngrams:  # the n-grams of one order: first the candidates, and after lookup the matches
    Lookups lookups
    uint32_t position[COLUMN]  # the position of each n-gram's last word, in ascending order
    Selection selection


cdef inline void prefetch_ngram(const Model* model, int order, uint32_t slot, uint32_t word) noexcept nogil:
    cdef const Tier* tier = &model.tables[order].tiers[0]
    prefetch(bucket_at(tier, address_of(tier, slot, word).bucket))


cdef inline Found unigram(const Model* model, uint32_t word) noexcept nogil:
    if word >= model.words:
        return Found(NONE, 0, 0)
    return Found(word, model.unigrams[2 * <size_t>word], model.unigrams[2 * <size_t>word + 1])


cdef inline void find_words(const Model* model, const uint32_t* ids, int size, Ngrams* ngrams) noexcept nogil:
    """Fill `ngrams` with the unigram of each position whose id is a word or START."""
    cdef Lookups* found = &ngrams.lookups
    cdef uint32_t bos = model.bos
    cdef uint32_t words = model.words
    cdef const uint32_t* unigrams = model.unigrams
    cdef Py_ssize_t i
    for i in range(size):
        found.word[i] = ids[i]
        found.slot[i] = bos if ids[i] == START else ids[i]
        ngrams.selection.flags[i] = found.slot[i] < words
    select(&ngrams.selection, size)
    list_indices(&ngrams.selection, ngrams.position)
    if ngrams.selection.count < size:
        keep(&ngrams.selection, found.word, found.word)
        keep(&ngrams.selection, found.slot, found.slot)
    found.count = ngrams.selection.count
    for i in range(ngrams.selection.count):
        found.first[i] = unigrams[2 * <size_t>found.slot[i]]
        found.second[i] = unigrams[2 * <size_t>found.slot[i] + 1]


cdef inline void pair_neighbours(Ngrams* ngrams) noexcept nogil:
    """Make the next order's candidates: n-grams that end at adjacent positions are a history and a suffix."""
    cdef Lookups* found = &ngrams.lookups
    cdef int i
    cdef int pairs = found.count - 1
    cdef bint are_adjacent
    for i in range(pairs):
        are_adjacent = ngrams.position[i + 1] == ngrams.position[i] + 1
        ngrams.selection.flags[i] = are_adjacent & (found.word[i + 1] != START)
    select(&ngrams.selection, pairs)
    keep(&ngrams.selection, found.slot, found.history)
    keep(&ngrams.selection, found.word + 1, found.word)
    keep(&ngrams.selection, ngrams.position + 1, ngrams.position)
    found.count = ngrams.selection.count


cdef inline void keep_found(const Table* table, Ngrams* ngrams, bint is_top) noexcept nogil:
    """Drop the n-grams that were not found, and decode the values of the others."""
    cdef Lookups* found = &ngrams.lookups
    cdef int i
    cdef int count = found.count
    for i in range(count):
        ngrams.selection.flags[i] = found.slot[i] != NONE
    select(&ngrams.selection, count)
    found.count = ngrams.selection.count
    keep(&ngrams.selection, ngrams.position, ngrams.position)
    keep(&ngrams.selection, found.first, found.first)
    decode(table.first, found.first, found.count)
    if not is_top:
        keep(&ngrams.selection, found.word, found.word)
        keep(&ngrams.selection, found.slot, found.slot)
        keep(&ngrams.selection, found.second, found.second)
        decode(table.second, found.second, found.count)


cdef inline void apply_values(int formula, const Rules* rules, int order, Ngrams* ngrams,
                              Tokens* tokens) noexcept nogil:
    """Apply each n-gram to the token that it ends in, and as a history to the next token.

    The loop runs backwards, so that a token gets its n-gram before its history of the same length.
    """
    cdef Lookups* found = &ngrams.lookups
    cdef const uint32_t* as_history = &found.second[0] if formula == BACKOFF else &found.first[0]
    cdef bint is_top = order == rules.order
    cdef Py_ssize_t i, at
    for i in range(found.count - 1, -1, -1):
        at = ngrams.position[i]
        apply_ngram(formula, rules, tokens, at, order, found.first[i])
        if not is_top:
            apply_history(formula, rules, tokens, at + 1, order, as_history[i])


cdef inline void measure_contexts(const uint32_t* ids, int size, int longest, Tokens* tokens) noexcept nogil:
    """Write the `context` and `padded` of each token."""
    cdef int i
    cdef int context = 0
    cdef bint padded = False
    tokens.context[0] = tokens.padded[0] = 0
    for i in range(size):
        context += 1
        if ids[i] >= START:
            padded = ids[i] == START
            context = 1 if padded else 0
        context = min(context, longest)
        tokens.context[i + 1] = context
        tokens.padded[i + 1] = padded


cdef inline void apply_many(int formula, const Model* model, const uint32_t* ids, int size,
                            Tokens* tokens) noexcept nogil:
    """Look up the n-grams of a block in vector passes, and apply them to `tokens`."""
    cdef const Rules* rules = &model.rules
    cdef Ngrams ngrams
    cdef int order
    find_words(model, ids, size, &ngrams)
    apply_values(formula, rules, 1, &ngrams, tokens)
    for order in range(2, rules.order + 1):
        if ngrams.lookups.count < 2:
            break
        pair_neighbours(&ngrams)
        find_all(model.tables[order], &ngrams.lookups)
        keep_found(model.tables[order], &ngrams, order == rules.order)
        apply_values(formula, rules, order, &ngrams, tokens)


cdef inline void apply_few(int formula, const Model* model, const uint32_t* ids, int size,
                           Tokens* tokens) noexcept nogil:
    """Do the same as apply_many() for up to FEW ids, an n-gram at a time."""
    cdef uint32_t slots[FEW]  # of the latest n-gram that was found at each position
    cdef uint32_t candidates  # bit i says whether to look for an n-gram that ends at position i
    cdef uint32_t matches = 0  # bit i says whether it was found
    cdef uint32_t rest
    cdef Found found
    cdef int at, order
    for at in range(size - 1, -1, -1):
        found = unigram(model, model.bos if ids[at] == START else ids[at])
        slots[at] = found.slot
        if found.slot != NONE:
            apply_found(formula, &model.rules, 1, found, tokens, at)
            matches |= 1U << at
    for order in range(2, model.rules.order + 1):
        candidates = matches & matches << 1
        rest = candidates
        while rest:
            at = lowest_bit(rest)
            rest &= rest - 1
            prefetch_ngram(model, order, slots[at - 1], ids[at])
        matches = 0
        while candidates:  # backwards, as in apply_values()
            at = highest_bit(candidates)
            candidates ^= 1U << at
            if ids[at] == START:
                continue
            found = find_one(model.tables[order], slots[at - 1], ids[at])
            slots[at] = found.slot
            if found.slot != NONE:
                apply_found(formula, &model.rules, order, found, tokens, at)
                matches |= 1U << at


cdef inline void apply_found(int formula, const Rules* rules, int order, Found found, Tokens* tokens,
                             int at) noexcept nogil:
    """Apply one n-gram to the token that it ends in, and as a history to the next token."""
    apply_ngram(formula, rules, tokens, at, order, found.first)
    if order < rules.order:
        apply_history(formula, rules, tokens, at + 1, order,
                      found.second if formula == BACKOFF else found.first)


cdef inline void score_positions(int formula, const Model* model, const uint32_t* ids, int size,
                                 Tokens* tokens) noexcept nogil:
    """Score 1 to BLOCK ids into `tokens`. The result at an id that opens a sentence is meaningless."""
    cdef const Rules* rules = &model.rules
    cdef int i
    if needs_context(formula):
        measure_contexts(ids, size, rules.order - 1, tokens)
    for i in range(size + 1):  # the extra token absorbs the last n-gram's update as a history
        begin_token(formula, rules, tokens, i)
    if size <= FEW:
        apply_few(formula, model, ids, size, tokens)
    else:
        apply_many(formula, model, ids, size, tokens)
    for i in range(size):
        end_token(formula, rules, tokens, i)
