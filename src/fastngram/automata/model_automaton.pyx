"""One model and some hotwords, as a deterministic automaton over a recogniser's tokens.

A token is a byte string. Its bytes become characters, and the normalisation turns each character into spaces
and letters, which here are all characters but the space. Both are UTF-8, packed as in utf8.pxd. So the scores
of a word model or a character model do not depend on where the tokens are cut.

    Units       | When they are scored                          | LM look-ahead
    words       | at the space after the word                   | the unigram probability of all completions
    characters  | a letter at once; a space when a word follows | none
    tokens      | at once, unless the token is empty            | none
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.stdlib cimport free
from libc.string cimport memset

from fastngram.automata._hotwords cimport NO_HOTWORD, HotwordState, after_byte
from fastngram.automata._lexicon cimport ROOT, Lexicon, child_of
from fastngram.strings.utf8 cimport (
    MAX_BYTES, REPLACEMENT_CHARACTER, byte_at, continues, is_complete, is_lead_byte, size_of
)
from fastngram.base.growing cimport append, require_below, reserve
from fastngram.base.machine cimport NONE, PADDING, prefetch
from fastngram.scoring.automaton cimport START_STATE, Arc
from fastngram.strings.cursor cimport WordSpan

cdef enum:
    INNER_APOSTROPHE = 0  # these two as in characters.py
    SIGMA = 0xEFBFBF
    INNER_SIGMA = 0xCF83
    FINAL_SIGMA = 0xCF82

cdef struct WordByte:  # a partial word is a chain of these, from its last byte to its first
    uint32_t previous  # or NONE
    uint8_t byte

cdef uint32_t END_OF_SENTENCE = NONE  # the id that the n-gram automaton takes for </s>
cdef uint32_t FNV_PRIME = 0x01000193
cdef double TYPICAL_LETTER = -0.5  # its log10 probability, for look-ahead without a lexicon


cdef inline size_t row_of(const CharacterTable* table, uint32_t character) noexcept nogil:
    """Return the character's row in the table, or the table's size if it has none."""
    if character < ASCII_CHARACTERS:
        return character
    cdef size_t low = ASCII_CHARACTERS
    cdef size_t high = table.size
    cdef size_t middle
    while low < high:
        middle = (low + high) // 2
        if table.characters[middle] < character:
            low = middle + 1
        else:
            high = middle
    return low if low < table.size and table.characters[low] == character else table.size


cdef inline void match_hotwords(const Hotwords* hotwords, State* state, uint8_t byte,
                                Scores* scores) noexcept nogil:
    if hotwords.columns > 1:
        state.hotword_state = after_byte(hotwords, state.hotword_state, byte)
        scores.hotwords += hotwords.states[state.hotword_state].bonus


cdef inline uint32_t id_of_letter(WordTable vocabulary, uint32_t letter) noexcept nogil:
    """Return the id of a letter in a character model, or the id of its unknown word."""
    cdef uint8_t text[MAX_BYTES + PADDING]
    cdef int size = size_of(letter)
    cdef int position
    memset(text, 0, sizeof(text))
    for position in range(size):
        text[position] = byte_at(letter, size, position)
    cdef uint32_t model_id = vocabulary.search(WordSpan(&text[0], size))
    return vocabulary.unk if model_id == NONE else model_id


cdef inline int64_t append_word_byte(Growing* word_bytes, uint32_t previous, uint8_t byte) except -1 nogil:
    """Add a byte to a chain, and return its index."""
    require_below(word_bytes.size, NONE - 1)
    (<WordByte*>append(word_bytes, sizeof(WordByte)))[0] = WordByte(previous, byte)
    return word_bytes.size - 1


cdef inline int copy_word_bytes(const Growing* word_bytes, uint32_t last_byte, Growing* out) except -1 nogil:
    """Write the bytes of a chain to `out` in their order, with padding after them."""
    cdef const WordByte* links = <WordByte*>word_bytes.items
    cdef uint32_t index = last_byte
    cdef size_t position
    out.size = 0
    while index != NONE:
        out.size += 1
        index = links[index].previous
    reserve(out, out.size + PADDING, 1)
    index = last_byte
    for position in range(out.size):
        out.items[out.size - 1 - position] = links[index].byte
        index = links[index].previous
    return 0


@cython.final
cdef class ModelAutomaton:
    """The automaton of some `AutomatonTables`. It numbers new LM states, so it serves one thread.

    The caller owns each `State`, and step() and finish() change it in place.
    """

    def __init__(self, tables):
        cdef const uint8_t[::1] token_bytes = tables.token_bytes.data
        cdef const int64_t[::1] token_offsets = tables.token_bytes.offsets
        self.tables = tables
        self.token_count = token_offsets.shape[0] - 1
        self.token_bytes = &token_bytes[0]
        self.token_offsets = &token_offsets[0]

        cdef const uint32_t[::1] characters = tables.normalisation.characters
        cdef const int64_t[::1] offsets = tables.normalisation.offsets
        cdef const uint32_t[::1] replacements = tables.normalisation.replacements
        self.normalisation = CharacterTable(&characters[0], &offsets[0], &replacements[0], len(characters))

        self.use_hotwords(<HotwordAutomaton?>tables.hotwords)

        cdef const uint32_t[::1] id_of_token
        model = tables.model
        self.oov = tables.oov._asdict()
        self.ngrams = Automaton([] if model is None else [model.term], END_OF_SENTENCE, tables.history)
        self.scores_end = model is not None and tables.scores_end
        self.vocabulary = None if model is None else model.vocabulary
        if model is None:
            self.units = NO_MODEL
        elif model.lexicon is not None:
            self.units = WORDS
            self.lexicon = (<Lexicon?>model.lexicon).nodes
            self.lacks_lexicon = model.lacks_lexicon
            self.has_unlisted_words = model.has_unlisted_words
            self.unknown_log10 = model.unknown_log10
        elif model.id_of_token is not None:
            self.units = TOKENS
            id_of_token = model.id_of_token
            self.id_of_token = &id_of_token[0]
        else:
            self.units = CHARACTERS
            self.space_id = model.space_id
            for letter in range(ASCII_CHARACTERS):
                self.ascii_ids[letter] = id_of_letter(self.vocabulary, letter)

    def __dealloc__(self):
        free(self.word_bytes.items)
        free(self.scratch.items)

    cdef int use_hotwords(self, HotwordAutomaton hotwords) except -1:
        """Change the hotwords, after which no earlier state may be used."""
        self.hotword_owner = hotwords
        self.hotwords = hotwords.view
        return 0

    cdef State start(self) noexcept nogil:
        """Return the state before the first token."""
        return State(lm_state=START_STATE, hotword_state=after_byte(&self.hotwords, NO_HOTWORD, c" "),
                     letters=0, word_hash=0, lexicon_node=ROOT, last_byte=NONE, unfinished=0, waiting=0)

    cdef int step(self, State* state, uint32_t token, Scores* scores) except -1 nogil:
        """Read one token, and add what it completes to the scores."""
        cdef int64_t i
        if self.units == TOKENS and self.id_of_token[token] != NONE:
            self.score_token(state, self.id_of_token[token], scores)
        for i in range(self.token_offsets[token], self.token_offsets[token + 1]):
            read_byte(self, state, self.token_bytes[i], scores)
        if self.units == WORDS and state.lexicon_node != NONE:
            prefetch(self.lexicon + self.lexicon[state.lexicon_node].first_child)
        return 0

    cdef int finish(self, State* state, Scores* scores) except -1 nogil:
        """End the partial word and score </s>. The state has no look-ahead after this."""
        read_byte(self, state, c" ", scores)
        if self.scores_end:
            self.follow_arc(state, END_OF_SENTENCE, scores)
        state.hotword_state = NO_HOTWORD
        return 0

    cdef LookAhead look_ahead(self, const State* state) noexcept nogil:
        """Return the estimates for a state's partial word and partial hotword."""
        cdef const HotwordState* hotword = self.hotwords.states + state.hotword_state
        cdef LookAhead ahead = LookAhead(0, hotword.partial_words, hotword.partial_bonus)
        if self.units != WORDS or not state.letters:
            return ahead
        if self.lacks_lexicon:
            ahead.log10 = state.letters * TYPICAL_LETTER
            return ahead
        ahead.log10 = -INFINITY
        if hotword.starts_word:
            ahead.log10 = self.unknown_log10
        elif self.oov.is_allowed:
            ahead.log10 = self.unknown_log10 + self.oov.per_word + state.letters * self.oov.per_letter
        if state.lexicon_node != NONE:
            ahead.log10 = max(self.lexicon[state.lexicon_node].log10, ahead.log10)
        return ahead

    cdef int score_letter(self, State* state, uint32_t letter, Scores* scores) except -1 nogil:
        """Score a letter in a character model, after the space before it if it starts a word."""
        # No arc leads back to the start state, so in any other state a word has come before.
        if not state.letters and state.lm_state != START_STATE and self.space_id != NONE:
            self.score_token(state, self.space_id, scores)
        if letter < ASCII_CHARACTERS:
            return self.score_token(state, self.ascii_ids[letter], scores)
        return self.score_token(state, id_of_letter(self.vocabulary, letter), scores)

    cdef int read_word_boundary(self, State* state, Scores* scores) except -1 nogil:
        match_hotwords(&self.hotwords, state, c" ", scores)
        if self.units == WORDS:
            self.score_word(state, scores)
        state.letters = 0
        state.word_hash = 0
        state.lexicon_node = ROOT
        state.last_byte = NONE
        return 0

    cdef inline int score_word(self, State* state, Scores* scores) except -1 nogil:
        """Score the partial word as a whole word. One outside the lexicon also gets the OOV penalty."""
        cdef uint32_t word = NONE
        if state.lexicon_node != NONE:
            word = self.lexicon[state.lexicon_node].word
        if word != NONE:
            return self.score_token(state, word, scores)
        if self.has_unlisted_words:
            word = self.look_up(state)
        cdef bint is_known = word != NONE and self.lacks_lexicon
        if not is_known and not self.hotwords.states[state.hotword_state].ends_word:
            if not self.oov.is_allowed:
                scores.oov_penalty = -INFINITY
                return 0
            scores.oov_penalty += self.oov.per_word + state.letters * self.oov.per_letter
        return self.score_token(state, self.vocabulary.unk if word == NONE else word, scores)

    cdef inline int score_token(self, State* state, uint32_t model_id, Scores* scores) except -1 nogil:
        scores.tokens += 1
        scores.oovs += model_id == self.vocabulary.unk
        return self.follow_arc(state, model_id, scores)

    cdef inline int follow_arc(self, State* state, uint32_t model_id, Scores* scores) except -1 nogil:
        cdef Arc arc
        self.ngrams.find_arc(state.lm_state, model_id, &arc)
        state.lm_state = arc.target
        scores.log10 += arc.score
        return 0

    cdef int64_t look_up(self, const State* state) except -1 nogil:
        """Return the id of the partial word, or NONE, from its bytes."""
        copy_word_bytes(&self.word_bytes, state.last_byte, &self.scratch)
        cdef uint32_t word = self.vocabulary.search(WordSpan(<uint8_t*>self.scratch.items, self.scratch.size))
        return NONE if word == self.vocabulary.bos or word == self.vocabulary.eos else word

    cdef size_t kept_items(self) noexcept nogil:
        """Return the number of LM states and bytes of partial words that are stored."""
        return self.ngrams.states.size + self.word_bytes.size

    cdef int keep_only(self, State* states, size_t count) except -1 nogil:
        """Free the LM states and word bytes that none of `states` refers to, and update `states` in place."""
        reserve(&self.scratch, count * sizeof(uint32_t), 1)
        cdef uint32_t* lm_states = <uint32_t*>self.scratch.items
        cdef size_t i, position
        for i in range(count):
            lm_states[i] = states[i].lm_state
        self.ngrams.keep_only(lm_states, count)
        for i in range(count):
            states[i].lm_state = lm_states[i]
        if not self.has_unlisted_words:
            return 0

        cdef Growing old_bytes = self.word_bytes
        self.word_bytes = Growing(NULL, 0, 0)
        try:
            for i in range(count):
                copy_word_bytes(&old_bytes, states[i].last_byte, &self.scratch)
                states[i].last_byte = NONE
                for position in range(self.scratch.size):
                    states[i].last_byte = append_word_byte(&self.word_bytes, states[i].last_byte,
                                                           self.scratch.items[position])
        finally:
            free(old_bytes.items)
        return 0


