# Scoring single words after their states. The same values are applied in the same order as in
# block_lookup.pxd, so the scores are identical to the last bit.

from libc.stdint cimport uint8_t, uint16_t, uint32_t

from fastngram.base.machine cimport MAX_ORDER, NONE
from fastngram.scoring.block_lookup cimport Model, prefetch_ngram, unigram
from fastngram.scoring.scorer cimport STEP_BATCH, Steps
from fastngram.scoring.token_rules cimport (BACKOFF, Rules, Tokens, begin_token, end_token, finite_bits,
                                            apply_history, apply_ngram, row_of)
from fastngram.tables.layout cimport Found, find_one


cdef struct Suffix:  # of a history
    uint32_t slot
    uint32_t value

cdef struct History:  # the state of a TableScorer. Only order - 1 suffixes are allocated.
    uint32_t found    # how many suffixes can still change a score. The others are zeros.
    uint16_t context  # `context` and `padded` are as in Tokens, or zeros if the formula does not need them
    uint16_t padded
    Suffix suffixes[MAX_ORDER]  # the suffix of n words is at index n - 1

cdef struct Matches:  # the n-grams that end in a word, by order, up to the first that is not found
    Found ngrams[MAX_ORDER + 1]


cdef inline size_t history_bytes(int order) noexcept nogil:
    return sizeof(History) - (MAX_ORDER - order + 1) * sizeof(Suffix)


cdef inline const History* history_in(const uint8_t* state) noexcept nogil:
    return <const History*>state


cdef inline void match_one(const Model* model, const History* history, uint32_t word,
                           Matches* matches) noexcept nogil:
    """Write the matches of one word. The history's slots are known, so all orders are prefetched at once."""
    cdef int order
    for order in range(2, history.found + 2):
        prefetch_ngram(model, order, history.suffixes[order - 2].slot, word)
    matches.ngrams[1] = unigram(model, word)
    for order in range(2, history.found + 2):
        if matches.ngrams[order - 1].slot == NONE:
            return
        matches.ngrams[order] = find_one(model.tables[order], history.suffixes[order - 2].slot, word)


cdef inline void match_each(const Model* model, const Steps* steps, Matches* matches) noexcept nogil:
    """Write the matches of a batch of pairs. It goes order by order, as few pairs reach the high orders.

    Neighbouring pairs from a lattice often end in the same words, and then share one lookup.
    """
    cdef int pairs[STEP_BATCH]  # the indices of the pairs that have matched at every order so far
    cdef uint32_t slots[STEP_BATCH]
    cdef bint is_new[STEP_BATCH]
    cdef const History* history
    cdef Found found
    cdef int i, n, kept
    cdef int size = steps.size
    cdef uint32_t order = 1
    for i in range(size):
        pairs[i] = i
        matches[i].ngrams[1] = unigram(model, steps.word[i])
    while size:
        order += 1
        kept = 0
        for n in range(size):
            i = pairs[n]
            history = history_in(steps.before[i])
            if matches[i].ngrams[order - 1].slot == NONE or history.found < order - 1:
                continue
            pairs[kept] = i
            slots[kept] = history.suffixes[order - 2].slot
            is_new[kept] = (kept == 0 or slots[kept] != slots[kept - 1]
                            or steps.word[i] != steps.word[pairs[kept - 1]])
            if is_new[kept]:
                prefetch_ngram(model, order, slots[kept], steps.word[i])
            kept += 1
        size = kept
        for n in range(size):
            if is_new[n]:
                found = find_one(model.tables[order], slots[n], steps.word[pairs[n]])
            matches[pairs[n]].ngrams[order] = found


cdef inline bint affects_scores(int formula, const Rules* rules, int order, uint32_t value) noexcept nogil:
    """Say whether a history can change a later score. models/signed_zero.py explains why -0 does."""
    if formula == BACKOFF:
        return value != 0
    return row_of(rules, order, value).total != 0


cdef inline void score_word(int formula, const Rules* rules, const History* before, const Matches* matches,
                            bint finite, Tokens* token, History* after) noexcept nogil:
    """Write a word's score at position 0 of `token`, and the suffixes that end in it to `after`."""
    cdef Found found = matches.ngrams[1]
    cdef uint32_t value
    cdef int order
    cdef int kept = 0
    token.context[0] = before.context
    token.padded[0] = before.padded
    begin_token(formula, rules, token, 0)
    for order in range(1, before.found + 2):
        if order > 1:
            value = before.suffixes[order - 2].value
            apply_history(formula, rules, token, 0, order - 1, finite_bits(value) if finite else value)
            if found.slot != NONE:
                found = matches.ngrams[order]
        if found.slot == NONE:
            continue
        apply_ngram(formula, rules, token, 0, order, finite_bits(found.first) if finite else found.first)
        if order < rules.order:
            value = found.second if formula == BACKOFF else found.first
            after.suffixes[order - 1] = Suffix(found.slot, value)
            if affects_scores(formula, rules, order, value):
                kept = order
    end_token(formula, rules, token, 0)
    keep_suffixes(after, kept, rules.order)


cdef inline void keep_suffixes(History* history, int kept, int order) noexcept nogil:
    """Zero all suffixes but the `kept` shortest, so that equal states have equal bytes."""
    cdef int i
    history.found = kept
    for i in range(order - 1):
        if i >= kept:  # a loop from `kept` would become a call of memset
            history.suffixes[i] = Suffix(0, 0)
