"""Interpolation of models, whose formula is in `add_terms` and `write_posteriors`.

    P(w|h) = sum over models k of weight_k(h) P_k(w|h)

A linear mixture has fixed weights. A Bayesian one takes those as priors:

    weight_k(h) = prior_k P_k(h) / sum over j of prior_j P_j(h)

Here h is the last order - 1 words, scored on their own, so that the mixture stays an n-gram model.

A state is the concatenation of the models' states. A Bayesian mixture appends the words of h.
"""

cimport cython
from libc.math cimport INFINITY, log10
from libc.stdint cimport uint8_t, uint32_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from fastngram.base.growing cimport allocate
from fastngram.base.machine cimport MAX_ORDER, NONE, START
from fastngram.scoring.log_sums cimport LogSums, add_to_sums, finish_sums, start_sums
from fastngram.scoring.scorer cimport ARPA_ZERO, SENTENCE_IDS, STEP_BATCH, Reach, Scorer, Steps
from fastngram.text.word_table cimport WordTable

import numpy as np

cdef struct Component:
    void* scorer
    const uint32_t* ids   # the model's id for each word id of the mixture
    uint32_t unk
    double unknown_share  # log10 of the share of P(<unk>) that each of the model's OOVs gets
    double log_prior
    size_t state_offset   # of the model's state in the mixture's state

cdef struct History:  # the words of h. Only order - 1 ids are allocated, and the ids past `size` are zeros.
    uint32_t size
    uint32_t ids[MAX_ORDER]  # the newest first

cdef struct Scratch:  # working memory for one block. It is not on the stack, because mixtures nest.
    uint32_t ids[SENTENCE_IDS]
    double scores[SENTENCE_IDS]
    uint8_t matched[SENTENCE_IDS]
    double peak[SENTENCE_IDS]
    double scaled[SENTENCE_IDS]


cdef inline void add_terms(LogSums sums, Py_ssize_t k, double* scores, const double* log_weights,
                           int stride) noexcept nogil:
    """Add the log weights to model k's `scores` in place, and add those terms to the sums.

    With a stride of 0, all positions get the same weight.
    """
    cdef int i
    for i in range(sums.size):
        scores[i] += log_weights[i * stride]
    if k == 0:
        start_sums(sums, scores)
    else:
        add_to_sums(sums, scores)


