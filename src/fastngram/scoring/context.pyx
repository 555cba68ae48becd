"""LM states for Python callers, who may compare them, pickle them and pass them to other models."""

cimport cython
from cpython.exc cimport PyErr_Clear
from cpython.long cimport PyLong_CheckExact
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from cpython.object cimport PyObject
from cpython.ref cimport Py_INCREF
from cpython.tuple cimport PyTuple_GetItem, PyTuple_New, PyTuple_SetItem
from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from fastngram.base.growing cimport checked
from fastngram.base.machine cimport MAX_ORDER, NONE, START, prefetch, reduce_range, scramble
from fastngram.strings.cursor cimport is_space
from fastngram.scoring.fast_calls cimport add_shortcut, call_method
from fastngram.scoring.scorer cimport Reach, Scored, Scorer, find_word, step

from fastngram.base.errors import FastNgramError, InputError
from fastngram.scoring import steps

cdef enum:
    GAP = 0x0FFFFFFF  # stands for a word whose identity no longer matters, though the history's length does
    CACHE_SIZE = 1 << 12

cdef extern from "Python.h":
    object PyType_GenericAlloc(PyObject* cls, Py_ssize_t items)
    Py_ssize_t Py_REFCNT(PyObject* value)
    long long_or_minus_one "PyLong_AsLongAndOverflow"(PyObject* number, int* overflow) noexcept

cdef object Step = steps.Step
cdef object new_tuple = tuple.__new__
# From Python 3.14 a tuple also holds its hash, so only its constructor may fill it.
cdef bint tuples_hold_only_items = tuple.__basicsize__ == object.__basicsize__ + sizeof(Py_ssize_t)
cdef object latest_step = None  # the last two results of advance(); the GIL guards them
cdef object older_step = None


cdef inline int set_item(items, Py_ssize_t index, item) except -1:
    """Fill a place of a tuple that nothing else refers to."""
    Py_INCREF(item)  # PyTuple_SetItem steals a reference
    return PyTuple_SetItem(items, index, item)


cdef inline uint32_t id_from(PyObject* number) except? 0:
    """Return an integer as an id. Cython's conversion raises the errors, but costs advance() 6% more."""
    cdef int overflow
    cdef long value = long_or_minus_one(number, &overflow) if PyLong_CheckExact(<object>number) else -1
    return value if 0 <= value <= <int64_t>NONE else <uint32_t><object>number


cdef inline int read_words(tuple ids, Words* words) except -1:
    """Write the end of a tuple of ids to `words`."""
    cdef Py_ssize_t length = len(ids)
    cdef Py_ssize_t i
    words.size = 0
    for i in range(max(length - MAX_ORDER + 1, 0), length):
        words.ids[words.size] = id_from(PyTuple_GetItem(ids, i))
        words.size += 1
    return 0


cdef inline void extend_words(const Words* before, uint32_t word, Reach reach, Words* after) noexcept:
    """Write the end of the history `before` + `word` to `after`, as far as `reach` says that it matters."""
    cdef int age
    after.size = reach.length
    for age in range(reach.length):
        if age >= min(reach.words, before.size + 1):
            after.ids[reach.length - 1 - age] = GAP
        elif age == 0:
            after.ids[reach.length - 1] = word
        else:
            after.ids[reach.length - 1 - age] = before.ids[before.size - age]


cdef inline void copy_words(const Words* words, Words* out) noexcept:
    cdef int i
    out.size = words.size
    for i in range(words.size):
        out.ids[i] = words.ids[i]


cdef inline bint same_words(const Words* words, const Words* other) noexcept:
    cdef int i
    if words.size != other.size:
        return False
    for i in range(words.size):
        if words.ids[i] != other.ids[i]:
            return False
    return True


