"""The read-only tables of an automaton, made from tokens, a model and hotwords. Threads may share them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fastngram.automata._lexicon import Lexicon
from fastngram.automata.characters import CharacterTable, character_table
from fastngram.automata.hotwords import Hotwords, hotwords_of
from fastngram.automata.matching import Match
from fastngram.base.arrays import I64, U8, U32, exp10, offsets_of
from fastngram.base.errors import OptionError
from fastngram.base.limits import NONE, PADDING, START
from fastngram.models.id_model import IdModel
from fastngram.scoring.terms import Floor, Term
from fastngram.strings.spans import Spans
from fastngram.text.tokens import WORD_START, Tokens
from fastngram.text.word_table import WordTable


class OovPolicy(NamedTuple):
    """How a word model treats an OOV, which scores as its unknown word plus these log10 penalties."""

    per_word: float = -2.0
    per_letter: float = -1.0
    is_allowed: bool = True  # if not, the vocabulary is closed


class ScoringRules(NamedTuple):
    """How a model scores a text.

    Attributes:
        floor: The probability that stands for zero, and for the unknown word of a model that has none.
        oov: What becomes of a word outside the lexicon.
        scores_markers: Whether the text stands between `<s>` and `</s>`.
        vocabulary: The only words to put in the lexicon, in place of the model's own.
    """

    floor: float
    oov: OovPolicy = OovPolicy()
    scores_markers: bool = True
    vocabulary: Sequence[str] | None = None


class ByteStrings(NamedTuple):
    """String i is data[offsets[i]:offsets[i + 1]]."""

    data: U8
    offsets: I64

    @staticmethod
    def of(strings: Sequence[bytes]) -> ByteStrings:
        data = np.frombuffer(b"".join(strings) + bytes(PADDING), np.uint8)
        return ByteStrings(data, offsets_of(np.array([len(string) for string in strings], np.int64)))


@dataclass(frozen=True)
class ModelTables:
    """A model as the automaton uses it. It has a lexicon, ids for the tokens, or else an id for the space."""

    term: Term
    vocabulary: WordTable

    # For a word model
    lexicon: Lexicon | None = None
    has_hashed_words: bool = False  # whether there are more words than the lexicon has, as hashes
    unknown_log10: float = 0.0  # the unigram score of the unknown word

    # For a token model: the id of each token, or NONE for a token that the model does not see
    id_of_token: U32 | None = None

    # For a character model
    space_id: int = NONE


@dataclass(frozen=True)
class AutomatonTables:
    """All that a `ModelAutomaton` is made from."""

    token_bytes: ByteStrings
    normalisation: CharacterTable
    hotwords: Hotwords
    model: ModelTables | None
    oov: OovPolicy
    history: Sequence[int]  # the model's ids of what comes before the text
    scores_end: bool


def automaton_tables(
    tokens: Tokens, model: IdModel | None, match: Match, hotwords: Sequence[str], rules: ScoringRules
) -> AutomatonTables:
    """Return the tables of a model over some tokens. The hotwords are distinct, and in the model's case."""
    if not rules.oov.is_allowed and (model is None or match.units != "words"):
        raise OptionError("a closed vocabulary needs a model of words")
    return AutomatonTables(
        token_bytes=ByteStrings.of(tokens.spellings),
        normalisation=character_table(tokens.characters, match.seen_for),
        hotwords=hotwords_of(hotwords),
        model=None if model is None else _model_tables(tokens, model, match, hotwords, rules),
        oov=rules.oov,
        history=[START] if rules.scores_markers else [],
        scores_end=rules.scores_markers,
    )


def _model_tables(
    tokens: Tokens, model: IdModel, match: Match, hotwords: Sequence[str], rules: ScoringRules
) -> ModelTables:
    vocab = model.vocab
    floor = Floor(math.log10(rules.floor), NONE if model.description.has_unknown else vocab.unk)
    tables = ModelTables(Term(model.scorer, 1.0, floor, spellings=None), vocab.table)
    if match.units == "words":
        return _with_lexicon(tables, model, hotwords, rules.vocabulary)
    if match.units == "chars":
        return replace(tables, space_id=vocab.id_or_unknown(WORD_START))
    names = Spans.from_strings(match.model_tokens(tokens)).strip()
    id_of_token = vocab.ids_or_unknown(names)
    id_of_token[names.lengths == 0] = vocab.id_or_unknown(WORD_START)  # no model has white space as a token
    id_of_token[[not spelling for spelling in tokens.spellings]] = NONE
    return replace(tables, id_of_token=id_of_token)


def _with_lexicon(
    tables: ModelTables, model: IdModel, hotwords: Sequence[str], vocabulary: Sequence[str] | None
) -> ModelTables:
    vocab = model.vocab
    has_hashed_words = vocabulary is None and vocab.table.holds_hashes
    if vocabulary is not None or has_hashed_words:
        words = Spans.from_strings(list(dict.fromkeys(vocabulary or ())))
        ids = vocab.ids_or_unknown(words)
    else:
        words = vocab.words
        ids = np.arange(len(vocab), dtype=np.uint32)
    is_ordinary = ~np.isin(ids, (vocab.unk, vocab.bos, vocab.eos))

    # The words of hotwords are in the lexicon even if they are OOVs, so they get no OOV penalty.
    words_of_hotwords, _ = Spans.from_strings(hotwords).words()
    words = Spans.concatenate([words[is_ordinary], words_of_hotwords])
    ids = np.append(ids[is_ordinary], vocab.ids_or_unknown(words_of_hotwords))

    unigrams = model.next_scores(())
    if not model.description.has_unknown or unigrams[vocab.unk] == -np.inf:
        unigrams[vocab.unk] = tables.term.floor.log10
    return replace(
        tables,
        lexicon=Lexicon(*words.arrays, ids, exp10(np.minimum(unigrams[ids], 0))),
        has_hashed_words=has_hashed_words,
        unknown_log10=float(unigrams[vocab.unk]),
    )
