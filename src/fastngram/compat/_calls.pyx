"""The compiled part of compat.kenlm: the calls that programs make for every word or sentence."""

cimport cython
from cpython.bytes cimport PyBytes_AsStringAndSize
from cpython.exc cimport PyErr_Clear
from cpython.object cimport Py_EQ, Py_GE, Py_GT, Py_LE, Py_LT, PyObject
from libc.math cimport INFINITY
from libc.stdint cimport SIZE_MAX, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcmp

from fastngram.base.growing cimport Growing, append
from fastngram.base.machine cimport NONE, scramble
from fastngram.strings.cursor cimport is_space
from fastngram.scoring.context cimport Context, utf8_or_null
from fastngram.scoring.fast_calls cimport add_shortcut, call_method
from fastngram.scoring.scorer cimport ARPA_ZERO, SENTENCE_IDS, Scored, Scorer, find_word

import dataclasses

from fastngram import pickles

cdef struct Text:
    char* start
    Py_ssize_t length

cdef struct Row:  # of full_scores()
    double log10
    int matched
    bint oov


cdef inline object borrow_bytes(value, Text* text):
    """Point `text` at a value's UTF-8 bytes. Return their owner, which the caller must keep alive."""
    if isinstance(value, str):
        text.start = <char*>utf8_or_null(value, &text.length)
        if text.start != NULL:
            return value
        PyErr_Clear()
        value = value.encode("utf-8", "surrogatepass")
    elif isinstance(value, (list, tuple)):
        return borrow_bytes(" ".join(value), text)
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


cdef inline int add_row(Growing* rows, Row row) except -1:
    (<Row*>append(rows, sizeof(Row)))[0] = row
    return 0


@cython.freelist(8)
@dataclasses.dataclass(frozen=True)
cdef class FullScoreReturn:
    """FullScoreReturn(log_prob, ngram_length, oov)\n--\n\nThe result of `Model.BaseFullScore` for one word.

    Attributes:
        log_prob (float): The word's log10 probability.
        ngram_length (int): The length of the longest n-gram that matched.
        oov (bool): Whether the word was scored as the unknown word.
    Examples:
        >>> from fastngram.compat import kenlm
        >>> fg.train(["add the salt", "add the oil"], order=2).save("model.arpa")
        >>> result = kenlm.Model("model.arpa").BaseFullScore(kenlm.State(), "pepper", kenlm.State())
        >>> result.ngram_length, result.oov
        (1, True)
    """

    log_prob: cython.double
    ngram_length: cython.int
    oov: cython.bint

    def __reduce__(self):
        return pickles.as_call("FullScoreReturn", self.log_prob, self.ngram_length, self.oov)


cdef class CompiledState(Context):
    """The compiled base class of `State`."""

    # Whether the state is inside a sentence although its history is empty, as after an OOV word. It is set
    # only by the models in which that changes the score of <s>.
    cdef bint is_mid_sentence

    cdef int compare(self, CompiledState other) noexcept:
        """Return a negative number, zero or a positive number, as this state sorts before, with or after."""
        if self.words.size != other.words.size:
            return self.words.size - other.words.size
        if self.is_mid_sentence != other.is_mid_sentence:
            return self.is_mid_sentence - other.is_mid_sentence
        return memcmp(self.words.ids, other.words.ids, self.words.size * sizeof(uint32_t))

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
        cdef uint64_t hashed = self.words.size
        cdef int i
        for i in range(self.words.size):
            hashed = scramble(hashed + self.words.ids[i])
        return hashed >> 2

    def __copy__(self):
        cdef CompiledState copy = CompiledState.__new__(type(self))
        copy.assign(self)
        copy.is_mid_sentence = self.is_mid_sentence
        vars(copy).update(vars(self))
        return copy

    def __reduce__(self):
        return type(self), (), vars(self) | {"_ids": self.as_tuple(), "_has_begun": self.is_mid_sentence}

    def __setstate__(self, saved):
        vars(self).update(saved)
        self.assign_ids(tuple(vars(self).pop("_ids")))
        has_begun = vars(self).pop("_has_begun", False)
        self.is_mid_sentence = has_begun and self.words.size == 0

    def __repr__(self):
        return f"<State of {self.words.size} words>"


