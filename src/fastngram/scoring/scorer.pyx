"""The base class of compiled models.

A subclass scores a block of ids, and advances a batch of (state, word) pairs. All else is built on those two.
"""

from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from fastngram.base.growing cimport allocate
from fastngram.base.machine cimport MAX_ORDER, NONE, PADDING, START, choose_paths
from fastngram.text.line_encoding cimport Encoding, Framing, Lines, encode_into
from fastngram.text.word_table cimport WordTable

import numpy as np

choose_paths()

cdef enum:
    SHORT_SENTENCE = 2 * SENTENCE_IDS - 8  # this many bytes hold fewer than SENTENCE_IDS words

cdef uint64_t scorers_made = 0


cdef class Scorer:
    """A scorer keeps no state between calls, so any number of threads may share it."""

    def __init__(self, WordTable words not None, int order, size_t state_bytes):
        global scorers_made
        if not 1 <= order <= MAX_ORDER:
            raise ValueError(f"the order is not from 1 to {MAX_ORDER}")
        scorers_made += 1
        self.serial = scorers_made
        self.words = words
        self.order = order
        self.state_bytes = state_bytes

    # The methods that each kind of model defines

    cdef int score_block(self, const uint32_t* ids, int size, int skip, double* scores,
                         uint8_t* matched) except -1 nogil:
        """Write `scores` and `matched` for all but the first `skip` ids, with 0 where a sentence opens."""
        with gil:
            raise NotImplementedError

    cdef int step_each(self, Steps* steps) except -1 nogil:
        """Score each word after its state, and write the state that follows."""
        with gil:
            raise NotImplementedError

    cdef Reach reach(self, const uint8_t* state) noexcept nogil:
        """Return how much of its history a state depends on."""
        return Reach(0, 0)

    # The methods that are built on them

    cdef int follow(self, const uint32_t* ids, Py_ssize_t size, uint8_t* state) except -1 nogil:
        """Write the state after a history of ids, which has the oldest first."""
        cdef uint8_t* before = <uint8_t*>allocate(self.state_bytes)
        cdef Scored scored
        cdef Py_ssize_t i
        memset(state, 0, self.state_bytes)
        try:
            for i in range(max(size - self.order + 1, 0), size):
                if ids[i] >= START:
                    memset(state, 0, self.state_bytes)
                if ids[i] != NONE:
                    memcpy(before, state, self.state_bytes)
                    step(self, before, self.words.bos if ids[i] == START else ids[i], False, state, &scored)
        finally:
            free(before)
        return 0

    cdef int score_into(self, const uint32_t* ids, Py_ssize_t size, double* scores,
                        uint8_t* matched) except -1 nogil:
        """Write `scores` and `matched` for any number of ids."""
        cdef Py_ssize_t overlap, new_ids
        cdef Py_ssize_t done = 0
        while done < size:
            overlap = min(done, self.order - 1)  # looked up again, as history only
            new_ids = min(SENTENCE_IDS - overlap, size - done)
            self.score_block(ids + done - overlap, overlap + new_ids, overlap, scores + done, matched + done)
            done += new_ids
        return 0

    cdef Py_ssize_t encode_short(self, const char* text, Py_ssize_t length, bint bos, bint eos,
                                 uint32_t* ids) except -2:
        """Write a sentence's `ids` and return their number, or -1 if it is too long or holds a marker."""
        cdef uint8_t padded[SHORT_SENTENCE + PADDING]
        cdef int64_t offsets[2]
        cdef int64_t start = 0
        cdef int64_t end = length
        cdef Lines line = Lines(&padded[0], &start, &end, 1)
        cdef Encoding encoded = Encoding(ids, &offsets[0], 0, 0)
        if length > SHORT_SENTENCE:
            return -1
        memcpy(padded, text, length)
        memset(padded + length, 0, PADDING)
        cdef bint has_marker = encode_into(self.words, line, Framing(bos, eos, False), False, &encoded)
        return -1 if has_marker else offsets[1]

    def score_ids(self, const uint32_t[::1] ids):
        """Return each position's log10 probability and matched order, with zeros where a sentence opens."""
        cdef double[::1] scores = np.empty(ids.shape[0])
        cdef uint8_t[::1] matched = np.empty(ids.shape[0], np.uint8)
        if ids.shape[0]:
            with nogil:
                self.score_into(&ids[0], ids.shape[0], &scores[0], &matched[0])
        return scores.base, matched.base

    def score_sentence(self, sentence, bint bos, bint eos):
        """Return a short string's log10 probability without making arrays, or None to use the batch path."""
        cdef uint32_t ids[SENTENCE_IDS]
        cdef double scores[SENTENCE_IDS]
        cdef uint8_t matched[SENTENCE_IDS]
        cdef const char* utf8
        cdef Py_ssize_t i, length, size
        cdef double total = 0
        if type(sentence) is not str:
            return None
        try:
            utf8 = PyUnicode_AsUTF8AndSize(sentence, &length)
        except UnicodeEncodeError:
            return None
        size = self.encode_short(utf8, length, bos, eos, ids)
        if size < 0:
            return None
        self.score_block(ids, size, 0, scores, matched)
        for i in range(size):
            total += scores[i]
        return total

    def score_words(self, tuple history not None, const uint32_t[::1] words):
        """Return the log10 probability of each word after one history of ids."""
        cdef const uint32_t[::1] ids = np.array((NONE, *history), np.uint32)
        cdef uint8_t[::1] before = np.empty(self.state_bytes, np.uint8)
        cdef uint8_t[:, ::1] after = np.empty((STEP_BATCH, self.state_bytes), np.uint8)
        cdef double[::1] scores = np.empty(words.shape[0])
        cdef Steps steps
        cdef Py_ssize_t i
        cdef Py_ssize_t done = 0
        with nogil:
            self.follow(&ids[0], ids.shape[0], &before[0])
            steps.finite = False
            for i in range(STEP_BATCH):
                steps.before[i] = &before[0]
                steps.after[i] = &after[i, 0]
            while done < words.shape[0]:
                steps.size = min(words.shape[0] - done, STEP_BATCH)
                memcpy(steps.word, &words[done], steps.size * sizeof(uint32_t))
                self.step_each(&steps)
                memcpy(&scores[done], steps.log10, steps.size * sizeof(double))
                done += steps.size
        return scores.base
