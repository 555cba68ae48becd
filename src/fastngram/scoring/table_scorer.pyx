"""The lookup kernel of back-off and count-backed models. This module is compiled twice."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint8_t, uint32_t, uint64_t

from fastngram.base.logarithm cimport take_log10
from fastngram.base.machine cimport START, choose_paths
from fastngram.scoring.block_lookup cimport Model, score_positions
from fastngram.scoring.scorer cimport ARPA_ZERO, SENTENCE_IDS, STEP_BATCH, Reach, Scorer, Steps
from fastngram.scoring.token_rules cimport (BACKOFF, PLUS_DELTA, STUPID_BACKOFF, WITTEN_BELL, Row, Rules,
                                            Tokens, needs_context)
from fastngram.scoring.word_lookup cimport (History, Matches, history_bytes, history_in, keep_suffixes,
                                            match_each, match_one, score_word)
from fastngram.smoothing.witten_bell cimport padded_witten_bell
from fastngram.tables.layout cimport Layout
from fastngram.tables.passes cimport BLOCK
from fastngram.text.word_table cimport WordTable

import numpy as np

choose_paths()
assert <int>SENTENCE_IDS <= <int>BLOCK


cdef enum:  # the columns of a count-backed model's distinct rows of counts
    COUNT
    TOTAL
    FOLLOWERS
    STARTS_WITH_BOS
    COLUMNS


cdef rows_of(const uint64_t[:, ::1] counts, int padding):
    """Return the Row structs of one order. `padding` is how many more <s> can pad a history of that order."""
    if counts.shape[0] == 0 or counts.shape[1] != COLUMNS:
        raise ValueError("the counts have the wrong shape")
    cdef double[:, ::1] result = np.empty((counts.shape[0], sizeof(Row) // sizeof(double)))
    cdef Row* rows = <Row*>&result[0, 0]
    cdef Py_ssize_t i
    cdef int repeats
    with nogil:
        for i in range(counts.shape[0]):
            repeats = padding if counts[i, STARTS_WITH_BOS] else 0
            rows[i].count = counts[i, COUNT]
            rows[i].total = counts[i, TOTAL]
            rows[i].per_count = padded_witten_bell(1, counts[i, TOTAL], counts[i, FOLLOWERS], 0, repeats)
            rows[i].weight = padded_witten_bell(0, counts[i, TOTAL], counts[i, FOLLOWERS], 1, repeats)
    return result.base


@cython.final
cdef class TableScorer(Scorer):
    """The scorer of our own tables. A count-backed model passes its rows of `counts` by order, from 0."""

    cdef list owners  # keeps alive the memory that `model` points into
    cdef Model model

    def __init__(self, WordTable words not None, tables, int formula, double parameter=0, counts=()):
        cdef const uint32_t[:, ::1] unigrams = tables.unigrams
        cdef const double[:, ::1] rows
        cdef Rules* rules = &self.model.rules
        cdef int order
        Scorer.__init__(self, words, tables.order, history_bytes(tables.order))
        if len(unigrams) != words.size:
            raise ValueError("the tables do not fit the vocabulary")
        if len(counts) != (0 if formula == BACKOFF else tables.order + 1):
            raise ValueError("the counts do not fit the tables")
        self.owners = [unigrams]
        self.model.unigrams = &unigrams[0, 0]
        self.model.words = words.size
        self.model.bos = words.bos
        for order, table in enumerate(tables.higher, 2):
            self.owners.append(table.layout)
            self.model.tables[order] = &(<Layout?>table.layout).table
        rules.formula = formula
        rules.order = tables.order
        rules.vocab_size = words.size
        rules.delta = parameter
        for order, distinct_counts in enumerate(counts):
            rows = rows_of(distinct_counts, tables.order - order - 1)
            self.owners.append(rows)
            rules.rows[order] = <const Row*>&rows[0, 0]
            rules.last_row[order] = len(rows) - 1
            rules.alpha_powers[order] = parameter ** <double>order

    cdef void fill_tokens(self, const uint32_t* ids, int size, Tokens* tokens) noexcept nogil:
        cdef int formula = self.model.rules.formula
        if formula == BACKOFF:
            score_positions(BACKOFF, &self.model, ids, size, tokens)
        elif formula == WITTEN_BELL:
            score_positions(WITTEN_BELL, &self.model, ids, size, tokens)
        elif formula == PLUS_DELTA:
            score_positions(PLUS_DELTA, &self.model, ids, size, tokens)
        else:
            score_positions(STUPID_BACKOFF, &self.model, ids, size, tokens)

    cdef int score_block(self, const uint32_t* ids, int size, int skip, double* scores,
                         uint8_t* matched) except -1 nogil:
        cdef Tokens tokens
        cdef int i
        self.fill_tokens(ids, size, &tokens)
        if self.model.rules.formula != BACKOFF:
            take_log10(tokens.score, size)
        for i in range(skip, size):
            scores[i - skip] = tokens.score[i]
            matched[i - skip] = tokens.matched[i]
        for i in range(skip, size):
            if ids[i] >= START:
                scores[i - skip] = matched[i - skip] = 0
        return 0

    def linear_probs(self, const uint32_t[::1] ids):
        """Return a count-backed model's probabilities, without the rounding of a logarithm and back."""
        cdef double[::1] probs = np.empty(ids.shape[0])
        cdef Tokens tokens
        cdef Py_ssize_t i, overlap, new_ids
        cdef Py_ssize_t done = 0
        with nogil:
            while done < ids.shape[0]:
                overlap = min(done, self.order - 1)
                new_ids = min(BLOCK - overlap, ids.shape[0] - done)
                self.fill_tokens(&ids[done - overlap], overlap + new_ids, &tokens)
                for i in range(new_ids):
                    probs[done + i] = tokens.score[overlap + i]
                done += new_ids
        return probs.base

    cdef Reach reach(self, const uint8_t* state) noexcept nogil:
        cdef const History* history = history_in(state)
        return Reach(history.found, max(history.found, history.context))

    cdef int step_each(self, Steps* steps) except -1 nogil:
        cdef Matches matches[STEP_BATCH]
        cdef int i
        if steps.size == 1:  # with this case, a `BaseScore` that misses the cache is about 15% faster
            match_one(&self.model, history_in(steps.before[0]), steps.word[0], matches)
        else:
            match_each(&self.model, steps, matches)
        for i in range(steps.size):
            self.finish_step(steps, i, matches + i)
        return 0

    cdef inline void finish_step(self, Steps* steps, int i, const Matches* matches) noexcept nogil:
        """Write the score of pair i, and its next state."""
        cdef const Rules* rules = &self.model.rules
        cdef const History* before = history_in(steps.before[i])
        cdef History* after = <History*>steps.after[i]
        cdef Tokens token
        if steps.word[i] >= self.model.words:
            keep_suffixes(after, 0, self.order)
            token.score[0] = -INFINITY
            token.matched[0] = 0
        elif rules.formula == BACKOFF:
            score_word(BACKOFF, rules, before, matches, steps.finite, &token, after)
        else:
            score_word(rules.formula, rules, before, matches, False, &token, after)
            take_log10(token.score, 1)
            if steps.finite and token.score[0] == -INFINITY:
                token.score[0] = ARPA_ZERO
        steps.log10[i] = token.score[0]
        steps.matched[i] = token.matched[0]
        after.context = after.padded = 0
        if needs_context(rules.formula):
            self.count_context(before, steps.word[i], after)

    cdef void count_context(self, const History* before, uint32_t word, History* after) noexcept nogil:
        """Write how long the next history is, and whether it starts with <s>."""
        cdef int longest = self.order - 1
        if word == self.model.bos:
            after.context = min(1, longest)
            after.padded = True
        else:
            after.context = min(before.context + 1, longest)
            after.padded = before.padded
        # Once <s> can no longer be part of a match, a padded history acts like any history of full length.
        if after.padded and (after.found < after.context or after.context == longest):
            after.context = longest
            after.padded = False
