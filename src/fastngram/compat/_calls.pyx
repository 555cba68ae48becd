"""The calls of KenLM's module that programs make for every word or sentence."""

cimport cython
from cpython.bytes cimport PyBytes_AsStringAndSize
from cpython.exc cimport PyErr_Clear
from cpython.object cimport Py_EQ, Py_GE, Py_GT, Py_LE, Py_LT
from libc.math cimport INFINITY
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp

from fastngram.base.machine cimport NONE, scramble
from fastngram.strings.cursor cimport is_space
from fastngram.scoring.context cimport Context
from fastngram.scoring.scorer cimport ARPA_ZERO, SENTENCE_IDS, Scored, Scorer

import dataclasses

from fastngram import pickles

cdef struct Text:
    char* start
    Py_ssize_t length


cdef extern from "Python.h":
    const char* utf8_or_null "PyUnicode_AsUTF8AndSize"(object text, Py_ssize_t* length) noexcept


cdef inline object point_at(value, Text* text):
    """Point `text` at the bytes of a value, and return the object that owns them, for the caller to hold."""
    if isinstance(value, str):
        text.start = <char*>utf8_or_null(value, &text.length)
        if text.start != NULL:
            return value
        PyErr_Clear()
        value = value.encode("utf-8", "surrogatepass")
    elif isinstance(value, (list, tuple)):
        return point_at(" ".join(value), text)
    elif not isinstance(value, bytes):
        raise TypeError(f"expected a string or bytes, not {type(value).__name__}")
    PyBytes_AsStringAndSize(value, &text.start, &text.length)
    return value


cdef inline bint take_word(Text* rest, Text* word) noexcept:
    """Move the next word from `rest` to `word`, and say whether there was one."""
    cdef char* end = rest.start + rest.length
    cdef char* at = rest.start
    while at < end and is_space(at[0]):
        at += 1
    word.start = at
    while at < end and not is_space(at[0]):
        at += 1
    word.length = at - word.start
    rest[0] = Text(at, end - at)
    return word.length > 0


@cython.freelist(8)
@dataclasses.dataclass(frozen=True)
cdef class FullScoreReturn:
    """FullScoreReturn(log_prob, ngram_length, oov)\n--\n\nOne word scored.

    Args:
        log_prob: Its log10 probability.
        ngram_length: The length of the longest n-gram that matched.
        oov: Whether it was scored as the unknown word.
    """

    log_prob: cython.double
    ngram_length: cython.int
    oov: cython.bint

    def __reduce__(self):
        return pickles.as_call("FullScoreReturn", self.log_prob, self.ngram_length, self.oov)


cdef class CompiledState(Context):
    """The insides of `State`."""

    # Whether a sentence has begun although no word of it matters, as after an unknown one. It is set only by
    # models in which that changes the score of <s>.
    cdef bint has_lost_words

    cdef int compare(self, CompiledState other) noexcept:
        """Return a number below, at or above zero, as this state comes before, with or after the other."""
        if self.size != other.size:
            return self.size - other.size
        if self.has_lost_words != other.has_lost_words:
            return self.has_lost_words - other.has_lost_words
        return memcmp(self.ids, other.ids, self.size * sizeof(uint32_t))

    def __richcmp__(self, other, int comparison):
        if not isinstance(other, CompiledState):
            return NotImplemented
        cdef int difference = self.compare(other)
        if difference < 0:
            return comparison not in (Py_EQ, Py_GT, Py_GE)
        if difference > 0:
            return comparison not in (Py_EQ, Py_LT, Py_LE)
        return comparison in (Py_EQ, Py_LE, Py_GE)

    def __hash__(self):
        cdef uint64_t hashed = self.size
        cdef int i
        for i in range(self.size):
            hashed = scramble(hashed + self.ids[i])
        return hashed >> 2

    def __copy__(self):
        cdef CompiledState copy = CompiledState.__new__(type(self))
        copy.assign(self)
        copy.has_lost_words = self.has_lost_words
        vars(copy).update(vars(self))
        return copy

    def __reduce__(self):
        return type(self), (), vars(self) | {"_ids": self.as_tuple(), "_has_begun": self.has_lost_words}

    def __setstate__(self, saved):
        vars(self).update(saved)
        self.assign_ids(tuple(vars(self).pop("_ids")))
        has_begun = vars(self).pop("_has_begun", False)
        self.has_lost_words = has_begun and self.size == 0

    def __repr__(self):
        return f"<State of {self.size} words>"