cdef class CompiledModel:
    """The compiled base class of `Model`.

    As in KenLM, a `<s>` or `</s>` in the text is scored as a word, and no score is infinite.
    """

    cdef Scorer scorer
    cdef bint bos_listed_at_zero

    def __init__(self, Scorer scorer not None, bint bos_listed_at_zero):
        self.scorer = scorer
        self.bos_listed_at_zero = bos_listed_at_zero

    @cython.final
    cdef inline Scorer checked_scorer(self):
        if self.scorer is None:
            raise TypeError("the model was not initialised")
        return self.scorer

    @cython.final
    cdef inline uint32_t id_of(self, Text word) except? 0:
        cdef uint32_t word_id = find_word(self.checked_scorer(), word.start, word.length)
        return self.scorer.words.unk if word_id == NONE else word_id

    @cython.final
    cdef inline uint32_t id_of_value(self, value) except? 0:
        cdef Text word
        _owner = borrow_bytes(value, &word)
        return self.id_of(word)

    cdef int begin(self, bint bos, CompiledState state) except -1:
        state.begin(self.checked_scorer(), bos)
        state.is_mid_sentence = bos and state.words.size == 0 and not self.bos_listed_at_zero
        return 0

    @cython.final
    cdef inline int advance(self, CompiledState before, uint32_t word, CompiledState after,
                            Scored* scored) except -1:
        """Score a word in the state `before`, and write the results to `after` and `scored`.

        lmplz lists `<s>` with a log10 probability of 0 where other toolkits write -99. Scripts rely on that 0
        when `<s>` opens a sentence.
        """
        cdef bint opens_sentence = before.words.size == 0 and not before.is_mid_sentence
        before.advance(self.scorer, word, after, scored)
        after.is_mid_sentence = after.words.size == 0 and not self.bos_listed_at_zero
        if word == self.scorer.words.bos and scored.matched <= 1:
            if self.bos_listed_at_zero or (opens_sentence and scored.log10 == ARPA_ZERO):
                scored.log10 -= ARPA_ZERO
        return 0

    @cython.final
    cdef inline object base_score(self, CompiledState before, word, CompiledState after):
        """Return the result of BaseScore(), for that method and its shortcut."""
        cdef Scored scored
        self.advance(before, self.id_of_value(word), after, &scored)
        return scored.log10

    cdef double score_words(self, Text rest, bint bos, bint eos, Growing* rows) except? 1:
        """Return a sentence's log10 probability, scoring one word at a time. This works for any sentence.

        Unless `rows` is NULL, a `Row` is appended to it for each token.
        """
        cdef CompiledState before = CompiledState.__new__(CompiledState)
        cdef CompiledState after = CompiledState.__new__(CompiledState)
        cdef Scored scored
        cdef Text word
        cdef uint32_t word_id
        cdef double total = 0
        self.begin(bos, before)
        while True:
            if take_word(&rest, &word):
                word_id = self.id_of(word)
            elif eos:
                word_id = self.scorer.words.eos
                eos = False
            else:
                return total
            self.advance(before, word_id, after, &scored)
            before, after = after, before
            total += scored.log10
            if rows != NULL:
                add_row(rows, Row(scored.log10, scored.matched, word_id == self.scorer.words.unk))

    cdef double score_text(self, sentence, bint bos, bint eos, Growing* rows) except? 1:
        """Return the same as score_words(), but score the sentence as one block where that is possible."""
        cdef Text text
        _owner = borrow_bytes(sentence, &text)
        cdef uint32_t ids[SENTENCE_IDS]
        cdef double scores[SENTENCE_IDS]
        cdef uint8_t matched[SENTENCE_IDS]
        cdef Py_ssize_t size = self.checked_scorer().encode_short(text.start, text.length, bos, eos, ids)
        cdef Py_ssize_t i
        cdef double total = 0
        if size > 0:
            self.scorer.score_block(ids, size, 0, scores, matched)
            for i in range(size):
                total += scores[i]
        if size < 0 or total == -INFINITY:
            return self.score_words(text, bos, eos, rows)
        if rows != NULL:
            for i in range(1, size):
                add_row(rows, Row(scores[i], matched[i], ids[i] == self.scorer.words.unk))
        return total

    def score(self, sentence, bos=True, eos=True):
        """Return the log10 probability of a sentence.

        Args:
            sentence (str or bytes): The words, separated by white space.
            bos (bool, default True): Whether to start from `<s>`.
            eos (bool, default True): Whether to score `</s>` at the end.
        Returns:
            float: The sum of log10 P(word | history) over the tokens.
        """
        return self.score_text(sentence, bos, eos, NULL)

    def full_scores(self, sentence, bos=True, eos=True):
        """Yield the score of each token of a sentence.

        Args:
            sentence (str or bytes): The words, separated by white space.
            bos (bool, default True): Whether to start from `<s>`.
            eos (bool, default True): Whether to score `</s>` at the end.
        Yields:
            tuple of (float, int, bool): The log10 probability, the length of the longest n-gram that matched,
                and whether the word is OOV.
        """
        cdef FullScores scores = FullScores.__new__(FullScores)
        scores.model = self
        scores.sentence = sentence
        scores.bos = bos
        scores.eos = eos
        return scores

    def perplexity(self, sentence):
        """Return the perplexity of a sentence.

        Args:
            sentence (str or bytes): The words, separated by white space.
        Returns:
            float: The perplexity over the words and `</s>`.
        """
        cdef Text word, rest
        cdef Py_ssize_t tokens = 1
        cdef double total = self.score(sentence)
        _owner = borrow_bytes(sentence, &rest)
        while take_word(&rest, &word):
            tokens += 1
        return 10.0 ** (-total / tokens)

    def BeginSentenceWrite(self, CompiledState state not None):
        """Set a state to the start of a sentence.

        Args:
            state (State): Overwritten with the state after `<s>`.
        Returns:
            None: The state is changed in place.
        """
        self.begin(True, state)

    def NullContextWrite(self, CompiledState state not None):
        """Set a state to the empty context.

        Args:
            state (State): Overwritten with the empty state.
        Returns:
            None: The state is changed in place.
        """
        self.begin(False, state)

    def BaseScore(self, CompiledState in_state not None, word, CompiledState out_state not None):
        """Return the log10 probability of one word, and write the state after it.

        Args:
            in_state (State): The state before the word.
            word (str or bytes): The word to score.
            out_state (State): Overwritten with the state after the word.
        Returns:
            float: log10 P(word | in_state).
        """
        return self.base_score(in_state, word, out_state)

    def BaseFullScore(self, CompiledState in_state not None, word, CompiledState out_state not None):
        """Score one word as `BaseScore` does, and also return the matched length and the OOV flag.

        Args:
            in_state (State): The state before the word.
            word (str or bytes): The word to score.
            out_state (State): Overwritten with the state after the word.
        Returns:
            FullScoreReturn: The log10 probability, the length of the n-gram that matched, and the OOV flag.
        """
        cdef Scored scored
        cdef uint32_t word_id = self.id_of_value(word)
        self.advance(in_state, word_id, out_state, &scored)
        cdef FullScoreReturn result = FullScoreReturn.__new__(FullScoreReturn)
        result.log_prob = scored.log10
        result.ngram_length = scored.matched
        result.oov = word_id == self.scorer.words.unk
        return result

    def __contains__(self, word):
        return isinstance(word, (str, bytes)) and self.id_of_value(word) != self.scorer.words.unk