# Reading a token. As functions these are inlined into step(), which makes CTC decoding 2% faster.

cdef inline int read_byte(ModelAutomaton automaton, State* state, uint8_t byte,
                          Scores* scores) except -1 nogil:
    """Read a byte. Invalid UTF-8 becomes U+FFFD, just as with Python's errors="replace"."""
    cdef uint32_t character = state.unfinished
    if character:
        state.unfinished = 0
        if continues(character, byte):
            character = character << 8 | byte
            if is_complete(character):
                return read_character(automaton, state, character, scores)
            state.unfinished = character
            return 0
        read_character(automaton, state, REPLACEMENT_CHARACTER, scores)
    if byte < ASCII_CHARACTERS:
        return read_character(automaton, state, byte, scores)
    if not is_lead_byte(byte):
        return read_character(automaton, state, REPLACEMENT_CHARACTER, scores)
    state.unfinished = byte
    return 0


cdef inline int read_character(ModelAutomaton automaton, State* state, uint32_t character,
                               Scores* scores) except -1 nogil:
    """Read the letters and spaces that the normalisation makes of a character."""
    cdef const CharacterTable* table = &automaton.normalisation
    cdef size_t row = row_of(table, character)
    cdef const uint32_t* seen = &character
    cdef const uint32_t* end = seen + 1
    if row < table.size:
        seen = table.replacements + table.offsets[row]
        end = table.replacements + table.offsets[row + 1]
    cdef uint32_t letter
    while seen < end:
        letter = released_by(state, seen[0])
        if not letter:
            letter = take_seen(automaton, state, seen[0], scores)
            seen += 1
        if letter:
            read_letter(automaton, state, letter, scores)
    return 0


