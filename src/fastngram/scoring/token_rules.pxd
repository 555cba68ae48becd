# How the values that lookup finds make up a token's score, for each kind of model.
#
# Lookup applies to a token, in this order: the empty history, its unigram, its history of one word, its
# bigram, and so on, as far as they are in the tables. Each formula has a section below, with its update for a
# history and for an n-gram. The four functions at the end dispatch on `formula`. Callers pass it as a
# constant, so the dispatch is compiled away.
#
# Below, w is the word, h its history, h' that history without its oldest word, and c a count.

from libc.math cimport isnan
from libc.stdint cimport uint8_t, uint32_t
from libc.string cimport memcpy

from fastngram.base.machine cimport MAX_ORDER
from fastngram.smoothing.plus_delta cimport plus_delta
from fastngram.tables.passes cimport COLUMN


cdef enum:  # as in models/lookup.py
    BACKOFF
    WITTEN_BELL
    PLUS_DELTA
    STUPID_BACKOFF

cdef struct Row:  # in a count-backed model, an n-gram's value is the index of its Row
    double count      # c(hw), for the n-gram as hw
    double total      # c(h), for the n-gram as a history h
    double per_count  # Witten-Bell's factor of c(hw), for the n-gram as h
    double weight     # Witten-Bell's factor of P(w|h'), for the n-gram as h

cdef struct Rules:
    int formula
    int order
    double vocab_size
    double delta
    double alpha_powers[MAX_ORDER + 1]
    const Row* rows[MAX_ORDER + 1]  # by order, from the empty history
    uint32_t last_row[MAX_ORDER + 1]

cdef struct Tokens:  # by position
    double score[COLUMN]
    double carried[COLUMN]   # a value that a history's update leaves for the update of the next n-gram
    uint8_t matched[COLUMN]  # the order of the longest n-gram so far
    uint8_t context[COLUMN]  # the number of words in the token's history, where <s> counts as one
    uint8_t padded[COLUMN]   # whether that history starts with <s>


cdef inline float float_of(uint32_t bits) noexcept nogil:
    cdef float number
    memcpy(&number, &bits, 4)
    return number


cdef inline uint32_t finite_bits(uint32_t bits) noexcept nogil:
    """Return the bits of the float -99 for the bits of -inf, and any other bits unchanged."""
    return 0xC2C60000U if bits == 0xFF800000U else bits


cdef inline const Row* row_of(const Rules* rules, int order, uint32_t number) noexcept nogil:
    return rules.rows[order] + min(number, rules.last_row[order])


cdef inline bint needs_context(int formula) noexcept nogil:
    """Say whether a formula needs `context` and `padded`."""
    return formula == PLUS_DELTA or formula == STUPID_BACKOFF


# Back-off, as in ARPA files. The score is a log10.
#
#     log P(w|h)  =  the value of hw, if that is listed;  else  backoff(h) + log P(w|h')

cdef inline void backoff_history(Tokens* tokens, Py_ssize_t at, float backoff) noexcept nogil:
    tokens.score[at] += backoff


cdef inline void backoff_ngram(Tokens* tokens, Py_ssize_t at, int order, float log10) noexcept nogil:
    if not isnan(log10):  # NaN marks a placeholder
        tokens.score[at] = log10
        tokens.matched[at] = order


# Witten-Bell. The score is a probability. The formula of smoothing/witten_bell.pxd is linear, so a row holds
# its two factors.
#
#     P(w|h)  =  per_count(h) c(hw) + weight(h) P(w|h'),  from the uniform distribution upwards

cdef inline void witten_bell_history(Tokens* tokens, Py_ssize_t at, const Row* history) noexcept nogil:
    tokens.score[at] *= history.weight
    tokens.carried[at] = history.per_count


cdef inline void witten_bell_ngram(Tokens* tokens, Py_ssize_t at, int order, const Row* ngram) noexcept nogil:
    tokens.score[at] += ngram.count * tokens.carried[at]
    tokens.matched[at] = order


