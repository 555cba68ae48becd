"""States in the hands of Python programs, which compare them, pickle them and give them to other models."""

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
    GAP = 0x0FFFFFFF  # a word that no longer matters, where the history's length still does
    RECENT = 1 << 12

cdef object Step = steps.Step
cdef object new_tuple = tuple.__new__

# The states of `advance` are plain tuples. The contexts that the latest of them stand for are kept here, by a
# hash of their ids, so that their words need not be followed again. The GIL guards all three.
cdef list recent = []
cdef Context given = Context()
cdef Context spare = Context()


cdef class Context:
    """The words that still matter, which say what it is, and the state of the scorer that last met it."""

    def __dealloc__(self):
        PyMem_Free(self.state)

    cdef tuple as_tuple(self):
        cdef tuple ids = PyTuple_New(self.size)
        cdef int i
        for i in range(self.size):
            word = <object>self.ids[i]
            Py_INCREF(word)  # the tuple takes a reference over
            PyTuple_SetItem(ids, i, word)
        return ids

    cdef int assign_ids(self, tuple ids) except -1:
        """Become the context of these ids, which no scorer has followed yet."""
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
        """Become a copy of another context."""
        if other.owner:
            self.reserve(other.capacity)
            memcpy(self.state, other.state, other.capacity)
        self.owner = other.owner
        self.size = other.size
        self.ids = other.ids
        return 0

    cdef int begin(self, Scorer scorer, bint bos) except -1:
        """Become the context after `<s>`, or the empty one."""
        self.ids[0] = scorer.words.bos
        self.size = 1 if bos else 0
        self.follow(scorer)
        self.size = min(self.size, scorer.reach(self.state).length)
        return 0

    cdef int advance(self, Scorer scorer, uint32_t word, bint finite, Context after,
                     Scored* scored) except -1:
        """Score a word, into `after` and `scored`. `after` may be this context itself."""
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
        """Take the scorer's state for these words. Only a new, unpickled or foreign context needs that."""
        self.reserve(scorer.state_bytes)
        scorer.follow(self.ids, self.size, self.state)
        self.owner = scorer.serial
        return 0

    cdef int reserve(self, size_t state_bytes) except -1:
        """Make `state` large enough to be written. Until it is, it is nobody's."""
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
        """Keep as many of the earlier words and the new one as the state, just written, depends on."""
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
        after.ids[0] = START  # as `Model.begin` spells it
    cdef size_t place = place_of(after)
    cdef Context displaced = recent[place]
    recent[place] = after
    spare = displaced
    return new_tuple(Step, (scored.log10, after.as_tuple(), scored.matched, word_id == scorer.words.unk))


cdef Context context_of(Scorer scorer, tuple ids):
    """Return the context of some ids. If a recent step ended in them, it has the scorer's state already."""
    while len(recent) < RECENT:
        recent.append(Context())
    given.assign_ids(ids)
    cdef Context kept = recent[place_of(given)]
    if kept.owner != scorer.serial or kept.size != given.size:
        return given
    return kept if memcmp(kept.ids, given.ids, given.size * sizeof(uint32_t)) == 0 else given


cdef size_t place_of(Context context) noexcept:
    cdef uint64_t hashed = 0
    cdef int i
    for i in range(context.size):
        hashed = scramble(hashed + context.ids[i] + 1)
    return reduce_range(hashed, RECENT)


cdef uint32_t id_of(Scorer scorer, word) except? 0:
    """Return the id of one word, or that of the unknown word."""
    cdef const char* text
    cdef Py_ssize_t length
    if not isinstance(word, str):
        raise TypeError(f"a word is a string, not {type(word).__name__}")
    try:
        text = PyUnicode_AsUTF8AndSize(word, &length)
    except UnicodeEncodeError:  # a lone surrogate is in no word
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