cdef class CompiledModel:
    """The methods of `Model`. As in KenLM, a written `<s>` or `</s>` is a word, and there is no infinity."""

    cdef Scorer scorer
    cdef bint bos_listed_at_zero

    def __init__(self, Scorer scorer not None, bint bos_listed_at_zero):
        self.scorer = scorer
        self.bos_listed_at_zero = bos_listed_at_zero

    cdef inline Scorer ready(self):
        if self.scorer is None:
            raise TypeError("the model was not initialised")
        return self.scorer

    cdef uint32_t id_of(self, Text word) except? 0:
        cdef uint32_t found = self.ready().find_word(word.start, word.length)
        return self.scorer.words.unk if found == NONE else found

    cdef uint32_t id_of_value(self, value) except? 0:
        cdef Text word
        _owner = point_at(value, &word)
        return self.id_of(word)

    cdef int begin(self, bint bos, CompiledState state) except -1:
        state.begin(self.ready(), bos)
        state.has_lost_words = bos and state.size == 0 and not self.bos_listed_at_zero
        return 0

    cdef int advance(self, CompiledState before, uint32_t word, CompiledState after,
                     Scored* scored) except -1:
        """Score a word, into `after` and `scored`.

        lmplz lists `<s>` at 0 where others write -99, and scripts rely on that where it opens a sentence.
        """
        cdef bint opens_sentence = before.size == 0 and not before.has_lost_words
        before.advance(self.scorer, word, True, after, scored)
        after.has_lost_words = after.size == 0 and not self.bos_listed_at_zero
        if word == self.scorer.words.bos and scored.matched <= 1:
            if self.bos_listed_at_zero or (opens_sentence and scored.log10 == ARPA_ZERO):
                scored.log10 -= ARPA_ZERO
        return 0

    cdef double score_words(self, Text rest, bint bos, bint eos, list rows) except? 1:
        """Return the total of any sentence, a word at a time, and add to `rows` unless that is None."""
        cdef CompiledState before = CompiledState.__new__(CompiledState)
        cdef CompiledState after = CompiledState.__new__(CompiledState)
        cdef Scored scored
        cdef Text word
        cdef uint32_t found
        cdef double total = 0
        self.begin(bos, before)
        while True:
            if take_word(&rest, &word):
                found = self.id_of(word)
            elif eos:
                found = self.scorer.words.eos
                eos = False
            else:
                return total
            self.advance(before, found, after, &scored)
            before, after = after, before
            total += scored.log10
            if rows is not None:
                rows.append((scored.log10, scored.matched, found == self.scorer.words.unk))

    cdef double score_text(self, sentence, bint bos, bint eos, list rows) except? 1:
        """Do as `score_words` does, but in one block if the sentence allows that."""
        cdef Text text
        _owner = point_at(sentence, &text)
        cdef uint32_t ids[SENTENCE_IDS]
        cdef double scores[SENTENCE_IDS]
        cdef uint8_t matched[SENTENCE_IDS]
        cdef Py_ssize_t size = self.ready().encode_short(text.start, text.length, bos, eos, ids)
        cdef Py_ssize_t i
        cdef double total = 0
        if size > 0:
            self.scorer.score_block(ids, size, 0, scores, matched)
            for i in range(size):
                total += scores[i]
        if size < 0 or total == -INFINITY:
            return self.score_words(text, bos, eos, rows)
        if rows is not None:
            for i in range(1, size):
                rows.append((scores[i], matched[i], ids[i] == self.scorer.words.unk))
        return total

    def score(self, sentence, bos=True, eos=True):
        """Return the log10 probability of a sentence.

        Args:
            sentence: Words between white space, as a string or bytes.
            bos: Start from `<s>`.
            eos: Score `</s>` at the end.
        """
        return self.score_text(sentence, bos, eos, None)

    def full_scores(self, sentence, bos=True, eos=True):
        """Yield (log10 probability, n-gram length, is OOV) for each word.

        Args:
            sentence: Words between white space, as a string or bytes.
            bos: Start from `<s>`.
            eos: Score `</s>` at the end.
        """
        rows = []
        self.score_text(sentence, bos, eos, rows)
        yield from rows

    def perplexity(self, sentence):
        """Return the perplexity of a sentence, with its `</s>`.

        Args:
            sentence: Words between white space, as a string or bytes.
        """
        cdef Text word, rest
        cdef Py_ssize_t tokens = 1
        cdef double total = self.score(sentence)
        _owner = point_at(sentence, &rest)
        while take_word(&rest, &word):
            tokens += 1
        return 10.0 ** (-total / tokens)

    def BeginSentenceWrite(self, CompiledState state not None):
        """Start a sentence.

        Args:
            state: Becomes the state after `<s>`.
        """
        self.begin(True, state)

    def NullContextWrite(self, CompiledState state not None):
        """Start without any context.

        Args:
            state: Becomes the empty state.
        """
        self.begin(False, state)

    def BaseScore(self, CompiledState in_state not None, word, CompiledState out_state not None):
        """Return the log10 probability of one word.

        Args:
            in_state: The context.
            word: The word to score, as a string or bytes.
            out_state: Becomes the context of the next word.
        """
        cdef Scored scored
        self.advance(in_state, self.id_of_value(word), out_state, &scored)
        return scored.log10

    def BaseFullScore(self, CompiledState in_state not None, word, CompiledState out_state not None):
        """Return what BaseScore does, with the matched length and the OOV flag.

        Args:
            in_state: The context.
            word: The word to score, as a string or bytes.
            out_state: Becomes the context of the next word.
        """
        cdef Scored scored
        cdef uint32_t found = self.id_of_value(word)
        self.advance(in_state, found, out_state, &scored)
        cdef FullScoreReturn result = FullScoreReturn.__new__(FullScoreReturn)
        result.log_prob = scored.log10
        result.ngram_length = scored.matched
        result.oov = found == self.scorer.words.unk
        return result

    def __contains__(self, word):
        return isinstance(word, (str, bytes)) and self.id_of_value(word) != self.scorer.words.unk