# Plus-delta, which uses only the longest history. Until the end, `score` is c(hw) and `carried` is c(h).
#
#     P(w|h)  =  (c(hw) + delta) / (c(h) + delta V)

cdef inline void plus_delta_history(Tokens* tokens, Py_ssize_t at, int length,
                                    const Row* history) noexcept nogil:
    if length == tokens.context[at]:
        tokens.carried[at] = history.total


cdef inline void plus_delta_ngram(Tokens* tokens, Py_ssize_t at, int order, const Row* ngram) noexcept nogil:
    if order == tokens.context[at] + 1:
        tokens.score[at] = ngram.count
    tokens.matched[at] = order


cdef inline void plus_delta_end(const Rules* rules, Tokens* tokens, Py_ssize_t at) noexcept nogil:
    tokens.score[at] = plus_delta(tokens.score[at], tokens.carried[at], rules.delta, rules.vocab_size)


# Stupid backoff. The score is not a logarithm, and `carried` holds c(h).
#
#     S(w|h)  =  c(hw) / c(h), if hw was seen;  else  alpha S(w|h')

cdef inline void stupid_backoff_history(Tokens* tokens, Py_ssize_t at, const Row* history) noexcept nogil:
    tokens.carried[at] = history.total


cdef inline void stupid_backoff_ngram(Tokens* tokens, Py_ssize_t at, int order,
                                      const Row* ngram) noexcept nogil:
    tokens.score[at] = ngram.count / max(tokens.carried[at], 1.0)
    tokens.matched[at] = order


cdef inline void stupid_backoff_end(const Rules* rules, Tokens* tokens, Py_ssize_t at) noexcept nogil:
    """Multiply by alpha for each order that backed off. A history from <s> is padded to the full order."""
    cdef int longest = tokens.context[at] + 1
    if tokens.matched[at] < longest:
        if tokens.padded[at]:
            longest = rules.order
        tokens.score[at] *= rules.alpha_powers[longest - tokens.matched[at]]


# The four functions that lookup calls

cdef inline void apply_history(int formula, const Rules* rules, Tokens* tokens, Py_ssize_t at, int length,
                               uint32_t value) noexcept nogil:
    if formula == BACKOFF:
        backoff_history(tokens, at, float_of(value))
    elif formula == WITTEN_BELL:
        witten_bell_history(tokens, at, row_of(rules, length, value))
    elif formula == PLUS_DELTA:
        plus_delta_history(tokens, at, length, row_of(rules, length, value))
    else:
        stupid_backoff_history(tokens, at, row_of(rules, length, value))


cdef inline void apply_ngram(int formula, const Rules* rules, Tokens* tokens, Py_ssize_t at, int order,
                             uint32_t value) noexcept nogil:
    if formula == BACKOFF:
        backoff_ngram(tokens, at, order, float_of(value))
    elif formula == WITTEN_BELL:
        witten_bell_ngram(tokens, at, order, row_of(rules, order, value))
    elif formula == PLUS_DELTA:
        plus_delta_ngram(tokens, at, order, row_of(rules, order, value))
    else:
        stupid_backoff_ngram(tokens, at, order, row_of(rules, order, value))


cdef inline void begin_token(int formula, const Rules* rules, Tokens* tokens, Py_ssize_t at) noexcept nogil:
    tokens.score[at] = 1 / rules.vocab_size if formula == WITTEN_BELL else 0
    tokens.matched[at] = 1
    if formula != BACKOFF:
        tokens.carried[at] = 0
        apply_history(formula, rules, tokens, at, 0, 0)


cdef inline void end_token(int formula, const Rules* rules, Tokens* tokens, Py_ssize_t at) noexcept nogil:
    if formula == PLUS_DELTA:
        plus_delta_end(rules, tokens, at)
    elif formula == STUPID_BACKOFF:
        stupid_backoff_end(rules, tokens, at)