@cython.final
cdef class FullScores:
    """The generator that full_scores() returns. It scores the sentence when the first row is asked for.

    A generator function over a list of the rows takes 10 to 15% longer.
    """

    cdef CompiledModel model  # None once the sentence has been scored
    cdef object sentence
    cdef bint bos, eos
    cdef Growing rows
    cdef size_t taken

    def __dealloc__(self):
        free(self.rows.items)

    cdef int score(self) except -1:
        """Fill `rows`. After an error, no row is left to take."""
        cdef CompiledModel model = self.model
        self.model = None
        self.taken = SIZE_MAX
        model.score_text(self.sentence, self.bos, self.eos, &self.rows)
        self.taken = 0
        return 0

    def __iter__(self):
        return self

    def __next__(self):
        if self.model is not None:
            self.score()
        if self.taken >= self.rows.size:
            raise StopIteration
        cdef Row row = (<Row*>self.rows.items)[self.taken]
        self.taken += 1
        return row.log10, row.matched, row.oov

    def send(self, value):
        return next(self)

    def throw(self, *error):
        self.close()
        return (row for row in ()).throw(*error)

    def close(self):
        self.model = None
        self.rows.size = 0


def with_shortcuts(cls):
    """Return a subclass of `CompiledModel`, with a shortcut that makes BaseScore() 1.2 times as fast."""
    add_shortcut(cls, CompiledModel.BaseScore, base_score_shortcut)
    return cls


cdef object base_score_shortcut(model, PyObject** arguments, Py_ssize_t count, PyObject* names):
    if count == 3 and names == NULL and is_state(arguments[0]) and is_state(arguments[2]):
        return (<CompiledModel>model).base_score(<CompiledState>arguments[0], <object>arguments[1],
                                                 <CompiledState>arguments[2])
    return call_method(CompiledModel.BaseScore, model, arguments, count, names)


cdef inline bint is_state(PyObject* value) noexcept:
    return isinstance(<object>value, CompiledState)
