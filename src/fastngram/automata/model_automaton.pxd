cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t, uint32_t

from fastngram.automata._hotwords cimport HotwordAutomaton, Hotwords
from fastngram.automata._lexicon cimport LexiconNode
from fastngram.base.growing cimport Growing
from fastngram.scoring.automaton cimport Automaton
from fastngram.text.word_table cimport WordTable


cdef enum:
    ASCII_CHARACTERS = 128
    MAX_ADVANCE = 4  # for each word of a hotword; with more, its mere start would push the rest off the beam

cdef enum Units:  # what the model predicts
    NO_MODEL
    WORDS
    CHARACTERS
    TOKENS

cdef struct State:  # all that later scores depend on
    uint32_t lm_state       # of the n-gram automaton
    uint32_t hotword_state
    uint32_t letters        # of the partial word; 0 between words
    uint32_t word_hash      # of the partial word, for a search to recombine hypotheses by
    uint32_t lexicon_node   # of the partial word, or NONE if no word starts with it
    uint32_t last_byte      # of the partial word, among `word_bytes`; NONE unless those are kept
    uint32_t unfinished     # the first bytes of a character, packed as in utf8.pxd; 0 between characters
    uint32_t waiting        # an apostrophe or a sigma that waits to see if a letter follows, or 0

cdef struct Scores:  # sums over some tokens, without weights and without look-ahead
    double log10        # the model's
    double oov_penalty  # -inf after an OOV in a closed vocabulary
    double hotwords     # the bonus of all hotword phrases that were found
    uint32_t words
    uint32_t tokens     # that the model has scored, in its own units and without </s>
    uint32_t oovs       # among those tokens

cdef struct LookAhead:  # estimates for a partial word and a partial hotword
    double log10
    double hotword_words  # these two as in a `HotwordState`
    double hotword_bonus

cdef struct Weights:  # as in weights.py
    double lm_weight
    double word_penalty
    double hotword_weight

cdef struct OovPolicy:  # as in tables.py
    double per_word
    double per_letter
    bint is_allowed

cdef struct CharacterTable:  # as in characters.py
    const uint32_t* characters
    const int64_t* offsets
    const uint32_t* replacements
    size_t size


@cython.final
cdef class ModelAutomaton:
    cdef object tables  # which owns the memory that the pointers lead into
    cdef Units units
    cdef size_t token_count
    cdef const uint8_t* token_bytes
    cdef const int64_t* token_offsets
    cdef CharacterTable normalisation
    cdef HotwordAutomaton hotword_owner
    cdef Hotwords hotwords
    cdef Automaton ngrams
    cdef bint scores_end
    cdef WordTable vocabulary
    cdef const LexiconNode* lexicon    # for WORDS
    cdef bint lacks_lexicon            # for WORDS: these two as in `ModelTables`
    cdef bint has_unlisted_words
    cdef Growing word_bytes            # of partial words, so that unlisted words can be looked up
    cdef Growing scratch
    cdef OovPolicy oov
    cdef double unknown_log10          # for WORDS: the unigram score of the unknown word
    cdef uint32_t space_id             # for CHARACTERS; NONE if the model has no spaces
    cdef uint32_t ascii_ids[ASCII_CHARACTERS]  # for CHARACTERS
    cdef const uint32_t* id_of_token   # for TOKENS

    cdef int use_hotwords(self, HotwordAutomaton hotwords) except -1
    cdef State start(self) noexcept nogil
    cdef int step(self, State* state, uint32_t token, Scores* scores) except -1 nogil
    cdef int finish(self, State* state, Scores* scores) except -1 nogil
    cdef LookAhead look_ahead(self, const State* state) noexcept nogil
    cdef size_t kept_items(self) noexcept nogil
    cdef int keep_only(self, State* states, size_t count) except -1 nogil

    cdef int score_letter(self, State* state, uint32_t letter, Scores* scores) except -1 nogil
    cdef int read_word_boundary(self, State* state, Scores* scores) except -1 nogil
    cdef int score_word(self, State* state, Scores* scores) except -1 nogil
    cdef int score_token(self, State* state, uint32_t model_id, Scores* scores) except -1 nogil
    cdef int follow_arc(self, State* state, uint32_t model_id, Scores* scores) except -1 nogil
    cdef int64_t look_up(self, const State* state) except -1 nogil


cdef inline double advance_of(const Weights* weights, LookAhead ahead) noexcept nogil:
    """Return the bonus that a partial hotword is granted in advance, so that it survives until its end."""
    return max(min(weights.hotword_weight * ahead.hotword_bonus, MAX_ADVANCE * ahead.hotword_words), 0.0)


cdef inline double weighted(const Weights* weights, const Scores* scores, LookAhead ahead) noexcept nogil:
    """Return the weighted LM score, word penalty and hotword bonus, with look-ahead.

    What a closed vocabulary forbids is -inf, whatever the sign of the weight.
    """
    cdef double lm = scores.log10 + scores.oov_penalty + ahead.log10
    if lm == -INFINITY:
        return -INFINITY
    return (weights.lm_weight * lm + weights.word_penalty * scores.words
            + weights.hotword_weight * scores.hotwords + advance_of(weights, ahead))
