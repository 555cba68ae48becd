"""LM states for Python callers, who may compare them, pickle them and pass them to other models."""

from cpython.mem cimport PyMem_Free, PyMem_Realloc
from cpython.ref cimport Py_INCREF
from cpython.tuple cimport PyTuple_GetItem, PyTuple_New, PyTuple_SetItem
from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp, memcpy

from fastngram.base.machine cimport MAX_ORDER, NONE, START, reduce_range, scramble
from fastngram.strings.cursor cimport is_space
from fastngram.scoring.scorer cimport Reach, Scored, Scorer, step

from fastngram.base.errors import InputError
from fastngram.scoring import steps

cdef enum:
    GAP = 0x0FFFFFFF  # stands for a word whose identity no longer matters, though the history's length does
    CACHE_SIZE = 1 << 12

cdef object Step = steps.Step
cdef object new_tuple = tuple.__new__

# advance() takes and returns states as plain tuples of ids. The latest contexts are cached by a hash of their
# ids, so that the scorer's state need not be computed again from the words. The GIL guards all three globals.
cdef list cache = []
cdef Context uncached = Context()  # holds the input state after a cache miss
cdef Context spare = Context()     # receives the next output state


cdef class Context:
    """The history words that can still affect a score, and the state of the last scorer that used them.

    The words identify the context. The scorer's state is only a cache.
    """

    def __dealloc__(self):
        PyMem_Free(self.state)

    cdef tuple as_tuple(self):
        cdef tuple ids = PyTuple_New(self.size)
        cdef int i
        for i in range(self.size):
            word = <object>self.ids[i]
            Py_INCREF(word)  # PyTuple_SetItem steals a reference
            PyTuple_SetItem(ids, i, word)
        return ids

    cdef int assign_ids(self, tuple ids) except -1:
        """Set the context to these ids. It has no scorer's state until follow() is called."""
        cdef Py_ssize_t length = len(ids)
        cdef Py_ssize_t first = max(length - MAX_ORDER + 1, 0)
        cdef Py_ssize_t i
        self.owner = 0
        self.size = 0
        for i in range(first, length):
            self.ids[self.size] = <object>PyTuple_GetItem(ids, i)
            self.size += 1
        return 0

    cdef int assign(self, Context other) except -1:
        """Copy another context into this context."""
        if other.owner:
            self.reserve(other.capacity)
            memcpy(self.state, other.state, other.capacity)
        self.owner = other.owner
        self.size = other.size
        self.ids = other.ids
        return 0

    cdef int begin(self, Scorer scorer, bint bos) except -1:
        """Set the context to `<s>`, or to the empty history."""
        self.ids[0] = scorer.words.bos
        self.size = 1 if bos else 0
        self.follow(scorer)
        self.size = min(self.size, scorer.reach(self.state).length)
        return 0

    cdef int advance(self, Scorer scorer, uint32_t word, bint finite, Context after,
                     Scored* scored) except -1:
        """Write a word's score to `scored`, and the next context to `after`, which may be this context."""
        cdef Context before = self
        if self.owner != scorer.serial:
            self.follow(scorer)
        if after is self:
            before = Context.__new__(Context)
            before.assign(self)
        after.reserve(scorer.state_bytes)
        step(scorer, before.state, word, finite, after.state, scored)
        after.remember(scorer, before, word)
        return 0

    cdef int follow(self, Scorer scorer) except -1:
        """Compute the scorer's state from the words: for a new or unpickled context, or another model's."""
        self.reserve(scorer.state_bytes)
        scorer.follow(self.ids, self.size, self.state)
        self.owner = scorer.serial
        return 0

    cdef int reserve(self, size_t state_bytes) except -1:
        """Make room for a state of this size. The context has no owner until the state is written."""
        cdef void* moved
        self.owner = 0
        if state_bytes > self.capacity:
            moved = PyMem_Realloc(self.state, state_bytes)
            if moved == NULL:
                raise MemoryError
            self.state = <uint8_t*>moved
            self.capacity = state_bytes
        return 0

    cdef void remember(self, Scorer scorer, Context before, uint32_t word) noexcept:
        """Set `ids` to the end of the history `before` + `word`, as far as the new state depends on it."""
        cdef Reach reach = scorer.reach(self.state)
        cdef int age
        self.owner = scorer.serial
        self.size = reach.length
        for age in range(reach.length):
            if age >= min(reach.words, before.size + 1):
                self.ids[self.size - 1 - age] = GAP
            elif age == 0:
                self.ids[self.size - 1] = word
            else:
                self.ids[self.size - 1 - age] = before.ids[before.size - age]


def advance(Scorer scorer not None, state, word):
    """Return the `Step` of one more word after a state, which may be any sequence of ids."""
    global spare
    cdef uint32_t word_id = id_of(scorer, word)
    cdef Context before = context_of(scorer, state if type(state) is tuple else tuple(state))
    cdef Context after = spare
    cdef Scored scored
    before.advance(scorer, word_id, False, after, &scored)
    if after.size and after.ids[0] == scorer.words.bos:
        after.ids[0] = START  # as in the state that `Model.begin` returns
    cdef size_t index = cache_index(after)
    cdef Context displaced = cache[index]
    cache[index] = after
    spare = displaced
    return new_tuple(Step, (scored.log10, after.as_tuple(), scored.matched, word_id == scorer.words.unk))


cdef Context context_of(Scorer scorer, tuple ids):
    """Return the context of these ids. On a cache hit, it has the scorer's state already."""
    while len(cache) < CACHE_SIZE:
        cache.append(Context())
    uncached.assign_ids(ids)
    cdef Context cached = cache[cache_index(uncached)]
    if cached.owner != scorer.serial or cached.size != uncached.size:
        return uncached
    return cached if memcmp(cached.ids, uncached.ids, uncached.size * sizeof(uint32_t)) == 0 else uncached


cdef size_t cache_index(Context context) noexcept:
    cdef uint64_t hashed = 0
    cdef int i
    for i in range(context.size):
        hashed = scramble(hashed + context.ids[i] + 1)
    return reduce_range(hashed, CACHE_SIZE)


cdef uint32_t id_of(Scorer scorer, word) except? 0:
    """Return the id of one word, or the id of the unknown word for an OOV."""
    cdef const char* text
    cdef Py_ssize_t length
    if not isinstance(word, str):
        raise TypeError(f"a word is a string, not {type(word).__name__}")
    try:
        text = PyUnicode_AsUTF8AndSize(word, &length)
    except UnicodeEncodeError:  # no word of a vocabulary has a lone surrogate
        return scorer.words.unk
    cdef uint32_t found = scorer.find_word(text, length)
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