cdef class Context:
    """The history words that can still affect a score, and the state of the last scorer that used them.

    The words identify the context. The scorer's state is only a cache.
    """

    cdef tuple as_tuple(self):
        return tuple([self.words.ids[i] for i in range(self.words.size)])

    cdef int assign_ids(self, tuple ids) except -1:
        """Set the context to these ids. It has no scorer's state until follow() is called."""
        cdef Words words
        read_words(ids, &words)
        self.owner = 0
        self.words = words
        return 0

    cdef int assign(self, Context other) except -1:
        """Copy another context into this context."""
        if other.owner:
            self.reserve(other.capacity)
            memcpy(self.state, other.state, other.capacity)
        self.owner = other.owner
        self.words = other.words
        return 0

    cdef int begin(self, Scorer scorer, bint bos) except -1:
        """Set the context to `<s>`, or to the empty history."""
        self.words.ids[0] = scorer.words.bos
        self.words.size = 1 if bos else 0
        self.follow(scorer)
        self.words.size = min(self.words.size, scorer.reach(self.state).length)
        return 0

    cdef int advance(self, Scorer scorer, uint32_t word, Context after, Scored* scored) except -1:
        """Write a word's finite score to `scored`, and the next context to `after`, which may be `self`."""
        cdef Context copy
        if self.owner != scorer.serial:
            self.follow(scorer)
        if after is self:
            copy = Context.__new__(Context)
            copy.assign(self)
            return copy.advance(scorer, word, after, scored)
        after.reserve(scorer.state_bytes)
        step(scorer, self.state, word, True, after.state, scored)
        extend_words(&self.words, word, scorer.reach(after.state), &after.words)
        after.owner = scorer.serial
        return 0

    cdef int follow(self, Scorer scorer) except -1:
        """Compute the scorer's state from the words: for a new or unpickled context, or another model's."""
        self.reserve(scorer.state_bytes)
        scorer.follow(self.words.ids, self.words.size, self.state)
        self.owner = scorer.serial
        return 0

    cdef int reserve(self, size_t state_bytes) except -1:
        """Make room for a state of this size. The context has no owner until the state is written."""
        self.owner = 0
        if self.state == NULL:
            self.state = <uint8_t*>self.small_state
            self.capacity = sizeof(self.small_state)
        if state_bytes > self.capacity:
            self.large_state = bytearray(state_bytes)
            self.state = self.large_state
            self.capacity = state_bytes
        return 0


@cython.final
cdef class StateCache:
    """A scorer's states for the latest histories, so that they need not be computed again from the words.

    A row is a state and then its `Words`. All zeros are a valid row, that of the empty history. No method
    runs Python code, so the GIL guards the rows.
    """

    cdef Scorer scorer
    cdef size_t state_bytes, row_bytes
    cdef uint8_t* rows
    cdef uint8_t* latest  # an extra row with the result of the last step, which the next step stores
    cdef uint8_t* home    # where it will be stored
    cdef uint8_t* spare   # an extra row to write to, since a step may not write over the state that it reads

    def __cinit__(self, Scorer scorer not None):
        self.scorer = scorer
        self.state_bytes = scorer.state_bytes
        self.row_bytes = scorer.state_bytes + (sizeof(Words) + 7) // 8 * 8
        self.rows = self.home = <uint8_t*>checked(PyMem_Calloc(CACHE_SIZE + 2, self.row_bytes))
        self.latest = self.rows + CACHE_SIZE * self.row_bytes
        self.spare = self.latest + self.row_bytes

    def __dealloc__(self):
        PyMem_Free(self.rows)

    cdef inline uint8_t* row_for(self, const Words* words) noexcept:
        """Return the only row that can hold the state of these words."""
        cdef uint64_t hashed = 0
        cdef int i
        for i in range(words.size):
            hashed = (hashed + words.ids[i] + 1) * 0xC2B2AE3D27D4EB4FULL
        return self.rows + reduce_range(scramble(hashed), CACHE_SIZE) * self.row_bytes

    cdef inline Words* words_in(self, uint8_t* row) noexcept:
        return <Words*>(row + self.state_bytes)

    cdef inline void copy_row(self, uint8_t* row, uint8_t* out) noexcept:
        memcpy(out, row, self.state_bytes + sizeof(int) + self.words_in(row).size * sizeof(uint32_t))

    cdef inline uint8_t* state_of(self, const Words* words) except NULL:
        """Return the scorer's state after these words."""
        if same_words(self.words_in(self.latest), words):
            return self.latest
        cdef uint8_t* row = self.row_for(words)
        if not same_words(self.words_in(row), words):
            self.scorer.follow(words.ids, words.size, self.spare)
            copy_words(words, self.words_in(self.spare))
            self.copy_row(self.spare, row)
        return row

    cdef inline int advance(self, const Words* before, uint32_t word, Words* after, Scored* scored) except -1:
        """Write a word's score to `scored`, and the next history to `after`."""
        cdef Scorer scorer = self.scorer
        self.copy_row(self.latest, self.home)
        step(scorer, self.state_of(before), word, False, self.spare, scored)
        extend_words(before, word, scorer.reach(self.spare), after)
        if after.size and after.ids[0] == scorer.words.bos:
            after.ids[0] = START  # as in the state that `Model.begin` returns
        copy_words(after, self.words_in(self.spare))
        self.latest, self.spare = self.spare, self.latest
        self.home = self.row_for(after)  # storing there now, without a prefetch, takes 12 to 17% longer
        prefetch(self.home)
        prefetch(self.home + self.state_bytes + sizeof(int) * after.size)
        return 0