@cython.final
cdef class MixtureScorer(Scorer):
    cdef list owners  # keeps alive the memory that `components` points into
    cdef Component* components
    cdef Py_ssize_t count
    cdef bint bayesian
    cdef size_t history_offset

    def __init__(self, WordTable words not None, int order, components, weights, bint bayesian):
        cdef uint8_t[::1] memory = np.zeros(len(components) * sizeof(Component), np.uint8)
        cdef const uint32_t[::1] ids
        cdef Scorer scorer
        cdef size_t state_offset = 0
        self.owners = [memory]
        self.components = <Component*>&memory[0]
        self.count = 0
        for component, weight in zip(components, weights, strict=True):
            scorer = <Scorer?>component.scorer
            ids = component.ids
            if len(ids) != words.size:
                raise ValueError("a component does not fit the vocabulary")
            self.owners += [scorer, ids]
            self.components[self.count] = Component(
                scorer=<void*>scorer, ids=&ids[0], unk=scorer.words.unk,
                unknown_share=-log10(component.unknown_words), log_prior=log10(weight),
                state_offset=state_offset)
            self.count += 1
            state_offset += scorer.state_bytes
        self.bayesian = bayesian and order > 1
        self.history_offset = state_offset
        if self.bayesian:
            state_offset += (order + 1) // 2 * 8  # `order` numbers of 4 bytes
        Scorer.__init__(self, words, order, state_offset)

    # The formula

    cdef inline void add_model(self, LogSums sums, Py_ssize_t k, const double* posteriors,
                               double* scores) noexcept nogil:
        """Add weight_k(h) P_k(w|h) to each sum, and leave the log10 of that term in `scores`.

        If `posteriors` is NULL, the weight is the model's prior.
        """
        if posteriors == NULL:
            add_terms(sums, k, scores, &self.components[k].log_prior, 0)
        else:
            add_terms(sums, k, scores, posteriors + k * sums.size, 1)

    cdef int write_posteriors(self, const uint32_t* histories, int size, Scratch* scratch,
                              double* posteriors) except -1 nogil:
        """Write log10 weight_k(h), a row for each model, for histories as `write_history` lays them out."""
        cdef LogSums evidence = LogSums(size, &scratch.peak[0], &scratch.scaled[0])
        cdef double* row
        cdef Py_ssize_t k
        cdef int i
        for k in range(self.count):
            row = posteriors + k * size
            self.score_histories(k, histories, size, scratch, row)
            self.add_model(evidence, k, NULL, row)  # this leaves log10(prior_k P_k(h)) in the row
        finish_sums(evidence, scratch.scores)
        for k in range(self.count):
            row = posteriors + k * size
            for i in range(size):
                if scratch.scores[i] == -INFINITY:  # the history has probability zero in every model
                    row[i] = self.components[k].log_prior
                else:
                    row[i] -= scratch.scores[i]
        return 0

    # Scoring with one model, on the mixture's word ids

    cdef inline uint32_t id_in(self, const Component* component, uint32_t word) noexcept nogil:
        return component.ids[word] if word < self.words.size else word

    cdef int score_model(self, Py_ssize_t k, const uint32_t* ids, int size, int skip,
                         Scratch* scratch) except -1 nogil:
        """Score a block with model k, into `scratch.scores` and `scratch.matched`."""
        cdef const Component* component = self.components + k
        cdef int i
        for i in range(size):
            scratch.ids[i] = self.id_in(component, ids[i])
        (<Scorer>component.scorer).score_block(scratch.ids, size, skip, scratch.scores, scratch.matched)
        for i in range(size - skip):
            scratch.scores[i] += component.unknown_share if scratch.ids[skip + i] == component.unk else 0.0
        return 0

    cdef int score_histories(self, Py_ssize_t k, const uint32_t* histories, int size, Scratch* scratch,
                             double* totals) except -1 nogil:
        """Write log10 P_k(h) of each history to `totals`."""
        cdef int i, j, batch
        cdef int done = 0
        while done < size:
            batch = min(size - done, SENTENCE_IDS // self.order)
            self.score_model(k, histories + done * self.order, batch * self.order, 0, scratch)
            for i in range(batch):
                totals[done + i] = 0
                for j in range(self.order):
                    totals[done + i] += scratch.scores[i * self.order + j]
            done += batch
        return 0

    # Bayesian weights

    cdef void write_history(self, const History* history, uint32_t* row) noexcept nogil:
        """Write a history to a row of `order` ids, as a sentence of its own, padded on the left with NONE."""
        cdef uint32_t age
        for age in range(<uint32_t>self.order):
            row[self.order - 1 - age] = history.ids[age] if age < history.size else NONE

    cdef void append_word(self, History* history, uint32_t word) noexcept nogil:
        cdef uint32_t age
        if word >= START or word == self.words.bos:  # a sentence starts anew
            memset(history, 0, self.order * sizeof(uint32_t))
        if word == NONE:
            return
        history.size = min(history.size + 1, <uint32_t>self.order - 1)
        for age in range(history.size - 1, 0, -1):
            history.ids[age] = history.ids[age - 1]
        history.ids[0] = START if word == self.words.bos else word

    cdef double* new_posteriors(self, const uint32_t* histories, int size) except NULL nogil:
        """Return the posteriors of the histories, in memory that the caller must free."""
        cdef Scratch* scratch = <Scratch*>allocate(sizeof(Scratch))
        cdef double* posteriors = NULL
        cdef double* unfinished = NULL
        try:
            unfinished = <double*>allocate(self.count * size * sizeof(double))
            self.write_posteriors(histories, size, scratch, unfinished)
            posteriors = unfinished
            unfinished = NULL
        finally:
            free(scratch)
            free(unfinished)
        return posteriors

    cdef double* block_posteriors(self, const uint32_t* ids, int size, int skip) except NULL nogil:
        """Return the posteriors at all positions of a block but the first `skip`, for the caller to free."""
        cdef uint32_t* histories = <uint32_t*>allocate((size - skip) * self.order * sizeof(uint32_t))
        cdef History history
        cdef int i
        history.size = 0
        for i in range(size):
            if i >= skip:
                self.write_history(&history, histories + (i - skip) * self.order)
            self.append_word(&history, ids[i])
        try:
            return self.new_posteriors(histories, size - skip)
        finally:
            free(histories)

    cdef double* step_posteriors(self, Steps* steps) except NULL nogil:
        """Return the posteriors before each step, for the caller to free. Write h to each next state."""
        cdef uint32_t histories[STEP_BATCH * MAX_ORDER]
        cdef const History* before
        cdef History* after
        cdef int i
        for i in range(steps.size):
            before = <const History*>(steps.before[i] + self.history_offset)
            after = <History*>(steps.after[i] + self.history_offset)
            self.write_history(before, histories + i * self.order)
            memcpy(after, before, self.state_bytes - self.history_offset)
            self.append_word(after, steps.word[i])
        return self.new_posteriors(histories, steps.size)

    # The methods that every scorer defines

    cdef int score_block(self, const uint32_t* ids, int size, int skip, double* scores,
                         uint8_t* matched) except -1 nogil:
        cdef Scratch* scratch = <Scratch*>allocate(sizeof(Scratch))
        cdef LogSums sums = LogSums(size - skip, &scratch.peak[0], &scratch.scaled[0])
        cdef double* posteriors = NULL
        cdef Py_ssize_t k
        cdef int i
        memset(matched, 0, sums.size)
        try:
            if self.bayesian:
                posteriors = self.block_posteriors(ids, size, skip)
            for k in range(self.count):
                self.score_model(k, ids, size, skip, scratch)
                self.add_model(sums, k, posteriors, scratch.scores)
                for i in range(sums.size):
                    matched[i] = max(matched[i], scratch.matched[i])
            finish_sums(sums, scores)
        finally:
            free(posteriors)
            free(scratch)
        for i in range(sums.size):
            if ids[skip + i] >= START:
                scores[i] = 0
        return 0

    cdef int step_each(self, Steps* steps) except -1 nogil:
        cdef double peak[STEP_BATCH]
        cdef double scaled[STEP_BATCH]
        cdef LogSums sums = LogSums(steps.size, &peak[0], &scaled[0])
        cdef double* posteriors = NULL
        cdef Steps inner
        cdef Py_ssize_t k
        cdef int i
        if self.bayesian:
            posteriors = self.step_posteriors(steps)
        memset(steps.matched, 0, sizeof(steps.matched))
        try:
            for k in range(self.count):
                self.step_model(self.components + k, steps, &inner)
                self.add_model(sums, k, posteriors, inner.log10)
        finally:
            free(posteriors)
        finish_sums(sums, steps.log10)
        if steps.finite:
            for i in range(steps.size):
                if steps.log10[i] == -INFINITY:
                    steps.log10[i] = ARPA_ZERO
        return 0

    cdef inline int step_model(self, const Component* component, Steps* steps, Steps* inner) except -1 nogil:
        """Advance one model's part of each state, and leave the model's scores in `inner`."""
        cdef int i
        inner.size = steps.size
        inner.finite = False
        for i in range(steps.size):
            inner.before[i] = steps.before[i] + component.state_offset
            inner.word[i] = self.id_in(component, steps.word[i])
            inner.after[i] = steps.after[i] + component.state_offset
        (<Scorer>component.scorer).step_each(inner)
        for i in range(steps.size):
            if inner.word[i] == component.unk:
                inner.log10[i] += component.unknown_share
            steps.matched[i] = max(steps.matched[i], inner.matched[i])
        return 0

    cdef Reach reach(self, const uint8_t* state) noexcept nogil:
        cdef Reach furthest = Reach(0, 0)
        cdef Reach reach
        cdef Py_ssize_t k
        if self.bayesian:
            furthest.words = furthest.length = (<const History*>(state + self.history_offset)).size
        for k in range(self.count):
            reach = (<Scorer>self.components[k].scorer).reach(state + self.components[k].state_offset)
            furthest = Reach(max(furthest.words, reach.words), max(furthest.length, reach.length))
        return furthest

    # For callers that have computed each model's scores themselves

    def log_weights(self, const uint32_t[:, ::1] histories):
        """Return log10 weight_k(h), with a row for each model. A history is a row of ids, oldest first."""
        cdef Py_ssize_t size = histories.shape[0]
        cdef double[:, ::1] weights = np.empty((self.count, size))
        cdef uint32_t[:, ::1] rows = np.empty((SENTENCE_IDS, self.order), np.uint32)
        cdef double* posteriors
        cdef History history
        cdef Py_ssize_t i, j, k, batch
        cdef Py_ssize_t done = 0
        if not self.bayesian:
            for k in range(self.count):
                weights.base[k] = self.components[k].log_prior
            return weights.base
        with nogil:
            while done < size:
                batch = min(size - done, SENTENCE_IDS)
                for i in range(batch):
                    history.size = 0
                    for j in range(histories.shape[1]):
                        self.append_word(&history, histories[done + i, j])
                    self.write_history(&history, &rows[i, 0])
                posteriors = self.new_posteriors(&rows[0, 0], batch)
                for k in range(self.count):
                    memcpy(&weights[k, done], posteriors + k * batch, batch * sizeof(double))
                free(posteriors)
                done += batch
        return weights.base

    def mixed(self, tuple history not None, model_scores):
        """Return log10 P(w|h) for every word, given an array of each model's scores, which is overwritten."""
        cdef double[::1] log_weights = self.log_weights(np.array([(NONE, *history)], np.uint32))[:, 0].copy()
        cdef double[:, ::1] memory = np.empty((2, self.words.size))
        cdef LogSums sums = LogSums(self.words.size, &memory[0, 0], &memory[1, 0])
        cdef double[::1] scores
        cdef Py_ssize_t k
        for k, scores in zip(range(self.count), model_scores, strict=True):
            if len(scores) != sums.size:
                raise ValueError("the scores do not fit the vocabulary")
            add_terms(sums, k, &scores[0], &log_weights[k], 0)
        finish_sums(sums, &scores[0])
        return scores.base