cdef inline uint32_t released_by(State* state, uint32_t seen) noexcept nogil:
    """Return the apostrophe or the sigma that has waited to see if a letter follows, or else 0."""
    if not state.waiting:
        return 0
    cdef uint32_t letter = state.waiting
    if seen == c" " or seen == INNER_APOSTROPHE:
        if letter != INNER_SIGMA:
            return 0
        letter = FINAL_SIGMA
    state.waiting = 0
    return letter


cdef inline int64_t take_seen(ModelAutomaton automaton, State* state, uint32_t seen,
                              Scores* scores) except -1 nogil:
    """Return the letter to read now, or 0 for a word boundary or for a letter that must wait."""
    if seen == SIGMA:
        if not state.letters:
            return INNER_SIGMA
        state.waiting = INNER_SIGMA
    elif seen != c" " and seen != INNER_APOSTROPHE:
        return seen
    elif seen == INNER_APOSTROPHE and state.letters and not state.waiting:
        state.waiting = c"'"
    elif state.letters:
        state.waiting = 0
        automaton.read_word_boundary(state, scores)
    return 0


cdef inline int read_letter(ModelAutomaton automaton, State* state, uint32_t letter,
                            Scores* scores) except -1 nogil:
    if automaton.units == CHARACTERS:
        automaton.score_letter(state, letter, scores)
    scores.words += state.letters == 0
    state.letters += 1
    if letter < ASCII_CHARACTERS:
        return extend_word(automaton, state, letter, scores)
    cdef int size = size_of(letter)
    cdef int position
    for position in range(size):
        extend_word(automaton, state, byte_at(letter, size, position), scores)
    return 0


cdef inline int extend_word(ModelAutomaton automaton, State* state, uint8_t byte,
                            Scores* scores) except -1 nogil:
    state.word_hash = (state.word_hash + byte + 1) * FNV_PRIME
    if automaton.units == WORDS:
        state.lexicon_node = child_of(automaton.lexicon, state.lexicon_node, byte)
    if automaton.has_unlisted_words:
        state.last_byte = append_word_byte(&automaton.word_bytes, state.last_byte, byte)
    match_hotwords(&automaton.hotwords, state, byte, scores)
    return 0