cdef class Stepping:
    """The compiled base class of `Model`, which spares advance() a call through Python.

    `space` is the word that advance() scores in place of a single space.
    """

    cdef Scorer scorer  # None once the model is closed
    cdef str space
    cdef StateCache cache  # None until the first step

    def __init__(self, Scorer scorer not None, str space not None):
        self.scorer = scorer
        self.space = space
        self.cache = None

    def advance(self, state, word):
        """Score one more word.

        Args:
            state (tuple): From begin(), or from an earlier step of this model.
            word (str): One word, or `</s>`. For a character model, one character or a space.

        Returns:
            Step: The word's log10 probability, and the state after the word.
        """
        return take_step(self, state, word)


def release_scorer(Stepping model not None):
    """Let go of a model's scorer and cached states. The model can then take no more steps."""
    model.scorer = None
    model.cache = None


def with_shortcuts(cls):
    """Return a subclass of `Stepping`, with a shortcut for advance(). That saves 6 to 9%."""
    add_shortcut(cls, Stepping.advance, advance_shortcut)
    return cls


cdef object advance_shortcut(model, PyObject** arguments, Py_ssize_t count, PyObject* names):
    if count == 2 and names == NULL:
        return take_step(<Stepping>model, <object>arguments[0], <object>arguments[1])
    return call_method(Stepping.advance, model, arguments, count, names)


cdef object take_step(Stepping model, state, word):
    """Return the `Step` of one more word after a state, which may be any sequence of ids."""
    cdef Words before, after
    cdef Scored scored
    cdef StateCache cache = model.cache  # which stays alive if another thread closes the model
    if cache is None:
        if model.scorer is None:
            raise FastNgramError("this model is closed; load it again")
        cache = model.cache = StateCache(model.scorer)
    cdef uint32_t word_id = id_of(cache.scorer, word, model)
    cdef tuple ids = <tuple>state if type(state) is tuple else tuple(state)
    read_words(ids, &before)
    cache.advance(&before, word_id, &after, &scored)
    return new_step(scored, next_ids(ids, &before, &after), word_id == cache.scorer.words.unk)


cdef inline tuple next_ids(tuple ids, const Words* before, const Words* after):
    """Return `after` as a tuple. Sharing integers with `ids`, the tuple of `before`, saves 2 to 3%."""
    cdef tuple result = PyTuple_New(after.size)
    cdef Py_ssize_t length = len(ids)
    cdef int i, age
    for i in range(after.size):
        age = after.size - 1 - i
        if 0 < age <= before.size and after.ids[i] == before.ids[before.size - age]:
            item = <object>PyTuple_GetItem(ids, length - age)
            if PyLong_CheckExact(item):
                set_item(result, i, item)
                continue
        set_item(result, i, after.ids[i])
    return result


cdef inline object new_step(Scored scored, tuple state, bint oov):
    """Return a `Step`. As zip() does, it fills an earlier result again if the caller has dropped that.

    advance() takes 8 to 15% longer with a new allocation for each step, and 23 to 34% with the constructor.
    """
    global latest_step, older_step
    if not tuples_hold_only_items:
        return new_tuple(Step, (scored.log10, state, scored.matched, oov))
    result = older_step
    older_step = latest_step
    if Py_REFCNT(<PyObject*>result) > 1:
        result = PyType_GenericAlloc(<PyObject*>Step, 4)
    set_item(result, 0, scored.log10)
    set_item(result, 1, state)
    set_item(result, 2, scored.matched)
    set_item(result, 3, oov)
    latest_step = result
    return result


cdef uint32_t id_of(Scorer scorer, word, Stepping model) except? 0:
    """Return the id of one word, or the id of the unknown word for an OOV."""
    cdef const char* text
    cdef Py_ssize_t length
    if not isinstance(word, str):
        raise TypeError(f"a word is a string, not {type(word).__name__}")
    text = utf8_or_null(word, &length)
    if text == NULL:  # no word of a vocabulary has a lone surrogate
        PyErr_Clear()
        return scorer.words.unk
    if length == 1 and text[0] == c" ":
        word = model.space
        text = PyUnicode_AsUTF8AndSize(word, &length)
    cdef uint32_t found = find_word(scorer, text, length)
    if found != NONE:
        return found
    if not is_one_word(text, length):
        raise InputError(f"{word!r} is not one word: it is empty or holds white space")
    return scorer.words.unk


cdef bint is_one_word(const char* text, Py_ssize_t length) noexcept:
    cdef Py_ssize_t i
    for i in range(length):
        if is_space(text[i]):
            return False
    return length > 0
