"""The beginnings of transcripts as a tree, with all that the language model and the hotwords add to each.

A prefix is made once, so the model is asked once for each distinct end of a word. Inside a word, the summed
unigram probability of the words that it may become stands in for the model's score.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from fastngram.base.growing cimport append, require_below, reserve
from fastngram.base.logarithm cimport normal_exp10
from fastngram.base.machine cimport NONE, PADDING, prefetch
from fastngram.ctc._lexicon cimport ROOT, Lexicon, spelling_after
from fastngram.strings.cursor cimport WordSpan
from fastngram.scoring.automaton cimport START_STATE, Arc

cdef enum:
    MOST_IDLE_STATES = 1 << 14  # that the automaton keeps from one utterance for the next

cdef struct Step:
    uint32_t symbol
    uint32_t first_frame
    uint32_t last_frame

cdef double STEEPEST = 30  # a prior moves no further in one symbol, so that the factors stay in range
cdef double TYPICAL_LETTER = -0.5  # its log10 probability, where no lexicon tells better


@cython.final
cdef class Prefixes:
    """The tree for a `Language` and some `Hotwords`. It grows, so it serves one thread."""

    def __init__(self, language, hotwords):
        cdef const uint8_t[::1] symbol_bytes = language.folded.data
        cdef const int64_t[::1] symbol_offsets = language.folded.offsets
        cdef const uint8_t[::1] text_bytes = language.written.data
        cdef const int64_t[::1] text_offsets = language.written.offsets
        cdef const uint8_t[::1] column_of_byte = hotwords.column_of_byte
        cdef const uint32_t[:, ::1] next_state = hotwords.next_state
        cdef const uint32_t[::1] completed = hotwords.completed
        cdef const double[::1] promised = hotwords.promised
        self.owners = [language, hotwords]
        self.symbol_bytes = &symbol_bytes[0]
        self.symbol_offsets = &symbol_offsets[0]
        self.text_bytes = &text_bytes[0]
        self.text_offsets = &text_offsets[0]
        self.hotwords = Hotwords(&column_of_byte[0], &next_state[0, 0], &completed[0], &promised[0],
                                 columns=next_state.shape[1], start=hotwords.start)

        self.end_word = NONE if language.lexicon is not None else 2 * (len(symbol_offsets) - 1)
        terms = [] if language.term is None else [language.term]
        self.automaton = Automaton(terms, self.end_word, language.history)
        self.scores_end = language.term is not None and language.scores_end
        self.scores_tokens = language.term is not None and language.lexicon is None
        self.lexicon = NULL if language.lexicon is None else (<Lexicon?>language.lexicon).nodes
        self.hashed_words = language.hashed_words
        self.unknown = language.unknown._asdict()

    def __dealloc__(self):
        free(self.nodes.items)
        free(self.scratch.items)

    cdef int clear(self) except -1 nogil:
        """Leave only the empty prefix."""
        if self.automaton.states.size > MOST_IDLE_STATES:
            self.automaton.keep_only(NULL, 0)
        self.nodes.size = 0
        self.settled = EMPTY
        cdef Prefix* empty = <Prefix*>append(&self.nodes, sizeof(Prefix))
        memset(empty, 0, sizeof(Prefix))
        empty.state = START_STATE
        empty.spelling = ROOT
        empty.hot_state = self.hotwords.start
        return 0

    cdef int64_t add_child(self, uint32_t parent, uint32_t symbol) except -1 nogil:
        cdef uint32_t number = self.nodes.size
        require_below(self.nodes.size, NONE - 1)
        cdef Prefix* prefix = <Prefix*>append(&self.nodes, sizeof(Prefix))
        cdef Prefix* before = prefix_at(self, parent)
        prefix[0] = before[0]
        prefix.parent = parent
        prefix.symbol = symbol
        prefix.first_child = EMPTY
        prefix.sibling = before.first_child
        prefix.step = 0
        prefix.strength = -1
        before.first_child = number

        if self.scores_tokens and symbol > END:
            self.follow_arc(prefix, 2 * symbol + (prefix.letters == 0))
        cdef const Hotwords* hot = &self.hotwords
        cdef uint8_t byte
        cdef int64_t i
        for i in range(self.symbol_offsets[symbol], self.symbol_offsets[symbol + 1]):
            byte = self.symbol_bytes[i]
            if byte != c" ":
                prefix.words += prefix.letters == 0
                prefix.letters += prefix.letters == 0 or byte & 0xC0 != 0x80  # a code point counts once
                prefix.word_hash = (prefix.word_hash + byte + 1) * 0x01000193U
                if self.lexicon != NULL:
                    prefix.spelling = spelling_after(self.lexicon, prefix.spelling, byte)
            elif prefix.letters:
                self.close_word(prefix)
            else:
                continue
            prefix.hot_state = hot.next_state[prefix.hot_state * hot.columns + hot.column_of_byte[byte]]
            prefix.hotwords += hot.completed[prefix.hot_state]
        if symbol == END and self.scores_end:
            self.follow_arc(prefix, self.end_word)

        if self.lexicon != NULL and prefix.spelling != NONE:
            prefetch(self.lexicon + self.lexicon[prefix.spelling].first_child)
        cdef double prior = self.weighted(prefix)
        if prior == -INFINITY:
            prefix.factor = 0
        else:
            prefix.prior += max(-STEEPEST, min(prior - before.prior, STEEPEST))
            prefix.factor = normal_exp10(prefix.prior - before.prior)
        return number

    cdef double weighted(self, const Prefix* prefix) noexcept nogil:
        """Return all of the total but the acoustic score, with a guess at what is still open."""
        cdef double lm = prefix.lm + self.guess_at_open_word(prefix)
        cdef double hotwords = prefix.hotwords
        if lm == -INFINITY:
            return -INFINITY
        if prefix.symbol != END:
            hotwords += self.hotwords.promised[prefix.hot_state]
        return (self.weights.lm_weight * lm + self.weights.word_penalty * prefix.words
                + self.weights.hotword_weight * hotwords)

    cdef int follow_arc(self, Prefix* prefix, uint32_t word) except -1 nogil:
        cdef Arc arc
        self.automaton.find_arc(prefix.state, word, &arc)
        prefix.state = arc.target
        prefix.lm += arc.score
        return 0

    cdef int close_word(self, Prefix* prefix) except -1 nogil:
        """Score the open word, if the model is one of words. An unknown one also pays for its spelling."""
        cdef uint32_t word = NONE
        if self.lexicon != NULL:
            if prefix.spelling != NONE:
                word = self.lexicon[prefix.spelling].word
            if word == NONE and self.hashed_words is not None:
                word = self.find_by_hash(prefix)
            if word != NONE:
                self.follow_arc(prefix, word)
            elif self.unknown.is_allowed:
                self.follow_arc(prefix, self.unknown.id)
                prefix.lm += self.unknown.per_word + prefix.letters * self.unknown.per_letter
            else:
                prefix.lm = -INFINITY
        prefix.letters = 0
        prefix.word_hash = 0
        prefix.spelling = ROOT
        return 0

    cdef int64_t find_by_hash(self, const Prefix* space) except -1 nogil:
        """Return the id of the word before a space, or NONE, in a model that cannot list its words."""
        cdef const Prefix* letter = prefix_at(self, space.parent)
        cdef size_t end = 12 * <size_t>space.letters  # no code point has more bytes, even in another case
        cdef size_t start = end
        cdef size_t length
        reserve(&self.scratch, end + PADDING, 1)
        while letter.letters:
            length = self.symbol_offsets[letter.symbol + 1] - self.symbol_offsets[letter.symbol]
            start -= length
            memcpy(self.scratch.items + start, self.symbol_bytes + self.symbol_offsets[letter.symbol], length)
            letter = prefix_at(self, letter.parent)
        cdef uint32_t word = self.hashed_words.search(WordSpan(<uint8_t*>self.scratch.items + start, end - start))
        return NONE if word == self.hashed_words.bos or word == self.hashed_words.eos else word

    cdef double guess_at_open_word(self, const Prefix* prefix) noexcept nogil:
        if self.lexicon == NULL or not prefix.letters:
            return 0
        if self.hashed_words is not None:
            return prefix.letters * TYPICAL_LETTER
        cdef double as_unknown = -INFINITY
        if self.unknown.is_allowed:
            as_unknown = self.unknown.log10 + self.unknown.per_word + prefix.letters * self.unknown.per_letter
        if prefix.spelling == NONE:
            return as_unknown
        return max(self.lexicon[prefix.spelling].log10, as_unknown)

    cdef tuple text_and_path(self, uint32_t last):
        """Return a prefix's text, and as bytes the symbol, first frame and last frame of each step to it."""
        cdef const Prefix* nodes = prefix_at(self, 0)
        cdef size_t steps = 0
        cdef size_t most_bytes = 0
        cdef uint32_t number = last
        cdef uint32_t symbol
        while number != EMPTY:
            steps += 1
            symbol = nodes[number].symbol
            most_bytes += self.text_offsets[symbol + 1] - self.text_offsets[symbol]
            number = nodes[number].parent
        reserve(&self.scratch, steps * sizeof(Step) + most_bytes + 1, 1)
        cdef Step* path = <Step*>self.scratch.items
        cdef char* text = <char*>(path + steps)
        cdef size_t i
        number = last
        for i in range(steps):
            symbol = nodes[number].symbol
            path[steps - 1 - i] = Step(symbol, nodes[number].first_frame, nodes[number].last_frame)
            number = nodes[number].parent

        cdef size_t size = 0
        cdef int64_t byte
        for i in range(steps):
            for byte in range(self.text_offsets[path[i].symbol], self.text_offsets[path[i].symbol + 1]):
                text[size] = self.text_bytes[byte]
                size += text[size] != c" " or (size > 0 and text[size - 1] != c" ")
        size -= size > 0 and text[size - 1] == c" "
        return text[:size].decode("utf-8"), self.scratch.items[:steps * sizeof(Step)]

    cdef int keep_only(self, uint32_t* wanted, size_t count) except -1 nogil:
        """Forget all prefixes and states but those on the way to the `wanted`, which get new numbers.

        What lies before the `settled` prefix is on every way, and is not looked at again.
        """
        cdef size_t first = self.settled
        cdef size_t unsettled = self.nodes.size - first
        reserve(&self.scratch, 2 * unsettled * sizeof(uint32_t), 1)
        cdef uint32_t* new_number = <uint32_t*>self.scratch.items  # at first, only whether it is kept
        cdef uint32_t* states = new_number + unsettled
        cdef Prefix* nodes = prefix_at(self, 0)
        cdef size_t i, number
        memset(new_number, 0, unsettled * sizeof(uint32_t))
        for i in range(count):
            number = wanted[i]
            while number != first and not new_number[number - first]:
                new_number[number - first] = True
                number = nodes[number].parent

        cdef size_t size = first + 1
        cdef Prefix* kept
        new_number[0] = first
        nodes[first].first_child = EMPTY
        for i in range(1, unsettled):  # a parent comes before its children
            if new_number[i]:
                new_number[i] = size
                kept = nodes + size
                kept[0] = nodes[first + i]
                kept.parent = new_number[kept.parent - first]
                kept.first_child = EMPTY
                kept.sibling = nodes[kept.parent].first_child
                nodes[kept.parent].first_child = size
                size += 1
        self.nodes.size = size
        cdef size_t shortest = size
        for i in range(count):
            wanted[i] = new_number[wanted[i] - first]
            shortest = min(shortest, wanted[i])

        for number in range(first, size):
            states[number - first] = nodes[number].state
        self.automaton.keep_only(states, size - first)
        for number in range(first, size):
            nodes[number].state = states[number - first]
        self.settle(shortest)
        return 0

    cdef void settle(self, size_t shortest) noexcept nogil:
        """Move `settled` on to the last end of a word before the tree forks, or has a hypothesis."""
        cdef const Prefix* nodes = prefix_at(self, 0)
        cdef size_t number = self.settled
        while number < shortest and nodes[nodes[number].first_child].sibling == EMPTY:
            number = nodes[number].first_child
            if not nodes[number].letters:
                self.settled = number
